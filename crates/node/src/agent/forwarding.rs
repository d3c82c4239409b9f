//! Chooses a bundle's next hops: by static route, by the router, or by gateway, in that order
//! (Burleigh 2008, III.B).

use std::cmp::Reverse;
use std::sync::Arc;

use lightlag_event::{Discard, Priority, Setback};
use lightlag_plan::{Bytes, LinkType, NodeId, PlanTime};
use lightlag_routing::{Booking, Hop, Otherwise, Overbooking, Request, RouterError};
use lightlag_scenario::Scenario;
use smallvec::SmallVec;

use super::Node;

use crate::bundle::{Bundle, Traits};
use crate::neighbour::{Backlogs, Peer};
use crate::queue::LaneKey;
use crate::slab::Slot;
use crate::store::{Entry, Place};

pub(super) type Excluded = SmallVec<[NodeId; 2]>;

/// Why a bundle is still loose after routing.
#[derive(Clone, Copy)]
pub(super) enum Stuck {
    /// It is to be routed again at this time.
    Deferred(PlanTime),
    NoRoute,
    /// The only route is for fragments, and leads through a neighbour that takes none.
    Indivisible,
    /// There is no route, and the router wants it discarded.
    Refused,
}

impl Node {
    /// Routes what is `unrouted`, and whatever that displaces.
    #[inline]
    pub(super) fn route_all(&mut self) {
        while let Some(slot) = self.unrouted.pop_front() {
            if self.store[slot].bundle.expires <= self.now {
                self.remove(slot, None, Discard::Expired);
            } else if let Err(stuck) = self.route(slot) {
                self.hold_or_discard(slot, stuck);
            }
        }
    }

    /// The same, taking the most urgent first and then the oldest.
    pub(super) fn route_in_order(&mut self) {
        let store = &self.store;
        let order = |&slot: &Slot| (Reverse(store[slot].bundle.priority), store[slot].serial);
        self.unrouted.make_contiguous().sort_by_cached_key(order);
        self.route_all();
    }

    /// Places a loose entry, or a first fragment of it. The rest is left `unrouted`.
    #[inline]
    pub(super) fn route(&mut self, slot: Slot) -> Result<(), Stuck> {
        let entry = &self.store[slot];
        let destination = entry.bundle.destination;
        if entry.direct
            && let Some(peer) = self.neighbours.peer(destination)
        {
            self.enqueue_unrouted(slot, peer);
            return Ok(());
        }
        let excluded = self.excluded_for(&entry.bundle);
        self.needed_fragments = false;
        let otherwise = match self.route_to(slot, destination, &excluded) {
            Ok(()) => return Ok(()),
            Err(Otherwise::AskAgain(at)) => return Err(Stuck::Deferred(at)),
            Err(otherwise) => otherwise,
        };
        if self.route_to_gateway(slot, &excluded) {
            return Ok(());
        }
        let bundle = &self.store[slot].bundle;
        match otherwise {
            Otherwise::AwaitEncounter => self.carry(slot),
            _ if self.needed_fragments => return Err(Stuck::Indivisible),
            // A custodian must keep the bundle, and an exclusion may soon be lifted.
            Otherwise::Refuse if excluded.is_empty() && !bundle.wants_custody() => {
                return Err(Stuck::Refused);
            }
            _ => return Err(Stuck::NoRoute),
        }
        Ok(())
    }

    #[inline]
    fn excluded_for(&self, bundle: &Bundle) -> Excluded {
        let mut excluded = Excluded::new();
        self.custody.exclude(self.now, bundle, &mut excluded);
        if self.refusals.any() {
            excluded.extend(self.refusers(bundle));
        }
        if !bundle.sizes().fits_datagrams() {
            let unable = self.neighbours.0.iter().filter(|it| !it.framing.carries(bundle.sizes()));
            excluded.extend(unable.map(|it| it.id()));
        }
        excluded
    }

    /// Queues the bundle for a node on the way to `target`.
    #[inline]
    fn route_to(
        &mut self,
        slot: Slot,
        target: NodeId,
        excluded: &[NodeId],
    ) -> Result<(), Otherwise> {
        let routes = &self.settings().static_routes;
        let listed = |to| routes.iter().find(|route| route.to == to);
        if let Some(route) = listed(Some(target)).or_else(|| listed(None))
            && self.send_through(slot, route.via, excluded)
        {
            return Ok(());
        }
        self.ask_router(slot, target, excluded, true);
        if self.refusals.any() {
            self.avoid_refused_fragments(slot, target, excluded);
        }
        if self.decision.hops.is_empty() {
            return Err(self.decision.otherwise);
        }
        self.follow_decision(slot);
        Ok(())
    }

    /// The narrowest group that has the destination decides.
    fn route_to_gateway(&mut self, slot: Slot, excluded: &[NodeId]) -> bool {
        let destination = self.store[slot].bundle.destination;
        let groups = self.settings().gateways.iter();
        let groups = groups.filter(|it| (it.first..=it.last).contains(&destination));
        let Some(gateway) = groups.min_by_key(|it| it.last.0 - it.first.0).map(|it| it.via) else {
            return false;
        };
        gateway != self.id
            && (self.route_to(slot, gateway, excluded).is_ok()
                || self.send_through(slot, gateway, excluded))
    }

    fn send_through(&mut self, slot: Slot, via: NodeId, excluded: &[NodeId]) -> bool {
        let peer = self.neighbours.peer(via).filter(|_| !excluded.contains(&via));
        peer.map(|peer| self.enqueue_unrouted(slot, peer)).is_some()
    }

