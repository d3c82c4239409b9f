//! One direction of a link: its transmitter, and what is on its way.

use std::collections::{BTreeMap, VecDeque};

use lightlag_event::{LinkCounters, PacketDrop};
use lightlag_plan::overhead::{Framing, Packets};
use lightlag_plan::timeline::Timeline;
use lightlag_plan::{Bytes, Contact, PlanTime, Rate, Span};
use lightlag_scenario::Link;

use crate::noise::{Damage, Noise};
use crate::session::{Contents, Session, TransferKey};

pub(crate) struct Flight<T> {
    pub arrives: PlanTime,
    /// Those that survive.
    pub packets: Packets,
    pub load: T,
}

/// Flights in the order of their arrival, which is that of their departure.
pub(crate) struct Flights<T>(VecDeque<Flight<T>>);

impl<T> Flights<T> {
    #[inline]
    pub fn push(&mut self, sent: &Sent, load: T) {
        let arrives = self.0.back().map_or(sent.arrives, |last| last.arrives.max(sent.arrives));
        self.0.push_back(Flight { arrives, packets: sent.survivors, load });
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Flight<T>> {
        self.0.pop_front()
    }

    #[inline]
    pub fn next_arrival(&self) -> Option<PlanTime> {
        self.0.front().map(|flight| flight.arrives)
    }
}

/// Packets that have left whole.
pub(crate) struct Sent {
    pub arrives: PlanTime,
    pub survivors: Packets,
    pub damage: Damage,
}

pub(crate) struct Channel {
    pub link: Link,
    /// Positions among the scenario's nodes.
    pub sender: usize,
    pub receiver: usize,
    /// The position of the other direction among the scenario's links.
    pub opposite: usize,
    pub framing: Framing,
    pub timeline: Timeline,
    /// The actual contact that is open.
    pub contact: Option<Contact>,
    /// The rate of that contact, or of the last.
    pub last_rate: Rate,
    noise: Noise,
    pub counters: LinkCounters,

    pub busy_until: PlanTime,
    /// Reports slip in between a bundle's packets, so they wait only for each other.
    signalling_until: PlanTime,
    /// The transfer on the air, if the sender learns its outcome when it stops, and that outcome.
    pub ending: Option<(TransferKey, bool)>,
    pub data: Flights<Contents>,
    /// The answers to the opposite channel's sessions.
    pub reports: Flights<Session>,
    /// Reports that wait for the link to open.
    pub unsent: VecDeque<Session>,
    pub repairs: VecDeque<Session>,
    /// Sessions that will get no answer, by the time when their sender notices.
    pub overdue: BTreeMap<PlanTime, Vec<Session>>,
}

impl Channel {
    pub fn new(
        link: Link,
        [sender, receiver, opposite]: [usize; 3],
        timeline: Timeline,
        seed: u64,
    ) -> Self {
        let long_ago = PlanTime::from_nanos(i64::MIN);
        Self {
            link,
            sender,
            receiver,
            opposite,
            framing: link.framing(),
            timeline,
            contact: None,
            last_rate: Rate::default(),
            noise: Noise::new(&link, seed),
            counters: LinkCounters::default(),
            busy_until: long_ago,
            signalling_until: long_ago,
            ending: None,
            data: Flights(VecDeque::new()),
            reports: Flights(VecDeque::new()),
            unsent: VecDeque::new(),
            repairs: VecDeque::new(),
            overdue: BTreeMap::new(),
        }
    }

    /// When `packets` will have left if they start at `start`, or else when the link closes.
    #[inline]
    pub fn finish(&self, start: PlanTime, packets: Packets) -> Result<(PlanTime, Span), PlanTime> {
        let contact = self.contact.as_ref().ok_or(start)?;
        let left = self.timeline.finish(contact, start, packets.bytes)?;
        if left <= contact.window.end {
            return Ok((left, contact.delay));
        }
        let last = self.timeline.at(left - Span::from_nanos(1));
        Ok((left, last.map_or(contact.delay, |last| last.delay)))
    }

    /// Sends packets once the transmitter is free. The error is when the link closes on them.
    #[inline]
    pub fn send(&mut self, now: PlanTime, packets: Packets) -> Result<Sent, PlanTime> {
        let start = now.max(self.busy_until);
        let finish = self.finish(start, packets);
        self.busy_until = finish.map_or_else(|closes| closes, |(left, _)| left);
        match finish {
            Ok((left, delay)) => Ok(self.launch(packets, left, delay)),
            Err(closes) => {
                self.count_cut(packets, closes - start);
                Err(closes)
            }
        }
    }

    #[inline]
    pub fn is_signalling(&self, now: PlanTime) -> bool {
        now < self.signalling_until
    }

    /// Sends packets ahead of any bundle, unless the link closes too soon.
    #[inline]
    pub fn signal(&mut self, now: PlanTime, packets: Packets) -> Option<Sent> {
        let start = now.max(self.signalling_until);
        let (left, delay) = self.finish(start, packets).ok()?;
        self.signalling_until = left;
        self.busy_until = now.max(self.busy_until) + (left - start);
        Some(self.launch(packets, left, delay))
    }

    #[inline]
    fn launch(&mut self, packets: Packets, left: PlanTime, delay: Span) -> Sent {
        let damage = self.noise.damage(packets);
        let survivors = Packets {
            count: packets.count - damage.lost.count,
            bytes: packets.bytes - damage.lost.bytes,
        };
        self.counters.sent_packets += packets.count;
        self.counters.sent_bytes += packets.bytes;
        self.counters.in_flight_bytes += survivors.bytes;
        self.counters.count_drops(PacketDrop::Loss, damage.lost.count - damage.corrupted);
        self.counters.count_drops(PacketDrop::BitError, damage.corrupted);
        Sent { arrives: left + self.noise.light_time(delay), survivors, damage }
    }

    /// Counts the packets of a bundle that left before the link closed on the rest.
    fn count_cut(&mut self, packets: Packets, sending: Span) {
        let volume = self.contact.map(|contact| contact.rate.volume(sending)).unwrap_or_default();
        let size = (packets.bytes.0 / packets.count.max(1)).max(1);
        let count = (volume.0 / size).min(packets.count);
        let start = Packets { count, bytes: Bytes(count * size) };
        let survivors = self.launch(start, self.busy_until, Span::ZERO).survivors;
        self.land(survivors);
    }

    #[inline]
    pub fn land(&mut self, packets: Packets) {
        self.counters.in_flight_bytes -= packets.bytes;
        self.counters.delivered_packets += packets.count;
        self.counters.delivered_bytes += packets.bytes;
    }
}
