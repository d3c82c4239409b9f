//! Everything that the passing of time sets off.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use lightlag_event::{Discard, Setback};
use lightlag_plan::{NodeId, PlanTime};

use super::Node;
use crate::neighbour::Peer;
use crate::slab::Slot;
use crate::store::Place;

/// An alarm is never cancelled: whatever it wakes checks that it still applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Alarm {
    /// Bundles from before a restart are `unrouted`.
    Recovered,
    /// A planned contact opens or closes.
    Edge(Peer),
    /// The link has been down for a while during a planned contact.
    Silence(Peer),
    /// The scenario's plan update at this position is due.
    PlanUpdate(usize),
    /// An excluded neighbour may be probed for this destination.
    Probe(NodeId),
    /// More of the bundles for this destination may go to a neighbour that was excluded.
    Readmit(NodeId, Peer),
    /// The neighbour's summary should have come.
    SummaryOverdue(Peer),
    /// Status reports are waiting to be routed.
    StatusReports,
}

#[derive(Default)]
pub(super) struct Alarms(BinaryHeap<Reverse<(PlanTime, Alarm)>>);

impl Alarms {
    pub fn set(&mut self, at: PlanTime, alarm: Alarm) {
        if at < PlanTime::NEVER {
            self.0.push(Reverse((at, alarm)));
        }
    }

    #[inline]
    fn next(&self) -> PlanTime {
        self.0.peek().map_or(PlanTime::NEVER, |Reverse((at, _))| *at)
    }

    fn pop_due(&mut self, now: PlanTime) -> Option<Alarm> {
        (self.next() <= now).then(|| self.0.pop())?.map(|Reverse((_, alarm))| alarm)
    }
}

impl Node {
    /// When to call [`Node::handle_timeout`] next.
    #[inline]
    pub fn deadline(&self) -> Option<PlanTime> {
        Some(self.alarms.next().min(self.store.slab.next_timer()))
            .filter(|at| *at < PlanTime::NEVER)
    }

    /// Does whatever is due at `now`.
    #[inline]
    pub fn handle_timeout(&mut self, now: PlanTime) {
        self.now = self.now.max(now);
        if self.deadline().is_some_and(|deadline| deadline <= self.now) {
            self.fire_alarms();
        }
    }

    fn fire_alarms(&mut self) {
        while let Some(alarm) = self.alarms.pop_due(self.now) {
            match alarm {
                Alarm::Recovered => {}
                Alarm::Edge(peer) => self.pass_edge(peer),
                Alarm::Silence(peer) => self.suspect_outage(peer),
                Alarm::PlanUpdate(index) => self.inject_plan_update(index),
                Alarm::Probe(destination) => self.probe(destination),
                Alarm::Readmit(destination, peer) => self.readmit(destination, peer),
                Alarm::SummaryOverdue(peer) => self.miss_summary(peer),
                Alarm::StatusReports => self.send_status_reports(),
            }
        }
        while let Some(slot) = self.store.slab.pop_due(self.now) {
            self.time_out(slot);
        }
        self.route_in_order();
    }

    fn time_out(&mut self, slot: Slot) {
        let (place, expires) = (self.store[slot].place, self.store[slot].bundle.expires);
        match place {
            _ if expires <= self.now => self.discard(slot, Discard::Expired),
            Place::Queued { .. } => self.take_back(slot, Setback::Forfeit),
            Place::AwaitingCustody { .. } => self.take_back(slot, Setback::CustodyTimeout),
            Place::Held => {
                self.detach(slot);
                self.unrouted.push_back(slot);
            }
            Place::Carried { .. } => self.offer_again(slot),
            // The timer was for a place that the bundle has left.
            _ => self.store.slab.set_timer(slot, expires),
        }
    }
}
