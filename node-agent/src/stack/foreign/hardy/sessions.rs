//! Who dials and who listens on each of a node's links.
//!
//! Hardy keeps a neighbour's bundles queued for as long as it has a session, and a closed link ends
//! none. So every session is in a process of its own, which can be ended with the contact.

use std::collections::BTreeSet;

use lightlag_plan::NodeId;
use lightlag_scenario::{Fault, Node, Protocol, Scenario};

/// One `hardy-tcpclv4-server`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Dialler { to: NodeId, port: u16 },
    Listener { port: u16 },
}

/// What `node` runs for its link to `neighbour`.
///
/// Two Hardy nodes have one session, on a port for that link alone, if each opening of the link
/// finds both ready. Otherwise both ends dial, and one listener serves all such neighbours.
pub fn roles(scenario: &Scenario, node: &Node, neighbour: &Node) -> Vec<Role> {
    let (to, usual) = (neighbour.id, Protocol::Tcp.port());
    match own_port(scenario, [node, neighbour]) {
        _ if !neighbour.stack.profile().carries_bundles() => Vec::new(),
        Some(port) if node.id < to => vec![Role::Dialler { to, port }],
        Some(port) => vec![Role::Listener { port }],
        None => vec![Role::Dialler { to, port: usual }, Role::Listener { port: usual }],
    }
}

fn own_port(scenario: &Scenario, ends: [&Node; 2]) -> Option<u16> {
    let [dialler, listener] = [ends[0].id.min(ends[1].id), ends[0].id.max(ends[1].id)];
    let windows = |from, to| {
        let contacts = scenario.actual.contacts.iter().filter(|it| (it.from, it.to) == (from, to));
        contacts.map(|it| (it.window.start, it.window.end, it.every)).collect::<BTreeSet<_>>()
    };
    let restarts = |fault: &Fault| matches!(fault, Fault::Node { node, .. } if [dialler, listener].contains(node));
    let is_in_step = ends.iter().all(|node| node.stack.name() == super::ADAPTER.stack)
        && !scenario.faults.iter().any(restarts)
        && windows(dialler, listener) == windows(listener, dialler);
    let position = scenario.links_from(listener).iter().position(|link| link.to == dialler);
    (Protocol::Tcp.port() + 1).checked_add(position.filter(|_| is_in_step)?.try_into().ok()?)
}
