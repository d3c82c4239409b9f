//! Moves a bundle from one place in the node to another, and reports each move.

use lightlag_event::{Discard, Hold, Setback};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_routing::{Booking, Departure};

use super::{Node, report};
use crate::bundle::Bundle;
use crate::neighbour::Peer;
use crate::queue::LaneKey;
use crate::slab::Slot;
use crate::store::{Place, Removal};

impl Node {
    pub(super) fn report_held(&mut self, slot: Slot, reason: Hold) {
        report!(self, &self.store[slot].bundle, Held { reason });
    }

    pub(super) fn report_returned(&mut self, slot: Slot, to: Peer, reason: Setback) {
        report!(self, &self.store[slot].bundle, Returned { to: self.neighbours[to].id(), reason });
    }

    /// Gives a loose entry a place, until `until` or its expiry. The caller links it.
    #[inline]
    pub(super) fn place(&mut self, slot: Slot, place: Place, until: PlanTime) {
        let entry = &mut self.store[slot];
        entry.place = place;
        // A time that has passed would wake the node at once, again and again.
        let until = if until > self.now { until } else { PlanTime::NEVER };
        let due = until.min(entry.bundle.expires);
        self.store.slab.set_timer(slot, due);
    }

    #[inline]
    pub(super) fn enqueue(
        &mut self,
        slot: Slot,
        to: Peer,
        lane: LaneKey,
        booking: Booking,
        forfeit: PlanTime,
    ) {
        self.place(slot, Place::Queued { to, lane, booking }, forfeit);
        self.store[slot].diverted = self.outages.any();
        self.store.slab.push_back(self.neighbours[to].queue.book(lane, booking), slot);
        self.announce(to);
        report!(self, &self.store[slot].bundle, Queued { to: self.neighbours[to].id() });
    }

    /// Stores a bundle that has no route.
    pub(super) fn hold(&mut self, slot: Slot, until: PlanTime) {
        self.place(slot, Place::Held, until);
        let bundle = &self.store[slot].bundle;
        let list = self.held.entry((bundle.destination, bundle.priority)).or_default();
        self.store.slab.push_back(list, slot);
    }

    /// Makes an entry loose, and says where it was.
    #[inline]
    pub(super) fn detach(&mut self, slot: Slot) -> Place {
        let place = std::mem::replace(&mut self.store[slot].place, Place::Loose);
        match place {
            Place::Queued { to, lane, booking } => {
                self.neighbours[to].queue.remove(&mut self.store.slab, lane, booking, slot);
                self.router.release(booking, Departure::Withdrawn);
            }
            Place::Held => {
                let bundle = &self.store[slot].bundle;
                let key = (bundle.destination, bundle.priority);
                if let Some(list) = self.held.get_mut(&key) {
                    self.store.slab.unlink(list, slot);
                    if list.is_empty() {
                        self.held.remove(&key);
                    }
                }
            }
            Place::Sending { .. } | Place::AwaitingCustody { .. } => {
                self.custody.stop_watching(&self.store[slot].bundle, slot);
            }
            Place::Carried { .. } => self.store.slab.unlink(&mut self.encounters.carried, slot),
            Place::Loose | Place::Reassembly | Place::AwaitingApplication => {}
        }
        place
    }

    /// Recalls a bundle that was queued or sent. The caller then routes what is `unrouted`.
    pub(super) fn take_back(&mut self, slot: Slot, reason: Setback) {
        if let Place::Queued { to, .. }
        | Place::Sending { to, .. }
        | Place::AwaitingCustody { to } = self.detach(slot)
        {
            self.report_returned(slot, to, reason);
        }
        // A critical bundle is already on every route (Burleigh 2008, III.C).
        if self.store.has_other_copies(slot) {
            return self.remove(slot, None, Discard::Superseded);
        }
        // Now that its route has failed, the best way on may be the way back.
        if reason != Setback::Overbooked {
            self.store[slot].previous = None;
        }
        self.store.slab.set_timer(slot, PlanTime::NEVER);
        self.store.settle(self.now, slot);
        self.unrouted.push_back(slot);
    }

    /// Gives up a bundle because the hop to a neighbour is complete.
    #[inline]
    pub(super) fn release(&mut self, slot: Slot, to: Peer) {
        self.detach(slot);
        self.remove(slot, Some(self.neighbours[to].id()), Discard::Superseded);
    }

    pub(super) fn discard(&mut self, slot: Slot, reason: Discard) {
        match self.detach(slot) {
            Place::Reassembly => self.abandon_reassembly(slot, reason),
            _ => self.remove(slot, None, reason),
        }
    }

    /// Ends a loose entry. Unless a neighbour has taken the bundle, `otherwise` says why.
    #[inline]
    pub(super) fn remove(&mut self, slot: Slot, taken_by: Option<NodeId>, otherwise: Discard) {
        self.custody.forget(&self.store[slot].bundle, slot);
        match self.store.remove(slot, taken_by) {
            (bundle, Removal::Last { taken_by: Some(to) }) => {
                report!(self, &bundle, Released { to })
            }
            (bundle, Removal::Last { taken_by: None }) => self.report_discarded(&bundle, otherwise),
            (_, Removal::OthersRemain) => {}
        }
    }

    /// Evicts what it must for `bundle` to fit, unless even that would not do.
    #[inline]
    pub(super) fn make_room(&mut self, bundle: &Bundle) -> Result<(), Discard> {
        while !self.store.fits(bundle) {
            let victim = self.store.victim(bundle).ok_or(Discard::StorageFull)?;
            self.discard(victim, Discard::Evicted);
        }
        Ok(())
    }
}
