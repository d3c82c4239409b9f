//! Carries bundles for an opportunistic router, and exchanges copies with each neighbour it meets.
//!
//! When a link opens each side sends a summary of what it has, and then the copies that its router
//! offers and the other side lacks.

use std::collections::{BTreeMap, BinaryHeap};

use lightlag_event::{BundleId, Discard, Piece, Priority, Setback};
use lightlag_plan::{Coverage, PlanTime, Span};
use lightlag_routing::opportunistic::{Carried, Offer};
use rustc_hash::FxHashMap;

use super::alarms::Alarm;
use super::{Node, Transfer, TransferId};
use crate::bundle::{Bundle, Traits};
use crate::neighbour::Peer;
use crate::record::Record;
use crate::slab::{List, Slot};
use crate::store::Place;

/// How long to wait for a summary beyond its light time, before sending without one.
const SUMMARY_TIMEOUT: Span = Span::from_secs(5);

#[derive(Default)]
pub(super) struct Encounters {
    pub carried: List,
    by_peer: BTreeMap<Peer, Encounter>,
    /// Copies on the air.
    in_flight: FxHashMap<TransferId, CopyInFlight>,
    /// What has been delivered here and has not expired, so that nobody brings it again.
    delivered: Vec<(BundleId, Piece, PlanTime)>,
}

#[derive(Default)]
struct Encounter {
    /// What its last summary listed, and what has crossed the link since.
    has: FxHashMap<BundleId, Coverage>,
    heard_at: Option<PlanTime>,
    phase: Phase,
    /// This node's summary, with its serial number.
    summary: Option<(Slot, u64)>,
    /// Entries may be out of date, so each is weighed again as its turn comes.
    wanted: BinaryHeap<Wanted>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Apart,
    /// Waiting for its summary, until this time.
    Listening(PlanTime),
    Exchanging,
}

/// The greatest leaves first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Wanted {
    priority: Priority,
    last_hop: bool,
    rank: u64,
    serial: u64,
    slot: Slot,
}

struct CopyInFlight {
    slot: Slot,
    serial: u64,
    to: Peer,
    /// What the stake gets back if the transfer fails.
    refund: f64,
    last: bool,
}

impl Node {
    pub(super) fn carry(&mut self, slot: Slot) {
        let note = self.store[slot].bundle.note().map_or(&[][..], |note| note);
        let stake = self.router.opportunist().map_or(0.0, |router| router.stake(note));
        self.place(slot, Place::Carried { stake, in_flight: 0 }, PlanTime::NEVER);
        self.store.slab.push_back(&mut self.encounters.carried, slot);
        self.await_encounter(slot);
        if let Some(previous) = self.store[slot].previous {
            self.note_that_it_has(previous, slot);
        }
        self.offer_around(slot);
    }

    pub(super) fn offer_around(&mut self, slot: Slot) {
        let all = self.encounters.by_peer.iter();
        let exchanging: Vec<_> =
            all.filter(|(_, it)| it.phase == Phase::Exchanging).map(|it| *it.0).collect();
        exchanging.into_iter().for_each(|peer| self.queue_copy(slot, peer));
    }

    fn encounter(&mut self, peer: Peer) -> &mut Encounter {
        self.encounters.by_peer.entry(peer).or_default()
    }

    fn note_that_it_has(&mut self, peer: Peer, slot: Slot) {
        let Bundle { id, piece, .. } = self.store[slot].bundle;
        self.encounter(peer).has.entry(id).or_default().add(piece);
    }

    fn it_has(&self, peer: Peer, bundle: &Bundle) -> bool {
        let has = self.encounters.by_peer.get(&peer).and_then(|it| it.has.get(&bundle.id));
        has.is_some_and(|coverage| coverage.covers(bundle.piece))
    }

    #[inline]
    pub(super) fn remember_delivery(&mut self, bundle: &Bundle) {
        if self.router.opportunist().is_some() {
            self.encounters.delivered.push((bundle.id, Piece::whole(bundle.total), bundle.expires));
        }
    }

