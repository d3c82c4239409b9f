//! The parts of a link, joined.

use lightlag_event::{LinkCounters, PacketDrop};
use lightlag_plan::timeline::Cursor;
use lightlag_plan::{Bytes, PlanTime};

use crate::Physics;
use crate::loss::Loss;
use crate::propagation::Propagation;
use crate::queue::Queue;
use crate::serialiser::Serialiser;

/// What became of a packet that the queue took.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcome {
    /// When its last bit left, or when it was dropped from the queue.
    pub departs: PlanTime,
    /// When it arrives, or why it does not.
    pub arrives: Result<PlanTime, PacketDrop>,
}

/// One direction of a link, carrying packets of type `P`.
///
/// `now` must never go backwards. Results do not depend on how often or how promptly the link is
/// called. Each `settled` argument hears once of every queued packet, in order, as soon as its
/// [`Outcome`] is certain.
#[derive(Debug)]
pub struct Link<P> {
    schedule: Cursor,
    queue: Queue<P>,
    /// At work on the queue's first packet, whenever there is one.
    serialiser: Option<Serialiser>,
    loss: Loss,
    flight: Propagation<P>,
    is_cut: bool,
    /// When the last packet left.
    idle_since: PlanTime,
    unread_since: PlanTime,
    counters: LinkCounters,
}

impl<P> Link<P> {
    /// An idle link with these contacts.
    pub fn new(schedule: Cursor, physics: Physics) -> Self {
        Self {
            schedule,
            queue: Queue::new(physics.queue),
            serialiser: None,
            loss: Loss::new(&physics),
            flight: Propagation::new(&physics),
            is_cut: false,
            idle_since: PlanTime::ZERO,
            unread_since: PlanTime::NEVER,
            counters: LinkCounters::default(),
        }
    }

    /// Hands the link a packet of `size` bytes, headers included. `packet` is called only if the
    /// queue takes it, so a refused packet need never be copied.
    pub fn offer(
        &mut self,
        now: PlanTime,
        size: u16,
        packet: impl FnOnce() -> P,
        settled: impl FnMut(&P, Outcome),
    ) -> Result<(), PacketDrop> {
        self.transmit(now, settled);
        if self.serialiser.is_none() {
            let contact = self.schedule.open_at(now).filter(|_| !self.is_cut);
            let contact = contact.ok_or_else(|| self.count(PacketDrop::NoContact))?;
            self.serialiser = Some(Serialiser::begin(contact, now, size));
            let wasted = now - self.unread_since.max(self.idle_since).max(contact.window.start);
            self.queue.set_extra(contact.rate.volume(wasted));
        } else if !self.queue.has_room(size) {
            return Err(self.count(PacketDrop::QueueFull));
        }
        self.queue.push(size, packet());
        Ok(())
    }

    /// Says that the packets offered next may have been sent as early as `since`.
    ///
    /// If the link stood idle meanwhile, its queue grows until it next empties by what it could have
    /// carried, so that a late caller does not overflow the queue of a sender that kept to the rate.
    pub fn set_unread_since(&mut self, since: PlanTime) {
        self.unread_since = since;
    }

    /// Serialises all that can leave by `now`, and drops a backlog whose contact has ended.
    pub fn transmit(&mut self, now: PlanTime, mut settled: impl FnMut(&P, Outcome)) {
        while let Some(serialiser) = self.serialiser.filter(|busy| busy.deadline() <= now) {
            let deadline = serialiser.deadline();
            if serialiser.finish().is_some() {
                self.depart(&serialiser, &mut settled);
            } else if let Some(touching) = self.schedule.open_at(deadline) {
                self.serialiser = Some(serialiser.resume(touching));
            } else {
                self.drop_backlog(deadline, &mut settled);
            }
        }
    }

    /// The next packet that has arrived by `now`, and when it did. Call [`Link::transmit`] first.
    pub fn receive(&mut self, now: PlanTime) -> Option<(PlanTime, P)> {
        let (arrives, size, packet) = self.flight.land(now)?;
        self.counters.delivered_packets += 1;
        self.counters.delivered_bytes += Bytes(size.into());
        Some((arrives, packet))
    }

    /// Takes back a [`Link::receive`] whose packet could not be handed to the receiver.
    pub fn undelivered(&mut self, size: u16, reason: PacketDrop) {
        self.counters.delivered_packets = self.counters.delivered_packets.saturating_sub(1);
        self.counters.delivered_bytes -= Bytes(size.into());
        self.count(reason);
    }

    /// Ends the contact and ignores the schedule until [`Link::restore`].
    pub fn cut(&mut self, now: PlanTime, mut settled: impl FnMut(&P, Outcome)) {
        self.transmit(now, &mut settled);
        self.drop_backlog(now, &mut settled);
        self.is_cut = true;
    }

    /// Undoes [`Link::cut`].
    pub fn restore(&mut self) {
        self.is_cut = false;
    }

    /// The packet in flight that will arrive first, and when.
    pub fn first_in_flight(&self) -> Option<(PlanTime, &P)> {
        self.flight.first()
    }

    /// Nothing arrives before this. A caller that wakes only then misses no arrival.
    pub fn next_arrival(&self) -> Option<PlanTime> {
        self.flight.first().map(|(arrives, _)| arrives).or_else(|| {
            let serialiser = self.serialiser?;
            let soonest = |departs| self.flight.soonest(departs, serialiser.light_time());
            // The next contact may have a shorter delay than this one.
            let next_contact = serialiser.contact_end();
            Some(serialiser.finish().map_or(next_contact, |at| soonest(at).min(next_contact)))
        })
    }

    /// No packet is settled before this.
    pub fn next_departure(&self) -> Option<PlanTime> {
        self.serialiser.as_ref().map(Serialiser::deadline)
    }

    /// The totals as of the last call that took `now`.
    pub fn counters(&self) -> LinkCounters {
        LinkCounters {
            queued_bytes: self.queue.bytes(),
            in_flight_bytes: self.flight.bytes(),
            ..self.counters.clone()
        }
    }

    fn depart(&mut self, serialiser: &Serialiser, settled: &mut impl FnMut(&P, Outcome)) {
        let first = self.queue.pop();
        self.serialiser = self.queue.first_size().map(|size| serialiser.follow(size));
        let Some((size, packet)) = first else { return };
        self.counters.sent_packets += 1;
        self.counters.sent_bytes += Bytes(size.into());

        let departs = serialiser.deadline();
        self.idle_since = departs;
        let arrives = self.flight.draw_arrival(departs, serialiser.light_time());
        let arrives = self.loss.draw(size).map(|()| arrives).map_err(|why| self.count(why));
        settled(&packet, Outcome { departs, arrives });
        if let Ok(arrives) = arrives {
            self.flight.launch(arrives, size, packet);
        }
    }

    fn drop_backlog(&mut self, at: PlanTime, settled: &mut impl FnMut(&P, Outcome)) {
        self.serialiser = None;
        while let Some((_, packet)) = self.queue.pop() {
            let arrives = Err(self.count(PacketDrop::ContactEnded));
            settled(&packet, Outcome { departs: at, arrives });
        }
    }

    fn count(&mut self, reason: PacketDrop) -> PacketDrop {
        self.counters.count_drops(reason, 1);
        reason
    }
}
