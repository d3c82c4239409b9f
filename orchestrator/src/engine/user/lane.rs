//! One direction: from the sender's device, through the link, to the receiver's.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use lightlag_event::{LinkCounters, PacketDrop};
use lightlag_link::{Link, Outcome};
use lightlag_node_agent::clock::{Clock, WallTime, virtual_time};
use lightlag_plan::PlanTime;

use super::frame::{Frame, Head};
use super::moderation::Moderation;
use super::store::Store;
use super::tun::Tun;
use crate::engine::network::Network;
use crate::engine::observer::Observer;
use crate::engine::sampler::Audit;

/// What one direction may read or write, in bytes, before the others have their turn.
const TURN: usize = 128 << 10;
/// What a call to the kernel counts for in a turn, beside its bytes.
const CALL: usize = 4 << 10;
/// How long a segment may wait, in wall nanoseconds, to be written with the rest of its frame.
const LONGEST_HOLD: f64 = 100_000.0;
/// On a virtual clock each wake-up costs a jump, so an observer hears of departures this much later.
const VIRTUAL_DEPARTURES: Duration = Duration::from_secs(1);

struct Packet {
    frame: Bytes,
    segment: u16,
    /// How long it may have lain in the sender's device, in microseconds.
    unread: u32,
}

/// What a worker's lanes share.
pub struct WorkerState {
    pub clock: Clock,
    pub audit: Audit,
    pub moderation: Moderation,
    /// Room for the longest frame.
    pub buffer: Vec<u8>,
    /// A wait of more nanoseconds than this means that the worker stalled.
    pub heartbeat: i64,
}

pub struct Lane {
    direction: usize,
    /// The index of the node at the far end.
    receiver: usize,
    link: Link<Packet>,
    store: Store,
    inlet: Arc<Tun>,
    outlet: Arc<Tun>,
    observer: Option<Observer>,
    /// At the highest rate, in wall time.
    nanos_a_byte: f64,
    /// When the inlet was last known to be empty, if the last turn did not empty it.
    behind_since: Option<WallTime>,
}

impl Lane {
    pub fn new(
        network: &Network,
        direction: usize,
        devices: &[Arc<Tun>],
        observer: &Observer,
    ) -> Self {
        let way = &network.directions[direction];
        Self {
            direction,
            receiver: way.receiver,
            link: Link::new(way.schedule.clone(), way.physics),
            store: Store::default(),
            inlet: Arc::clone(&devices[direction]),
            outlet: Arc::clone(&devices[way.reverse]),
            observer: observer.watches(direction).then(|| observer.clone()),
            nanos_a_byte: 8e9 / network.wall_rate(direction).max(1.0),
            behind_since: None,
        }
    }

    pub fn direction(&self) -> usize {
        self.direction
    }

    pub fn inlet(&self) -> &Tun {
        &self.inlet
    }

    /// Reads what the sender has sent. The inlet had nothing at `empty_at`, if it was emptied.
    pub fn take_in(&mut self, state: &mut WorkerState, empty_at: WallTime) -> io::Result<()> {
        let since = self.behind_since.take().unwrap_or(empty_at);
        self.link.set_unread_since(state.clock.plan_time(since));
        let mut work = 0;
        while work < TURN {
            let Some(length) = self.inlet.read(&mut state.buffer)? else { return Ok(()) };
            work += CALL + length;
            state.moderation.count();
            let now = WallTime::now();
            let unread = now.0 - since.0;
            let refused = self.offer(&state.buffer[..length], state.clock.plan_time(now), unread);
            // The contact may have closed while the worker stalled.
            if refused == Err(PacketDrop::NoContact) && unread > state.heartbeat {
                state.audit.late(unread, 1);
            }
        }
        // Nothing says whether the last read emptied the inlet, so the next turn finds out.
        self.behind_since = Some(since);
        Ok(())
    }

    pub fn is_behind(&self) -> bool {
        self.behind_since.is_some()
    }