    pub(super) fn meet(&mut self, peer: Peer) {
        let (now, neighbour) = (self.now, &self.neighbours[peer]);
        let (Some(router), Some(contact)) = (self.router.opportunist(), neighbour.contact) else {
            return;
        };
        let greeting = router.meet(now, neighbour.id(), contact.rate);
        let its_router = self.scenario.node(neighbour.id()).map(|node| &node.router.name);
        let alike = neighbour.builtin && its_router == Some(&self.settings().router.name);
        // Its summary is worth waiting for only if most of the contact is then still to come.
        let back = neighbour.way_back(now).filter(|back| {
            alike && back.window.start <= now && now + back.delay * 2 < contact.window.end
        });
        if alike {
            self.send_summary(peer, greeting);
        }
        let encounter = self.encounter(peer);
        let just_heard = encounter.heard_at.is_some_and(|at| now <= at + SUMMARY_TIMEOUT);
        match back.filter(|_| !just_heard) {
            Some(back) => {
                let until = now + back.delay + SUMMARY_TIMEOUT;
                encounter.phase = Phase::Listening(until);
                self.alarms.set(until, Alarm::SummaryOverdue(peer));
            }
            None => self.start_exchange(peer),
        }
    }

    fn send_summary(&mut self, peer: Peer, greeting: Vec<u64>) {
        self.encounters.delivered.retain(|(_, _, expires)| self.now < *expires);
        let delivered = self.encounters.delivered.iter().map(|&(id, piece, _)| (id, piece));
        let stored = self.store.slab.values().map(|entry| &entry.bundle);
        let stored = stored.filter(|it| !it.is(Traits::ADMINISTRATIVE)).map(|it| (it.id, it.piece));
        let record = Record::Summary(stored.chain(delivered).collect(), greeting);
        let slot = self.send_record(peer, &record, self.scenario.horizon - self.now, true);
        self.encounter(peer).summary = self.store.slab.get(slot).map(|entry| (slot, entry.serial));
    }

    pub(super) fn hear(&mut self, peer: Peer, bundles: Vec<(BundleId, Piece)>, greeting: &[u64]) {
        let (now, id) = (self.now, self.neighbours[peer].id());
        let Some(router) = self.router.opportunist() else { return };
        router.hear(now, id, greeting);
        let forgets = !router.keeps_delivered();
        let encounter = self.encounter(peer);
        encounter.heard_at = Some(now);
        // A summary that comes once the exchange has begun is older than what has been sent.
        if encounter.phase != Phase::Exchanging {
            encounter.has.clear();
        }
        for (id, piece) in bundles {
            encounter.has.entry(id).or_default().add(piece);
        }
        let exchanging = encounter.phase != Phase::Apart;
        let carried: Vec<_> = self.store.slab.iter(self.encounters.carried).collect();
        for slot in carried {
            let bundle = &self.store[slot].bundle;
            if forgets && bundle.destination == id && self.it_has(peer, bundle) {
                self.discard(slot, Discard::Superseded);
            }
        }
        if exchanging {
            self.start_exchange(peer);
        }
    }

    pub(super) fn miss_summary(&mut self, peer: Peer) {
        if let Phase::Listening(until) = self.encounter(peer).phase
            && until <= self.now
        {
            self.start_exchange(peer);
        }
    }

    pub(super) fn part(&mut self, peer: Peer) {
        let Some(router) = self.router.opportunist() else { return };
        router.part(self.now, self.neighbours[peer].id());
        let encounter = self.encounter(peer);
        (encounter.phase, encounter.heard_at) = (Phase::Apart, None);
        encounter.wanted.clear();
        if let Some((slot, serial)) = encounter.summary.take()
            && self.store.find(slot, serial).is_some()
        {
            self.discard(slot, Discard::Superseded);
        }
    }

    fn start_exchange(&mut self, peer: Peer) {
        let encounter = self.encounter(peer);
        encounter.phase = Phase::Exchanging;
        encounter.wanted.clear();
        let carried: Vec<_> = self.store.slab.iter(self.encounters.carried).collect();
        carried.into_iter().for_each(|slot| self.queue_copy(slot, peer));
    }

