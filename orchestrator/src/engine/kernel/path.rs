//! One direction's two netems: the transmitter in the sender, and in the hub `space`, which
//! delays and loses packets.

use std::io;
use std::time::Duration;

use lightlag_event::{LinkCounters, PacketDrop};
use lightlag_link::chance_of_bit_error;
use lightlag_plan::{Contact, Span};

use super::netem::{Netem, Statistics, ip_bytes};
use super::wiring::{in_hub, in_node};
use crate::engine::interface;
use crate::engine::netlink::Netlink;
use crate::engine::network::Network;
use crate::engine::switchboard::State;

/// netem's limit is in packets. A queue that the scenario leaves open takes a burst of small ones.
const DEFAULT_QUEUE_PACKETS: u64 = 2_048;
const SMALLEST_PACKET: u64 = 20;
/// Space is never replaced, for that would destroy what is in flight.
const SPACE: u16 = 1;

pub struct Sockets<'a> {
    pub sender: &'a mut Netlink,
    pub hub: &'a mut Netlink,
}

pub struct Path {
    state: State,
    time_scale: f64,
    /// The interfaces that hold the transmitter and space.
    leaves_node: u32,
    leaves_hub: u32,
    transmitter: Netem,
    /// Alternates, so that the transmitter can be replaced.
    handle: u16,
    space: Netem,
    /// netem has one chance of loss for all sizes and causes. This is the likelier cause.
    cause_of_loss: PacketDrop,
    /// The drop counts of the two netems when they were last read.
    seen: [u32; 2],
    /// Packets that earlier transmitters took, less those known to be dropped. It wraps.
    admitted: u32,
    counters: LinkCounters,
}

impl Path {
    pub fn new(network: &Network, direction: usize) -> Self {
        let way = &network.directions[direction];
        let (link, physics, time_scale) = (way.link, way.physics, network.scenario.time_scale);
        let least = if link.queue.is_some() { 1 } else { DEFAULT_QUEUE_PACKETS };
        let queued = (physics.queue.0 / u64::from(link.mtu)).max(least);
        let longest = way.schedule.longest_delay() + physics.jitter;
        let flying = way.schedule.highest_rate().volume(longest).0 / SMALLEST_PACKET;
        let limit = |packets: u64| packets.min(i32::MAX as u64) as u32;
        let spoilt = chance_of_bit_error(physics.bit_error_rate, link.mtu);
        Self {
            state: State::Closed,
            time_scale,
            leaves_node: in_node(network, direction),
            leaves_hub: in_hub(way.reverse),
            transmitter: Netem { limit_packets: limit(queued), loss: 1.0, ..Netem::TRANSPARENT },
            handle: 1,
            space: Netem {
                limit_packets: limit(flying.saturating_add(queued + DEFAULT_QUEUE_PACKETS)),
                jitter: wall(physics.jitter, time_scale),
                loss: 1.0 - (1.0 - physics.loss) * (1.0 - spoilt),
                seed: physics.seed,
                ..Netem::TRANSPARENT
            },
            cause_of_loss: if spoilt > physics.loss {
                PacketDrop::BitError
            } else {
                PacketDrop::Loss
            },
            seen: [0; 2],
            admitted: 0,
            counters: LinkCounters::default(),
        }
    }

    pub fn install(&mut self, sockets: Sockets<'_>, state: State) -> io::Result<()> {
        sockets.hub.ask([self.space.request(self.leaves_hub, SPACE)])?;
        sockets.sender.ask([self.transmitter.request(self.leaves_node, self.handle)])?;
        self.switch(sockets, state, Duration::ZERO, false)
    }