    /// Queues a bundle for whichever contact with the neighbour can take it. It never forfeits.
    fn enqueue_unrouted(&mut self, slot: Slot, peer: Peer) {
        let (bundle, neighbour) = (&self.store[slot].bundle, &self.neighbours[peer]);
        let booking = Booking::unrouted(
            neighbour.framing.data(neighbour.sizes(bundle)).bytes,
            bundle.priority,
        );
        let lane = LaneKey {
            contact: neighbour.contact.map_or(self.now, |contact| contact.window.start),
            aside: link_types(&self.scenario, self.id, bundle).map(|_| bundle.flow),
        };
        self.store[slot].note = None;
        self.note_probe(slot, peer, lane.contact);
        self.enqueue(slot, peer, lane, booking, PlanTime::NEVER);
    }

    #[inline]
    pub(super) fn ask_router(
        &mut self,
        slot: Slot,
        destination: NodeId,
        excluded: &[NodeId],
        may_fragment: bool,
    ) {
        if self.failure.is_some() {
            return self.decision.clear();
        }
        let (entry, neighbours) = (&self.store[slot], &self.neighbours);
        let bundle = &entry.bundle;
        let request = Request {
            now: self.now,
            bundle: bundle.id,
            destination,
            payload: bundle.piece.length,
            offset: bundle.piece.offset,
            total: bundle.total,
            size: bundle.size(),
            priority: bundle.priority,
            expires: bundle.expires,
            critical: bundle.is(Traits::CRITICAL),
            may_fragment: may_fragment && !bundle.is(Traits::INDIVISIBLE),
            previous: entry.previous.map(|peer| neighbours[peer].id()),
            excluded,
            link_types: link_types(&self.scenario, self.id, bundle),
            note: bundle.note().map_or(&[], |note| note),
        };
        let backlogs = Backlogs { now: self.now, neighbours };
        let answer = self.router.route(&request, &backlogs, &mut self.decision).and_then(|()| {
            match self.decision.hops.iter().find(|hop| neighbours.peer(hop.to).is_none()) {
                Some(hop) => Err(RouterError(format!(
                    "the router of node `{}` chose node {}, which is not a neighbour",
                    self.settings().name,
                    hop.to
                ))),
                None => Ok(()),
            }
        });
        if let Err(cause) = answer {
            self.failure = Some(cause.into());
            self.decision.clear();
        }
    }

    #[inline]
    fn follow_decision(&mut self, slot: Slot) {
        let note = (!self.decision.note.is_empty()).then(|| Arc::from(&self.decision.note[..]));
        let bundle = &self.store[slot].bundle;
        let priority = bundle.priority;
        if let [Hop { fragment: Some(length), .. }] = self.decision.hops[..]
            && (Bytes(1)..bundle.piece.length).contains(&length)
            && !bundle.is(Traits::INDIVISIBLE)
        {
            let rest = self.store.split(self.now, slot, length);
            self.unrouted.push_front(rest);
        }
        for index in 0..self.decision.hops.len() {
            let Hop { to, contact, forfeit, booking, .. } = self.decision.hops[index];
            let Some(peer) = self.neighbours.peer(to) else { continue };
            let copy = if index == 0 { slot } else { self.store.copy(slot) };
            self.store[copy].note.clone_from(&note);
            self.note_probe(copy, peer, contact.start);
            let lane = LaneKey { contact: contact.start, aside: None };
            self.enqueue(copy, peer, lane, booking, forfeit);
        }
        while let Some(overbooking) = self.decision.overbooked.pop() {
            self.displace(overbooking, priority);
        }
    }

    /// Takes back the bundles that a more urgent one has displaced (Bezirgiannidis et al. 2014, IV).
    fn displace(&mut self, overbooking: Overbooking, by: Priority) {
        let Some(peer) = self.neighbours.peer(overbooking.neighbour) else { return };
        let lanes = self.neighbours[peer].queue.lanes_below(by, overbooking.contact.start);
        let (mut excess, mut displaced) = (overbooking.excess, Vec::new());
        for slot in lanes.flat_map(|list| self.store.slab.iter_back(list)) {
            if excess == Bytes::ZERO {
                break;
            }
            if let Place::Queued { booking, .. } = self.store[slot].place
                && is_routed(booking)
            {
                excess -= booking.cost;
                displaced.push(slot);
            }
        }
        displaced.into_iter().rev().for_each(|slot| self.take_back(slot, Setback::Overbooked));
    }

    /// Takes back those of a neighbour's queued bundles that `pick` chooses.
    pub(super) fn recall(&mut self, peer: Peer, reason: Setback, pick: impl Fn(&Entry) -> bool) {
        let lanes = self.neighbours[peer].queue.lanes();
        let slots = lanes.flat_map(|(_, list)| self.store.slab.iter(list));
        let picked: Vec<_> = slots.filter(|&slot| pick(&self.store[slot])).collect();
        picked.into_iter().for_each(|slot| self.take_back(slot, reason));
    }
}

/// Whether a router made the booking.
pub(super) fn is_routed(booking: Booking) -> bool {
    booking != Booking::unrouted(booking.cost, booking.priority)
}

/// The only types of contact on which `bundle` may leave `node`, if its flow is restricted there.
#[inline]
pub(super) fn link_types<'a>(
    scenario: &'a Scenario,
    node: NodeId,
    bundle: &Bundle,
) -> Option<&'a [LinkType]> {
    let restrictions = &scenario.flow(bundle.label()?.flow)?.restrictions;
    restrictions.iter().find(|it| it.node == node).map(|it| &it.link_types[..])
}

/// Whether a queued bundle might do better if it were routed again. A critical one is on every route.
pub(super) fn may_gain_by_rerouting(entry: &Entry) -> bool {
    matches!(entry.place, Place::Queued { booking, .. } if is_routed(booking))
        && !entry.bundle.is(Traits::CRITICAL)
}
