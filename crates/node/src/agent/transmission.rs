//! Hands bundles to the convergence layers, and learns what became of them (RFC 9171, 5.4).

use lightlag_event::Setback;
use lightlag_plan::overhead::Packets;
use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Span};
use lightlag_routing::{Booking, Departure};
use lightlag_scenario::Protocol;

use super::forwarding::{is_routed, link_types};
use super::{Node, report};

use crate::bundle::{Bundle, Traits};
use crate::neighbour::Peer;
use crate::slab::Slot;
use crate::store::Place;

/// Names a transfer until it is done or has failed. After that it is ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TransferId {
    slot: Slot,
    attempt: u64,
}

/// One bundle for a convergence layer to send.
#[derive(Clone, Debug)]
pub struct Transfer {
    /// For [`Node::transfer_done`] or [`Node::transfer_failed`].
    pub id: TransferId,
    /// The bundle as the neighbour is to get it.
    pub bundle: Bundle,
    /// Whether the neighbour can acknowledge it. If not, it is done once its last byte has left.
    pub reliable: bool,
    /// What it is expected to take on the link.
    pub packets: Packets,
    /// Whether the convergence layer may cut it into fragments.
    pub may_fragment: bool,
    fragment_length: Option<Bytes>,
}

impl Transfer {
    /// What to send as UDP datagrams: fragments that fit the link's MTU, or else the bundle itself.
    pub fn datagrams(&self) -> impl Iterator<Item = Bundle> + Send + use<> {
        let (mut rest, length) = (Some(self.bundle.clone()), self.fragment_length);
        std::iter::from_fn(move || {
            let mut next = rest.take()?;
            rest = length.filter(|it| *it < next.piece.length).map(|it| next.split_off(it));
            Some(next)
        })
    }
}

/// The packets of a bundle that is about to be sent, and when the last will have left.
#[derive(Clone, Copy)]
pub(super) struct TransmissionInterval {
    packets: Packets,
    until: PlanTime,
}

enum Choice {
    Whole(Slot, TransmissionInterval),
    /// Only so many of the payload's bytes.
    Part(Slot, Bytes),
}

impl Node {
    /// A neighbour for which [`Node::next_transfer`] may have something: a link is named
    /// when it opens, when a bundle is queued for it, and after each transfer that leaves more.
    #[inline]
    pub fn poll_ready(&mut self) -> Option<NodeId> {
        let neighbour = &mut self.neighbours[self.ready.pop_front()?];
        neighbour.announced = false;
        Some(neighbour.id())
    }

    #[inline]
    pub(super) fn announce(&mut self, peer: Peer) {
        let neighbour = &mut self.neighbours[peer];
        if neighbour.open && !std::mem::replace(&mut neighbour.announced, true) {
            self.ready.push_back(peer);
        }
    }

    /// The next bundle for a link that is free, if one can leave whole before the planned end.
    ///
    /// A driver that asks before the link is free says by how much with `ahead`.
    pub fn next_transfer(
        &mut self,
        now: PlanTime,
        neighbour: NodeId,
        ahead: Span,
    ) -> Option<Transfer> {
        self.handle_timeout(now);
        let start = self.now + ahead;
        let peer = self.neighbours.peer(neighbour)?;
        loop {
            let neighbour = &self.neighbours[peer];
            let contact = neighbour.contact.as_ref().filter(|_| neighbour.open)?;
            let choose = |slot| self.choose(slot, peer, contact, start);
            match neighbour.queue.find(&self.store.slab, start, choose) {
                Some(Choice::Whole(slot, interval)) => {
                    return Some(self.send(slot, peer, interval));
                }
                Some(Choice::Part(slot, length)) => self.split_in_queue(slot, length),
                None => return self.next_copy(peer, start),
            }
        }
    }

    /// Whether a queued bundle can leave at `start`.
    #[inline]
    fn choose(&self, slot: Slot, peer: Peer, contact: &Contact, start: PlanTime) -> Option<Choice> {
        let entry = &self.store[slot];
        let cut_at = match self.interval(&entry.bundle, peer, contact, start) {
            Ok(interval) => return Some(Choice::Whole(slot, interval)),
            Err(cut_at) => cut_at?,
        };
        // A router fragments for itself. Without one, a bundle that is larger than the whole
        // contact would wait for ever.
        let (framing, size) =
            (&self.neighbours[peer].framing, self.neighbours[peer].sizes(&entry.bundle));
        let unrouted = matches!(entry.place, Place::Queued { booking, .. } if !is_routed(booking));
        let fits =
            || framing.data(size).bytes <= contact.rate.volume(cut_at - contact.window.start);
        if !unrouted || !size.may_fragment || fits() {
            return None;
        }
        // A fragment that filled its contact to the byte would be lost to the slightest delay.
        let margin = Bytes(contact.volume().0 / 64);
        let room = contact.rate.volume(contact.window.end - start) - margin;
        let length = size.longest_fragment(|first| framing.data(first).bytes <= room);
        (length > margin.max(size.fragment_overhead(length))).then_some(Choice::Part(slot, length))
    }