    /// A packet that is sent in the new state waits for `hold` before it is serialised.
    /// If the switch `is_late`, a closed gate may have dropped what was sent within a contact.
    pub fn switch(
        &mut self,
        sockets: Sockets<'_>,
        state: State,
        hold: Duration,
        is_late: bool,
    ) -> io::Result<()> {
        let contact = contact_of(state);
        self.transmitter.delay = hold;
        self.transmitter.loss = if contact.is_some() { 0.0 } else { 1.0 };
        if let Some(contact) = contact {
            let bits = contact.rate.bits_per_sec() as f64 * self.time_scale;
            self.transmitter.bytes_per_sec = bits.round() as u64 / 8;
            self.set_light_time(sockets.hub, contact.delay)?;
        }
        let running = interface::running(self.leaves_node, matches!(state, State::Open(_)));
        let gate = self.transmitter.request(self.leaves_node, self.handle);
        sockets.sender.ask([gate, interface::change(running)])?;
        let transmitter = self.read_transmitter(sockets.sender, is_late)?;
        self.state = state;
        if contact.is_none() && transmitter.held_packets > 0 {
            self.drop_backlog(sockets.sender, transmitter)?;
        }
        Ok(())
    }

    pub fn counters(&mut self, sockets: Sockets<'_>) -> io::Result<LinkCounters> {
        let transmitter = self.read_transmitter(sockets.sender, false)?;
        let space = Statistics::read(sockets.hub, self.leaves_hub)?;
        self.count_drops(1, space, self.cause_of_loss);
        let sent = interface::statistics(sockets.sender, self.leaves_node)?;
        let delivered = interface::statistics(sockets.hub, self.leaves_hub)?;
        let mut counters = LinkCounters {
            sent_packets: sent.tx_packets,
            sent_bytes: ip_bytes(sent.tx_bytes, sent.tx_packets),
            delivered_packets: delivered.tx_packets,
            delivered_bytes: ip_bytes(delivered.tx_bytes, delivered.tx_packets),
            queued_bytes: transmitter.held(),
            in_flight_bytes: space.held(),
            drops: self.counters.drops.clone(),
        };
        // veth drops what the receiving processor has no room for.
        counters.count_drops(PacketDrop::Emulator, sent.tx_dropped + delivered.tx_dropped);
        Ok(counters)
    }

    fn set_light_time(&mut self, hub: &mut Netlink, light_time: Span) -> io::Result<()> {
        let delay = wall(light_time, self.time_scale);
        if delay == self.space.delay {
            return Ok(());
        }
        // Every change seeds netem afresh, and two contacts should not lose the same packets.
        self.space = Netem { delay, seed: self.space.seed.wrapping_add(1), ..self.space };
        hub.ask([self.space.request(self.leaves_hub, SPACE)]).map(drop)
    }

    /// Its one count of drops is read at every change of state, which gives their reason.
    fn read_transmitter(&mut self, sender: &mut Netlink, is_late: bool) -> io::Result<Statistics> {
        let statistics = Statistics::read(sender, self.leaves_node)?;
        let reason = match self.state {
            State::Opening(_) | State::Open(_) => PacketDrop::QueueFull,
            State::Closed if is_late => PacketDrop::Emulator,
            State::Closed | State::Cut => PacketDrop::NoContact,
        };
        self.count_drops(0, statistics, reason);
        Ok(statistics)
    }

    fn count_drops(&mut self, netem: usize, statistics: Statistics, reason: PacketDrop) {
        let before = std::mem::replace(&mut self.seen[netem], statistics.dropped);
        self.counters.count_drops(reason, statistics.dropped.wrapping_sub(before).into());
    }

    /// Some of the backlog may leave before the transmitter goes, so the interface is asked what did.
    fn drop_backlog(&mut self, sender: &mut Netlink, last: Statistics) -> io::Result<()> {
        self.handle = 3 - self.handle;
        sender.ask([self.transmitter.request(self.leaves_node, self.handle)])?;
        self.seen[0] = 0;
        let left = interface::statistics(sender, self.leaves_node)?.tx_packets as u32;
        let admitted = self.admitted.wrapping_add(last.passed).wrapping_add(last.held_packets);
        let dropped = (admitted.wrapping_sub(left) as i32).max(0).unsigned_abs();
        self.counters.count_drops(PacketDrop::ContactEnded, dropped.into());
        self.admitted = left;
        Ok(())
    }
}

fn contact_of(state: State) -> Option<Contact> {
    match state {
        State::Opening(contact) | State::Open(contact) => Some(contact),
        State::Closed | State::Cut => None,
    }
}

fn wall(span: Span, time_scale: f64) -> Duration {
    Duration::from_nanos((span.nanos() as f64 / time_scale).round() as u64)
}
