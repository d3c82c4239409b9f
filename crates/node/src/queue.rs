//! The bundles that wait for one neighbour.

use std::collections::VecDeque;

use lightlag_event::{FlowId, Priority};
use lightlag_plan::{Bytes, PlanTime};
use lightlag_routing::Booking;

use crate::slab::{List, Slab, Slot};
use crate::store::Entry;

/// How far into a lane to look for a bundle that can leave, when the first cannot.
const LOOK_AHEAD: usize = 16;

/// How many later contacts' lanes of one priority to look into for a bundle that can leave early.
const LANES_AHEAD: usize = 64;

/// Bundles of one priority leave in the order of these, and then in order of arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LaneKey {
    /// The start of the contact that they are expected to leave in.
    pub contact: PlanTime,
    /// A flow that may be unable to use that contact, and so must not stand in others' way.
    pub aside: Option<FlowId>,
}

#[derive(Debug, Default)]
pub(crate) struct Queue {
    /// For each priority, sorted by key. No lane is empty.
    lanes: [VecDeque<(LaneKey, List)>; 3],
    costs: [Bytes; 3],
}

impl Queue {
    #[inline]
    pub fn backlog(&self, priority: Priority) -> Bytes {
        self.costs[priority as usize..].iter().copied().sum()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.lanes.iter().all(VecDeque::is_empty)
    }

    /// Counts a booking, and gives the lane to which the caller adds its bundle.
    #[inline]
    pub fn book(&mut self, key: LaneKey, booking: Booking) -> &mut List {
        self.costs[booking.priority as usize] += booking.cost;
        let lanes = &mut self.lanes[booking.priority as usize];
        let index = position(lanes, key).unwrap_or_else(|index| {
            lanes.insert(index, (key, List::default()));
            index
        });
        &mut lanes[index].1
    }

    #[inline]
    pub fn remove(&mut self, slab: &mut Slab<Entry>, key: LaneKey, booking: Booking, slot: Slot) {
        self.costs[booking.priority as usize] -= booking.cost;
        let lanes = &mut self.lanes[booking.priority as usize];
        if let Ok(index) = position(lanes, key) {
            slab.unlink(&mut lanes[index].1, slot);
            if lanes[index].1.is_empty() {
                lanes.remove(index);
            }
        }
    }

    /// Every lane, in the order of leaving.
    pub fn lanes(&self) -> impl Iterator<Item = (LaneKey, List)> {
        self.lanes.iter().rev().flatten().copied()
    }

    /// The lanes for one contact that are less urgent than `priority`, the least urgent first.
    pub fn lanes_below(&self, priority: Priority, contact: PlanTime) -> impl Iterator<Item = List> {
        let lanes = self.lanes[..priority as usize].iter().flatten();
        lanes.filter(move |(key, _)| key.contact == contact).map(|(_, list)| *list)
    }

    /// The first of the bundles near the front of their lanes for which `pick` has something.
    #[inline]
    pub fn find<T>(
        &self,
        slab: &Slab<Entry>,
        now: PlanTime,
        pick: impl Fn(Slot) -> Option<T>,
    ) -> Option<T> {
        let mut near = self.lanes.iter().rev().flat_map(|lanes| {
            let due = lanes.partition_point(|(key, _)| key.contact <= now);
            lanes.iter().take(due + LANES_AHEAD).copied()
        });
        near.find_map(|(_, list)| slab.iter(list).take(LOOK_AHEAD).find_map(&pick))
    }
}

/// Where a lane is, or would go. Most bundles join the last and leave the first.
#[inline]
fn position(lanes: &VecDeque<(LaneKey, List)>, key: LaneKey) -> Result<usize, usize> {
    match (lanes.front(), lanes.back()) {
        (Some(first), _) if first.0 == key => Ok(0),
        (_, Some(last)) if last.0 == key => Ok(lanes.len() - 1),
        _ => lanes.binary_search_by_key(&key, |lane| lane.0),
    }
}