    /// The error has the time at which the bundle would be cut short, if it may use the contact.
    #[inline]
    pub(super) fn interval(
        &self,
        bundle: &Bundle,
        peer: Peer,
        contact: &Contact,
        start: PlanTime,
    ) -> Result<TransmissionInterval, Option<PlanTime>> {
        if let Some(types) = link_types(&self.scenario, self.id, bundle)
            && !contact.link_type.is_some_and(|it| types.contains(&it))
        {
            return Err(None);
        }
        let neighbour = &self.neighbours[peer];
        let packets = neighbour.framing.data(neighbour.sizes(bundle));
        let until = neighbour.outbound.finish(contact, start, packets.bytes)?;
        Ok(TransmissionInterval { packets, until })
    }

    /// Puts two fragments where a bundle was queued without a route.
    fn split_in_queue(&mut self, slot: Slot, length: Bytes) {
        let Place::Queued { to, lane, .. } = self.detach(slot) else { return };
        let rest = self.store.split(self.now, slot, length);
        for slot in [rest, slot] {
            let bundle = &self.store[slot].bundle;
            let cost = self.neighbours[to].framing.data(bundle.sizes()).bytes;
            let booking = Booking::unrouted(cost, bundle.priority);
            self.place(slot, Place::Queued { to, lane, booking }, PlanTime::NEVER);
            self.store.slab.push_front(self.neighbours[to].queue.book(lane, booking), slot);
        }
    }

    #[inline]
    fn send(&mut self, slot: Slot, to: Peer, interval: TransmissionInterval) -> Transfer {
        if let Place::Queued { lane, booking, .. } = self.store[slot].place {
            self.neighbours[to].queue.remove(&mut self.store.slab, lane, booking, slot);
            self.router.release(booking, Departure::Sent);
        }
        self.store.unsettle(slot);
        self.outages.note_sent(self.now, &self.store[slot].bundle);
        let mut transfer = self.launch(slot, to, interval);
        self.store[slot].place = Place::Sending { to, attempt: transfer.id.attempt };
        if transfer.bundle.wants_custody() && self.neighbours[to].builtin {
            self.custody.watch(&transfer.bundle, slot, to, interval.until - self.now);
        } else {
            transfer.bundle.traits.remove(Traits::CUSTODY);
        }
        transfer
    }

    /// Makes the copy that crosses the link.
    #[inline]
    pub(super) fn launch(
        &mut self,
        slot: Slot,
        peer: Peer,
        interval: TransmissionInterval,
    ) -> Transfer {
        let (entry, neighbour) = (&mut self.store[slot], &mut self.neighbours[peer]);
        let mut bundle = entry.bundle.clone();
        bundle.hops = bundle.hops.saturating_add(1);
        let renoted = entry.note.is_some() || bundle.note().is_some();
        bundle.set_note(entry.note.take());
        neighbour.on_air_until = interval.until;
        let reliable = match neighbour.link.protocol {
            Protocol::Ltp => neighbour.earliest_answer(interval.until).is_some(),
            Protocol::Udp => false,
            Protocol::Tcp | Protocol::Stcp | Protocol::Mtcp => true,
        };
        let sizes = neighbour.sizes(&bundle);
        let packets = if renoted { neighbour.framing.data(sizes) } else { interval.packets };
        let (fragment_length, to) = (neighbour.framing.fragment_length(sizes), neighbour.id());
        report!(self, &bundle, Sent { to });
        if !self.neighbours[peer].queue.is_empty() || self.router.opportunist().is_some() {
            self.announce(peer);
        }
        self.attempts += 1;
        let id = TransferId { slot, attempt: self.attempts };
        Transfer {
            id,
            bundle,
            reliable,
            packets,
            may_fragment: sizes.may_fragment,
            fragment_length,
        }
    }

    /// The neighbour has acknowledged the bundle or, if it cannot, the last byte has left.
    pub fn transfer_done(&mut self, now: PlanTime, id: TransferId) {
        self.handle_timeout(now);
        let Some(to) = self.receiver_of(id) else { return self.end_copy(id, true) };
        self.tell_forwarded(id.slot);
        if !self.await_custody(id.slot, to) {
            self.release(id.slot, to);
        }
    }

    /// The convergence layer has given up. The bundle is routed again.
    pub fn transfer_failed(&mut self, now: PlanTime, id: TransferId) {
        self.handle_timeout(now);
        let Some(to) = self.receiver_of(id) else { return self.end_copy(id, false) };
        self.neighbours[to].on_air_until = self.now;
        self.take_back(id.slot, Setback::TransferFailed);
        self.route_all();
    }

    /// The entry and the receiver of a transfer that has not ended.
    pub(super) fn find_transfer(&self, id: TransferId) -> Option<(Slot, Peer)> {
        self.receiver_of(id).or_else(|| self.receiver_of_copy(id)).map(|to| (id.slot, to))
    }

    #[inline]
    fn receiver_of(&self, id: TransferId) -> Option<Peer> {
        match self.store.slab.get(id.slot)?.place {
            Place::Sending { to, attempt } if attempt == id.attempt => Some(to),
            _ => None,
        }
    }
}
