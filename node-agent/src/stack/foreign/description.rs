//! The scenario in JSON, as a stack of the user's own is told it.

use std::collections::BTreeSet;

use lightlag_scenario::{Flow, LayerVersion, Link, Node, Scenario};
use serde_json::{Value, json};

use super::{neighbours, receiving_services, sending_service};
use crate::stack::Site;

pub fn node(site: &Site, node: &Node) -> Value {
    let neighbour = |(neighbour, link): (&Node, &Link)| {
        json!({
            "id": neighbour.id,
            "name": neighbour.name,
            "address": neighbour.address,
            "interface": neighbour.interface,
            "stack": neighbour.stack.label(),
            "accepts_fragments": neighbour.stack.profile().accepts_fragments,
            "protocol": link.protocol,
            "layer": site.scenario.layer(link).map(LayerVersion::name),
            "port": link.protocol.port(),
            "mtu": link.mtu,
        })
    };
    json!({
        "id": node.id,
        "name": node.name,
        "address": node.address,
        "stack": node.stack.label(),
        "services": receiving_services(site),
        "source_services": source_services(site),
        "endpoints": node.endpoints,
        "storage_bytes": node.storage,
        "persist": node.persist,
        "restarts": site.restarts,
        "time_scale": site.scenario.time_scale,
        "neighbours": neighbours(site).map(neighbour).collect::<Value>(),
    })
}

/// The service numbers from which the node sends.
pub fn source_services(site: &Site) -> BTreeSet<u32> {
    let is_from_node = |flow: &&Flow| flow.batches().any(|(bundle, ..)| bundle.from == site.node);
    let flows = site.scenario.flows.iter().filter(is_from_node);
    flows.map(|flow| sending_service(site, flow)).collect()
}

pub fn flow(scenario: &Scenario, flow: &Flow) -> Value {
    let bundles = || flow.batches().map(|(bundle, ..)| bundle);
    let lifetime = bundles().map(|bundle| bundle.lifetime).max().unwrap_or_default();
    json!({
        "name": flow.name,
        "from": bundles().map(|bundle| bundle.from).collect::<BTreeSet<_>>(),
        "to": bundles().map(|bundle| bundle.to).collect::<BTreeSet<_>>(),
        "services": flow.services,
        "count": flow.count(),
        "largest_payload_bytes": bundles().map(|bundle| bundle.size).max().unwrap_or_default(),
        "longest_lifetime_ms": (lifetime.secs_f64() * 1e3 / scenario.time_scale).ceil() as u64,
        "custody": flow.custody,
        "critical": flow.critical,
    })
}
