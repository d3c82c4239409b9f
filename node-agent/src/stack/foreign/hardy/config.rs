//! The configuration of Hardy's three programs, and its schedule of routes.

use std::time::Duration;

use jiff::Timestamp;
use lightlag_scenario::{Node, Scenario};
use serde_json::{Value, json};

use super::sessions::Role;
use crate::clock::{Clock, WallTime};
use crate::stack::foreign::next_hops::NextHop;

/// Hardy's usual one, on the node's own loopback.
pub const AGENT_PORT: u16 = 50_051;
pub const SCHEDULE_FILE: &str = "contacts.txt";
/// Its default of 256 MiB would evict bundles from a node whose storage is unlimited.
const UNLIMITED: u64 = 1 << 50;

fn agent_url() -> String {
    format!("http://127.0.0.1:{AGENT_PORT}")
}

pub fn agent(node: &Node) -> Value {
    let storage = if node.persist {
        json!({
            "metadata": {"type": "sqlite", "db-dir": "store"},
            "bundle": {"type": "localdisk", "store-dir": "store/bundles", "fsync": false},
        })
    } else {
        let capacity = node.storage.map_or(UNLIMITED, |it| it.0.clamp(1, UNLIMITED));
        json!({
            "metadata": {"type": "memory"},
            "bundle": {"type": "memory", "capacity": capacity, "min-bundles": 1},
        })
    };
    let generated = json!({
        "node-ids": [format!("ipn:{}.0", node.id)],
        "grpc": {
            "address": format!("127.0.0.1:{AGENT_PORT}"),
            "services": ["application", "service", "cla", "routing"],
        },
        "storage": storage,
    });
    node.stack.config().merged("bpa", generated)
}

pub fn scheduler(node: &Node) -> Value {
    let generated = json!({
        "bpa-address": agent_url(),
        "contact-plan": SCHEDULE_FILE,
        "watch": "none",
        "grpc-listen": format!("127.0.0.1:{}", AGENT_PORT + 1),
    });
    node.stack.config().merged("tvr", generated)
}

/// The agent may not yet have forgotten the last of this role, so `number` makes its name unique.
pub fn layer(scenario: &Scenario, node: &Node, role: Role, number: u64) -> Value {
    let mut generated = json!({"bpa-address": agent_url(), "cla-name": format!("tcpclv4-{number}"), "address": null});
    match role {
        Role::Listener { port } => generated["address"] = format!("0.0.0.0:{port}").into(),
        Role::Dialler { to, port } => {
            let peer = scenario.node(to).map(|peer| format!("{}:{port}", peer.address));
            generated["peers"] = peer.into_iter().collect();
        }
    }
    node.stack.config().merged("tcpclv4", generated)
}

/// A neighbour needs no route: Hardy sends to it whenever there is a session.
pub fn schedule(node: &Node, routes: &[NextHop], clock: &Clock) -> String {
    let elapsed_s = WallTime::now().since(clock.epoch).as_secs_f64();
    let date = |offset_s: f64| {
        let offset = Duration::try_from_secs_f64(offset_s).unwrap_or(Duration::MAX);
        Timestamp::UNIX_EPOCH
            .checked_add(clock.epoch_unix.saturating_add(offset))
            .unwrap_or(Timestamp::MAX)
    };
    let line = |&NextHop { to, via, start_s, end_s }: &NextHop| {
        format!("ipn:{to}.* via ipn:{via}.0 start {} end {}\n", date(start_s), date(end_s))
    };
    let coming = routes.iter().filter(|route| route.to != route.via && route.end_s > elapsed_s);
    coming.map(line).chain([node.stack.config().lines("contacts")]).collect()
}
