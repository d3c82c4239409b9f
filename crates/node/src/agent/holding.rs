//! Bundles that have no way on: why they wait, and when they are tried again.

use std::cmp::Reverse;

use lightlag_event::{Discard, Hold, Refusal};
use lightlag_plan::{Bytes, NodeId, PlanTime};

use super::Node;
use super::forwarding::Stuck;
use crate::slab::Slot;

impl Node {
    pub(super) fn hold_or_discard(&mut self, slot: Slot, stuck: Stuck) {
        if let Stuck::Refused = stuck {
            return self.remove(slot, None, Discard::NoRoute);
        }
        let reason = self.hold_while(slot, stuck);
        self.report_held(slot, reason);
    }

    /// Holds a bundle until its router or a neighbour may have changed its mind, and says why.
    fn hold_while(&mut self, slot: Slot, stuck: Stuck) -> Hold {
        let deferred = if let Stuck::Deferred(until) = stuck { until } else { PlanTime::NEVER };
        let (reason, until) = match self.refusal_on_its_way(&self.store[slot].bundle) {
            None if matches!(stuck, Stuck::Indivisible) => {
                (Hold::Refused(Refusal::Fragments), deferred)
            }
            refusal => refusal.unwrap_or((Hold::NoRoute, deferred)),
        };
        self.hold(slot, until.min(deferred));
        reason
    }

    /// Routes held bundles again, for one destination or for all.
    ///
    /// It gives up on a destination and priority after `max_failures` failures. Those that fail go to
    /// the back, so that the next time others are tried.
    pub(super) fn retry_held(&mut self, only: Option<NodeId>, max_failures: usize) {
        self.retry_held_up_to(only, max_failures, Bytes::MAX);
    }

    /// The same, until `volume` has found a route. It tells whether that much has.
    pub(super) fn retry_held_up_to(
        &mut self,
        only: Option<NodeId>,
        max_failures: usize,
        mut volume: Bytes,
    ) -> bool {
        let keys = self.held.keys().filter(|key| only.is_none_or(|only| key.0 == only));
        let mut keys: Vec<_> = keys.copied().collect();
        keys.sort_by_key(|&(_, priority)| Reverse(priority));
        for key in keys {
            let (mut failures, mut first_failed) = (0, None);
            while failures < max_failures
                && volume > Bytes::ZERO
                && let Some(slot) = self.held.get(&key).and_then(|list| list.first())
                && Some(slot) != first_failed
            {
                self.detach(slot);
                let size = self.store[slot].bundle.size();
                if let Err(stuck) = self.route(slot) {
                    // A refusal of this bundle says nothing of the others' chances.
                    failures += usize::from(self.hold_while(slot, stuck) == Hold::NoRoute);
                    first_failed.get_or_insert(slot);
                } else {
                    volume -= size;
                }
            }
        }
        self.route_all();
        volume == Bytes::ZERO
    }

    /// Reports what a carried bundle waits for, and wakes it when a refusal ends.
    pub(super) fn await_encounter(&mut self, slot: Slot) {
        let refusal = self.refusal_on_its_way(&self.store[slot].bundle);
        if let Some((_, until)) = refusal {
            self.place(slot, self.store[slot].place, until);
        }
        self.report_held(slot, refusal.map_or(Hold::AwaitingEncounter, |(reason, _)| reason));
    }

    pub(super) fn offer_again(&mut self, slot: Slot) {
        self.store.slab.set_timer(slot, self.store[slot].bundle.expires);
        self.await_encounter(slot);
        self.offer_around(slot);
    }
}