    fn queue_copy(&mut self, slot: Slot, peer: Peer) {
        let Some(Offer { rank, .. }) = self.offer(slot, peer) else { return };
        let entry = &self.store[slot];
        let last_hop = entry.bundle.destination == self.neighbours[peer].id();
        let wanted =
            Wanted { priority: entry.bundle.priority, last_hop, rank, serial: entry.serial, slot };
        self.encounter(peer).wanted.push(wanted);
        self.announce(peer);
    }

    /// The terms on which a neighbour gets a copy, if it does.
    fn offer(&mut self, slot: Slot, peer: Peer) -> Option<Offer> {
        let (entry, neighbour) = (&self.store[slot], &self.neighbours[peer]);
        let (Place::Carried { stake, .. }, bundle) = (entry.place, &entry.bundle) else {
            return None;
        };
        if self.it_has(peer, bundle)
            || !neighbour.framing.carries(bundle.sizes())
            || self.refusals.any() && self.refusal(peer, bundle).is_some()
        {
            return None;
        }
        let Bundle { id, destination, expires, hops, .. } = *bundle;
        if destination == neighbour.id() {
            let last = !self.router.opportunist()?.keeps_delivered();
            return Some(Offer { last, ..Offer::copy(stake, u64::MAX - entry.serial) });
        }
        let carried = Carried { id, destination, size: bundle.size(), expires, hops, stake };
        self.router.opportunist()?.offer(self.now, neighbour.id(), &carried)
    }

    /// The next copy for a neighbour whose queue has nothing.
    #[inline]
    pub(super) fn next_copy(&mut self, peer: Peer, start: PlanTime) -> Option<Transfer> {
        loop {
            let Wanted { slot, serial, .. } =
                self.encounters.by_peer.get_mut(&peer)?.wanted.pop()?;
            let contact = self.neighbours[peer].contact?;
            let Some(entry) = self.store.find(slot, serial) else { continue };
            let Ok(interval) = self.interval(&entry.bundle, peer, &contact, start) else {
                continue;
            };
            let Some(offer) = self.offer(slot, peer) else { continue };
            let Place::Carried { stake, in_flight } = self.store[slot].place else { continue };
            self.store[slot].place = Place::Carried { stake: offer.kept, in_flight: in_flight + 1 };
            self.store[slot].note = (!offer.note.is_empty()).then(|| offer.note.into());
            self.store.set_evictable(slot, false);
            self.note_that_it_has(peer, slot);
            let mut transfer = self.launch(slot, peer, interval);
            // The copy that stays here does what a custodian would.
            transfer.bundle.traits.remove(Traits::CUSTODY);
            let copy = CopyInFlight {
                slot,
                serial,
                to: peer,
                refund: stake - offer.kept,
                last: offer.last,
            };
            self.encounters.in_flight.insert(transfer.id, copy);
            return Some(transfer);
        }
    }

    pub(super) fn receiver_of_copy(&self, id: TransferId) -> Option<Peer> {
        let copy = self.encounters.in_flight.get(&id)?;
        self.store.find(copy.slot, copy.serial).map(|_| copy.to)
    }

    pub(super) fn end_copy(&mut self, id: TransferId, arrived: bool) {
        let Some(CopyInFlight { slot, serial, to, refund, last }) =
            self.encounters.in_flight.remove(&id)
        else {
            return;
        };
        let Some(entry) = self.store.find(slot, serial) else { return };
        let (Place::Carried { stake, in_flight }, bundle) = (entry.place, entry.bundle.id) else {
            return;
        };
        if arrived {
            self.tell_forwarded(slot);
        }
        if arrived && last {
            return self.release(slot, to);
        }
        let stake = if arrived { stake } else { stake + refund };
        self.store[slot].place = Place::Carried { stake, in_flight: in_flight - 1 };
        self.store.set_evictable(slot, in_flight == 1);
        if !arrived {
            self.report_returned(slot, to, Setback::TransferFailed);
            self.encounter(to).has.remove(&bundle);
            self.offer_around(slot);
        }
        self.await_encounter(slot);
    }
}
