//! Custody transfer, with refusal, excluded neighbours and probes (Burleigh 2008, III.A.19 and C.2).
//!
//! Custody passes at every hop, so a bundle's custodian is always the node that sent it.

use std::collections::BTreeMap;

use lightlag_event::{BundleId, Discard, Hold, Priority, Setback};
use lightlag_plan::{Bytes, Coverage, NodeId, PlanTime, Span};

use super::Node;
use super::alarms::Alarm;
use super::forwarding::Excluded;
use crate::bundle::Bundle;
use crate::neighbour::Peer;
use crate::record::{CustodySignal, Record};
use crate::slab::Slot;
use crate::store::Place;

/// Allowed for a signal's own transmission, and for its wait behind other traffic.
const SIGNAL_MARGIN: Span = Span::from_secs(10);

/// Over a short link, a probe for every round trip would be a flood.
const SHORTEST_PROBE_INTERVAL: Span = Span::from_secs(1);

/// How many fragments of one bundle, each in custody, may overlap and still be told apart.
const MOST_OVERLAPPING: usize = 8;

#[derive(Default)]
pub(super) struct Custody {
    /// Bundles that have been sent and not yet signalled, by offset.
    awaited: BTreeMap<(BundleId, Bytes, Option<Slot>), AwaitedSignal>,
    /// For a destination and a neighbour that is excluded for it, when the next probe may go.
    exclusions: BTreeMap<(NodeId, NodeId), PlanTime>,
}

#[derive(Default)]
struct AwaitedSignal {
    /// `None` between attempts.
    to: Option<Peer>,
    sending_time: Span,
    /// Over UDP it arrives in fragments, each with its own signal. No one attempt need bring all.
    accepted: Coverage,
}

impl Custody {
    pub fn watch(&mut self, bundle: &Bundle, slot: Slot, to: Peer, sending_time: Span) {
        let awaited = self.awaited.entry((bundle.id, bundle.piece.offset, Some(slot))).or_default();
        (awaited.to, awaited.sending_time) = (Some(to), sending_time);
    }

    /// The attempt is over. Signals are passed over until the next.
    #[inline]
    pub fn stop_watching(&mut self, bundle: &Bundle, slot: Slot) {
        if bundle.wants_custody()
            && let Some(awaited) =
                self.awaited.get_mut(&(bundle.id, bundle.piece.offset, Some(slot)))
        {
            awaited.to = None;
        }
    }

    #[inline]
    pub fn forget(&mut self, bundle: &Bundle, slot: Slot) {
        if bundle.wants_custody() {
            self.awaited.remove(&(bundle.id, bundle.piece.offset, Some(slot)));
        }
    }

    /// Adds the neighbours that `bundle` may not go to, even as a probe.
    #[inline]
    pub fn exclude(&self, now: PlanTime, bundle: &Bundle, excluded: &mut Excluded) {
        if self.exclusions.is_empty() {
            return;
        }
        let to = bundle.destination;
        let all = self.exclusions.range((to, NodeId(0))..=(to, NodeId(u64::MAX)));
        let barred = all.filter(|(_, probe_at)| !bundle.wants_custody() || now < **probe_at);
        excluded.extend(barred.map(|((_, neighbour), _)| *neighbour));
    }
}

impl Node {
    pub(super) fn refuses_custody(&self) -> bool {
        self.settings().custody.refuse_until.is_some_and(|until| self.now < until)
    }

    pub(super) fn receive_in_custody(&mut self, custodian: Peer, bundle: Bundle) {
        let Bundle { id, piece, destination, expires, .. } = bundle;
        // A duplicate means that an earlier acceptance was lost or late.
        let accepted =
            matches!(self.dispatch(bundle, Some(custodian)), Ok(()) | Err(Discard::Duplicate));
        let signal = CustodySignal { accepted, bundle: id, piece, destination };
        let neighbour = &self.neighbours[custodian];
        let direct = neighbour.link.discovered || neighbour.contact.is_some();
        self.send_record(custodian, &Record::CustodySignal(signal), expires - self.now, direct);
    }

    /// Keeps a bundle whose transfer is done until its signal comes. False if none will.
    #[inline]
    pub(super) fn await_custody(&mut self, slot: Slot, to: Peer) -> bool {
        let bundle = &self.store[slot].bundle;
        let key = (bundle.id, bundle.piece.offset, Some(slot));
        let Some(awaited) = self.custody.awaited.get(&key).filter(|it| it.to.is_some()) else {
            return false;
        };
        let timeout = match self.settings().custody.timeout {
            Some(timeout) => self.now + timeout,
            None => self.neighbours[to]
                .earliest_answer(self.now)
                .map_or(PlanTime::NEVER, |at| at + awaited.sending_time + SIGNAL_MARGIN),
        };
        self.place(slot, Place::AwaitingCustody { to }, timeout);
        self.report_held(slot, Hold::AwaitingCustody);
        true
    }

