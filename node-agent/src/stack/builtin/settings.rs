//! Chooses and sets up the convergence layer towards each neighbour.

use std::time::Duration;

use lightlag_convergence::{Ltp, LtpSettings, Path, TcpclSettings, Udp};
use lightlag_plan::timeline::Timeline;
use lightlag_plan::{ContactPlan, Span};
use lightlag_scenario::{Link, Profile, Protocol, Scenario};

use super::agent::LinkState;
use super::neighbour::{Layer, Neighbour};
use super::tcp::Tcp;
use crate::stack::Site;

/// ION's contacts open up to 3.6 s late, and other stacks may be as unhurried.
const FOREIGN_LAG: Duration = Duration::from_secs(4);

/// dtn7-rs hangs up at once on a session without keepalives. Built-in nodes need none.
const FOREIGN_KEEPALIVE_SECS: u16 = 30;

/// In the order of their ids.
pub fn neighbours(site: &Site) -> Vec<Neighbour> {
    let scenario = &site.scenario;
    let outward = scenario.actual.contacts.iter().filter(|contact| contact.from == site.node);
    let outward = ContactPlan { contacts: outward.copied().collect(), link_types: Vec::new() };
    let mut carriers = Timeline::of_plan(&outward);
    let inward: Vec<_> = scenario.actual.contacts.iter().filter(|it| it.to == site.node).collect();
    let links = scenario.links_from(site.node);
    let neighbour = |(index, link): (usize, &Link)| {
        let node = scenario.node(link.to)?;
        let stack = node.stack.profile();
        let path = path(scenario, link, &outward, &stack);
        let layer = match link.protocol {
            Protocol::Ltp => Layer::Ltp(Box::new(Ltp::new(path, ltp(site, index, &stack)))),
            Protocol::Udp => Layer::Udp(Box::new(Udp::new(path))),
            Protocol::Tcp | Protocol::Stcp | Protocol::Mtcp => {
                Layer::Tcp(Box::new(Tcp::new(index, path, tcpcl(site, &stack))))
            }
        };
        let carrier = carriers.remove(&(link.from, link.to)).unwrap_or_default();
        let heard = inward.iter().filter(|it| it.from == link.to).map(|it| **it);
        let longest = heard.clone().map(|it| it.delay).max().unwrap_or_default() + link.jitter;
        let state = LinkState::new(*link, carrier, (Timeline::new(heard), longest));
        Some(Neighbour::new(node.address, state, layer))
    };
    links.iter().enumerate().filter_map(neighbour).collect()
}

fn path(scenario: &Scenario, link: &Link, outward: &ContactPlan, stack: &Profile) -> Path {
    let contacts = outward.contacts.iter().filter(|contact| contact.to == link.to);
    let highest_rate = contacts.map(|contact| contact.rate).max().unwrap_or_default();
    let back = scenario.link(link.to, link.from);
    Path {
        mtu: link.mtu,
        queue: link.queue.unwrap_or_else(|| lightlag_link::default_queue(highest_rate)),
        jitter: link.jitter + back.map_or(Span::ZERO, |back| back.jitter),
        time_scale: scenario.time_scale,
        neighbour_lag: if stack.is_builtin() { Duration::ZERO } else { FOREIGN_LAG },
    }
}

fn ltp(site: &Site, index: usize, stack: &Profile) -> LtpSettings {
    LtpSettings {
        engine: site.node,
        neighbour: index,
        neighbours: site.scenario.links_from(site.node).len(),
        restarts: site.restarts,
        seed: site.scenario.seed,
        aggregate: stack.reads_aggregated_blocks,
    }
}

fn tcpcl(site: &Site, stack: &Profile) -> TcpclSettings {
    TcpclSettings {
        node: site.node,
        keepalive_secs: if stack.is_builtin() { 0 } else { FOREIGN_KEEPALIVE_SECS },
        heed_transfer_mru: stack.enforces_transfer_mru,
    }
}
