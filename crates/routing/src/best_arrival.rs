//! The earliest that a payload could arrive, alone in the network.

use std::sync::Arc;

use lightlag_plan::{Bytes, NodeId, PlanTime};
use rustc_hash::FxHashMap;

use crate::ContactGraph;
use crate::search::{ArrivalBound, Path, Search, carry};

/// Past so many remembered searches all are forgotten, which bounds memory when every size differs.
const MAX_REMEMBERED: usize = 1 << 16;

/// Finds the earliest arrival of a payload that is sent whole within one contact per hop.
///
/// Every answer is exact. Questions about one source, destination and size are cheapest when they
/// come in order of time: most then need no search.
#[derive(Debug)]
pub struct BestArrival {
    graph: Arc<ContactGraph>,
    search: Search,
    remembered: FxHashMap<(NodeId, NodeId, Bytes), (ArrivalBound, Path)>,
    legs: Vec<Leg>,
}

/// Of the earliest routes, one with the fewest hops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Journey<'a> {
    /// When the last byte reaches the destination.
    pub arrival: PlanTime,
    /// The hops, in order.
    pub legs: &'a [Leg],
}

/// One hop of a [`Journey`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leg {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// When the first byte leaves.
    pub departs: PlanTime,
    /// When the last byte arrives.
    pub arrives: PlanTime,
}

impl BestArrival {
    /// A search over these contacts.
    pub fn new(graph: Arc<ContactGraph>) -> Self {
        let (search, remembered, legs) = Default::default();
        Self { graph, search, remembered, legs }
    }

    /// The best journey of `size` bytes that are ready at `ready`, however long it takes.
    pub fn find(
        &mut self,
        from: NodeId,
        to: NodeId,
        ready: PlanTime,
        size: Bytes,
    ) -> Option<Journey<'_>> {
        if from == to {
            return Some(Journey { arrival: ready, legs: &[] });
        }
        let known = self.remembered.get(&(from, to, size));
        if let Some((bound, path)) = known.filter(|(bound, _)| bound.searched <= ready) {
            if path.is_empty() {
                return None;
            }
            let arrival = travel(&self.graph, path, ready, size, &mut self.legs);
            if let Some(arrival) = arrival.filter(|&arrival| arrival <= bound.at(ready)) {
                return Some(Journey { arrival, legs: &self.legs });
            }
        }

        let cross = |_, contact: &_, ready| carry(contact, ready, size);
        let found = self.search.earliest(&self.graph, [from, to], ready, cross);
        let (arrival, path) = found.unwrap_or((PlanTime::NEVER, Path::new()));
        travel(&self.graph, &path, ready, size, &mut self.legs);
        if self.remembered.len() >= MAX_REMEMBERED {
            self.remembered.clear();
        }
        let bound = ArrivalBound {
            searched: ready,
            arrival,
            first_wait_ends: self.graph.next_start(ready),
        };
        self.remembered.insert((from, to, size), (bound, path));
        (!self.legs.is_empty()).then_some(Journey { arrival, legs: &self.legs })
    }
}

fn travel(
    graph: &ContactGraph,
    path: &Path,
    ready: PlanTime,
    size: Bytes,
    legs: &mut Vec<Leg>,
) -> Option<PlanTime> {
    legs.clear();
    path.iter().try_fold(ready, |ready, &id| {
        let contact = graph.contact(id);
        let (departs, arrives) = (ready.max(contact.window.start), carry(contact, ready, size)?);
        legs.push(Leg { from: contact.from, to: contact.to, departs, arrives });
        Some(arrives)
    })
}
