//! Which nodes the links join, whenever their contacts may be.

use lightlag_plan::NodeId;
use lightlag_scenario::{Node, Scenario};
use rustc_hash::FxHashSet;

/// `from`, and the nodes that links lead to from it if only those that are `passable` count.
pub(crate) fn reachable(
    scenario: &Scenario,
    from: NodeId,
    passable: impl Fn(&Node) -> bool,
) -> FxHashSet<NodeId> {
    let (mut reached, mut unexplored) = (FxHashSet::from_iter([from]), vec![from]);
    while let Some(node) = unexplored.pop() {
        let next = scenario.links_from(node).iter().filter_map(|link| scenario.node(link.to));
        unexplored.extend(next.filter(|it| passable(it) && reached.insert(it.id)).map(|it| it.id));
    }
    reached
}