    pub(super) fn take_signal(&mut self, from: Peer, signal: CustodySignal) {
        let key = (signal.destination, self.neighbours[from].id());
        let awaited = self.find_awaited(from, &signal);
        if signal.accepted {
            if let Some((slot, true)) = awaited {
                self.release(slot, from);
            }
            if self.custody.exclusions.remove(&key).is_some() {
                self.readmit(signal.destination, from);
            }
            return;
        }
        if let Some((slot, _)) = awaited {
            self.take_back(slot, Setback::CustodyRefused);
        }
        if !self.custody.exclusions.contains_key(&key) {
            let bound_there = |bundle: &Bundle| bundle.destination == signal.destination;
            self.recall(from, Setback::CustodyRefused, |it| bound_there(&it.bundle) && !it.direct);
        }
        self.delay_probe(signal.destination, from, self.now);
        self.route_in_order();
    }

    /// The bundle that a signal is about, and whether every byte of it has now been accepted.
    fn find_awaited(&mut self, from: Peer, signal: &CustodySignal) -> Option<(Slot, bool)> {
        let after = (signal.bundle, signal.piece.offset + Bytes(1), None);
        let before = self.custody.awaited.range_mut((signal.bundle, Bytes::ZERO, None)..after);
        before.rev().take(MOST_OVERLAPPING).find_map(|(&(_, _, slot), awaited)| {
            let piece = self.store[slot?].bundle.piece;
            if awaited.to != Some(from) || piece.end() < signal.piece.end() {
                return None;
            }
            if signal.accepted {
                awaited.accepted.add(signal.piece);
            }
            Some((slot?, awaited.accepted.covers(piece)))
        })
    }

    /// Routes a held bundle in custody. Trying any other would waste the only alarm that is set.
    pub(super) fn probe(&mut self, destination: NodeId) {
        let slab = &mut self.store.slab;
        for priority in Priority::ALL {
            let Some(held) = self.held.get_mut(&(destination, priority)) else { continue };
            let probe = slab.iter(*held).find(|&slot| slab[slot].bundle.wants_custody());
            if let Some(slot) = probe {
                slab.unlink(held, slot);
                slab.push_front(held, slot);
            }
        }
        self.retry_held(Some(destination), 1);
    }

    /// A bundle that is queued for an excluded neighbour is a probe, and the next must wait.
    #[inline]
    pub(super) fn note_probe(&mut self, slot: Slot, to: Peer, leaves: PlanTime) {
        let bundle = &self.store[slot].bundle;
        if bundle.wants_custody()
            && self.custody.exclusions.contains_key(&(bundle.destination, self.neighbours[to].id()))
        {
            self.delay_probe(bundle.destination, to, leaves.max(self.now));
        }
    }

    /// Excludes a neighbour, with no probe for a round trip after `from`.
    fn delay_probe(&mut self, destination: NodeId, peer: Peer, from: PlanTime) {
        let at = self.round_trip_after(from, peer);
        self.custody.exclusions.insert((destination, self.neighbours[peer].id()), at);
        self.alarms.set(at, Alarm::Probe(destination));
    }

    fn round_trip_after(&self, from: PlanTime, peer: Peer) -> PlanTime {
        let answer = self.neighbours[peer].earliest_answer(from);
        answer.unwrap_or(from).max(from + SHORTEST_PROBE_INTERVAL)
    }

    /// Routes what was held while a neighbour was excluded, twice as fast as the link takes it.
    ///
    /// A full store accepts and refuses by turns, and each refusal recalls all that is queued.
    pub(super) fn readmit(&mut self, destination: NodeId, peer: Peer) {
        let neighbour = &self.neighbours[peer];
        if self.custody.exclusions.contains_key(&(destination, neighbour.id())) {
            return;
        }
        let next = self.round_trip_after(self.now, peer);
        let open = neighbour.contact.filter(|_| neighbour.open);
        let volume = open.map_or(Bytes::MAX, |it| it.rate.volume((next - self.now) * 2));
        if self.retry_held_up_to(Some(destination), usize::MAX, volume.max(Bytes(1))) {
            self.alarms.set(next, Alarm::Readmit(destination, peer));
        }
    }
}