    fn offer(&mut self, bytes: &[u8], now: PlanTime, unread: i64) -> Result<(), PacketDrop> {
        let frame = Frame::new(bytes, self.inlet.has_offloads());
        let unread = u32::try_from(unread.max(0) / 1_000).unwrap_or(u32::MAX);
        let (mut kept, mut outcome) = (None, Ok(()));
        for segment in 0..frame.segments() {
            let packet = || {
                let frame = kept.get_or_insert_with(|| self.store.keep(bytes)).clone();
                Packet { frame, segment, unread }
            };
            let settled = show(&self.observer, self.direction);
            outcome = self.link.offer(now, frame.wire_size(segment), packet, settled);
        }
        if let (Some(observer), Err(reason)) = (&self.observer, outcome) {
            observer.show(self.direction, Outcome { departs: now, arrives: Err(reason) }, bytes);
        }
        outcome
    }

    /// Writes what has arrived.
    pub fn hand_over(&mut self, state: &mut WorkerState, now: WallTime) {
        let plan_now = state.clock.plan_time(now);
        self.link.transmit(plan_now, show(&self.observer, self.direction));
        let mut work = 0;
        while work < TURN && self.next_write(&state.clock).is_some_and(|due| due <= now) {
            let Some((arrives, first)) = self.link.receive(plan_now) else { break };
            let mut segments = first.segment..first.segment + 1;
            while self.link.first_in_flight().is_some_and(|(arrives, next)| {
                let is_next =
                    next.frame.as_ptr() == first.frame.as_ptr() && next.segment == segments.end;
                is_next && arrives <= plan_now
            }) {
                self.link.receive(plan_now);
                segments.end += 1;
            }
            let late = WallTime::now().0 - state.clock.wall_time(arrives).0;
            state.audit.late(late + i64::from(first.unread) * 1_000, segments.len() as u64);
            work += CALL + self.write(&first.frame, segments);
            state.moderation.count();
        }
        if work > 0 {
            virtual_time::stir(self.receiver);
        }
    }

    fn write(&mut self, bytes: &[u8], segments: std::ops::Range<u16>) -> usize {
        let frame = Frame::new(bytes, self.outlet.has_offloads());
        let mut head = [0; size_of::<Head>()];
        let (head, body) = frame.part(segments.clone(), &mut head);
        if let Err(error) = self.outlet.write(head, body) {
            // EIO says that a program in the node has taken the interface down.
            let is_down = error.raw_os_error() == Some(libc::EIO);
            let reason = if is_down { PacketDrop::NoContact } else { PacketDrop::Emulator };
            segments.for_each(|segment| self.link.undelivered(frame.wire_size(segment), reason));
        }
        body.len()
    }

    /// When [`Lane::hand_over`] next has something to do.
    pub fn deadline(&self, clock: &Clock) -> Option<WallTime> {
        let arrival =
            self.next_write(clock).or_else(|| Some(clock.wall_time(self.link.next_arrival()?)));
        // An observer hears of a packet when it leaves, not a light time later.
        let departure = self.link.next_departure().filter(|_| self.observer.is_some());
        let slack = if virtual_time::is_followed() { VIRTUAL_DEPARTURES } else { Duration::ZERO };
        arrival.into_iter().chain(departure.map(|at| clock.wall_time(at).after(slack))).min()
    }

    fn next_write(&self, clock: &Clock) -> Option<WallTime> {
        let (arrives, first) = self.link.first_in_flight()?;
        let frame = Frame::new(&first.frame, self.outlet.has_offloads());
        let behind =
            f64::from(frame.segments() - 1 - first.segment) * f64::from(frame.wire_size(0));
        let hold = (behind * self.nanos_a_byte).min(LONGEST_HOLD).ceil() as i64;
        Some(WallTime(clock.wall_time(arrives).0.saturating_add(hold)))
    }

    pub fn set_cut(&mut self, now: PlanTime, is_cut: bool) {
        match is_cut {
            true => self.link.cut(now, show(&self.observer, self.direction)),
            false => self.link.restore(),
        }
    }

    /// Also frees the memory that the lane no longer needs.
    pub fn counters(&mut self, now: PlanTime) -> LinkCounters {
        self.link.transmit(now, show(&self.observer, self.direction));
        self.store.trim();
        self.link.counters()
    }
}

/// A watched lane has no offloads, so its frames are plain packets.
fn show(observer: &Option<Observer>, direction: usize) -> impl FnMut(&Packet, Outcome) {
    move |packet, outcome| {
        if let Some(observer) = observer {
            observer.show(direction, outcome, &packet.frame);
        }
    }
}
