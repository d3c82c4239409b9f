//! The table for dtn7-rs's `static` strategy, which takes the first line whose peer is present.

use std::collections::{BTreeMap, VecDeque};
use std::fmt::Write;

use lightlag_plan::NodeId;
use lightlag_scenario::{Node, Scenario};

use crate::stack::foreign::next_hops::given;

/// The node's own static routes, and for every other destination each neighbour that is fewer hops from it.
pub fn table(scenario: &Scenario, node: &Node) -> String {
    let mut routes = Vec::new();
    for destination in scenario.nodes.iter().map(|other| other.id).filter(|&id| id != node.id) {
        if let Some(via) = given(node, destination) {
            routes.push((destination, via));
            continue;
        }
        let hops = hops_from(scenario, destination);
        let neighbours = scenario.links_from(node.id).iter().map(|link| link.to);
        let nearer = neighbours.filter(|via| hops.get(via) < hops.get(&node.id));
        routes.extend(nearer.map(|via| (destination, via)));
    }
    let mut table = String::new();
    for (index, (destination, via)) in (1..=u16::MAX).zip(routes) {
        let _ = writeln!(table, "{index} * ipn:{destination}.* ipn:{via}.0");
    }
    table
}

fn hops_from(scenario: &Scenario, origin: NodeId) -> BTreeMap<NodeId, u32> {
    let mut hops = BTreeMap::from([(origin, 0)]);
    let mut frontier = VecDeque::from([(origin, 0)]);
    while let Some((node, distance)) = frontier.pop_front() {
        for link in scenario.links_from(node) {
            hops.entry(link.to).or_insert_with(|| {
                frontier.push_back((link.to, distance + 1));
                distance + 1
            });
        }
    }
    hops
}
