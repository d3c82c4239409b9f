//! Watches packets enter and leave the hub, for the tracker and the capture.
//!
//! netem does not say which packets it loses. But it keeps their order, so a packet is lost if
//! one that left after it arrives, or if it is long overdue.

use std::collections::VecDeque;
use std::io::{self, IoSliceMut};
use std::os::fd::{AsRawFd, OwnedFd};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lightlag_node_agent::clock::{Clock, WallTime};
use lightlag_plan::timeline::Cursor;
use lightlag_plan::{HostError, OrCannot, PlanTime, Span};
use nix::errno::Errno;
use nix::sys::socket::{
    AddressFamily, ControlMessageOwned, LinkAddr, MsgFlags, SockFlag, SockProtocol, SockType,
    recvmsg, setsockopt, socket, sockopt,
};
use nix::sys::time::TimeSpec;

use super::wiring::entering_by;
use crate::engine::Captured;
use crate::engine::network::Network;
use crate::engine::observer::Observer;
use crate::engine::sampler::Audit;
use crate::engine::thread::{FirstFailure, Thread, lock};

const SOCKET_BUFFER: usize = 64 << 20;
const PAUSE: Duration = Duration::from_millis(2);
/// The packets read before the thread checks whether it should stop.
const BATCH: usize = 65_536;
/// How long after it was due a packet is given up.
const OVERDUE: Duration = Duration::from_millis(500);

pub struct Sniffer {
    socket: OwnedFd,
    network: Arc<Network>,
    observer: Observer,
    flights: Vec<Flight>,
    /// The packets for which the socket had no room. It wraps.
    missed: u32,
}

struct Flight {
    schedule: Cursor,
    light_time: Span,
    packets: VecDeque<Flying>,
}

struct Flying {
    departs: PlanTime,
    /// At the latest.
    due: PlanTime,
    bytes: Vec<u8>,
}

struct Sighting {
    direction: usize,
    is_arrival: bool,
    at: PlanTime,
    length: usize,
}

impl Sniffer {
    /// Listens in the calling thread's namespace, if anyone wants to see packets.
    pub fn open(network: &Arc<Network>, observer: Observer) -> io::Result<Option<Self>> {
        if !(0..network.directions.len()).any(|direction| observer.watches(direction)) {
            return Ok(None);
        }
        let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
        let socket =
            socket(AddressFamily::Packet, SockType::Datagram, flags, SockProtocol::EthAll)?;
        setsockopt(&socket, sockopt::RcvBufForce, &SOCKET_BUFFER)
            .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &SOCKET_BUFFER))?;
        setsockopt(&socket, sockopt::ReceiveTimestampns, &true)?;
        setsockopt(&socket, sockopt::RxqOvfl, &1)?;
        let flights = network.directions.iter().map(|way| Flight {
            schedule: way.schedule.clone(),
            light_time: Span::ZERO,
            packets: VecDeque::new(),
        });
        let (flights, network) = (flights.collect(), Arc::clone(network));
        Ok(Some(Self { socket, network, observer, flights, missed: 0 }))
    }

    pub fn start(
        mut self,
        clock: Clock,
        audit: Arc<Mutex<Audit>>,
        failure: &FirstFailure,
    ) -> Result<Thread, HostError> {
        Thread::sleeper("link-sniffer", failure, move |mut sleep| {
            let mut buffer = vec![0; u16::MAX.into()];
            let mut goes_on = true;
            while goes_on {
                goes_on = sleep.wait(WallTime::now().after(PAUSE));
                let (now, missed) = (clock.now(), self.missed);
                if self.catch_up(&clock, &mut buffer).or_cannot("watch the links")? {
                    self.give_up(now - clock.plan_span(OVERDUE));
                }
                lock(&audit).unobserved += u64::from(self.missed.wrapping_sub(missed));
            }
            self.finish(clock.now());
            Ok(())
        })
    }

    /// True if the socket is empty.
    fn catch_up(&mut self, clock: &Clock, buffer: &mut [u8]) -> io::Result<bool> {
        for _ in 0..BATCH {
            match self.receive(clock, buffer) {
                Ok(Some(seen)) if seen.is_arrival => self.arrived(&seen, &buffer[..seen.length]),
                Ok(Some(seen)) => self.departed(&seen, &buffer[..seen.length]),
                Ok(None) | Err(Errno::EINTR) => {}
                Err(Errno::EAGAIN) => return Ok(true),
                Err(error) => return Err(error.into()),
            }
        }
        Ok(false)
    }

    fn receive(&mut self, clock: &Clock, buffer: &mut [u8]) -> nix::Result<Option<Sighting>> {
        let mut control = nix::cmsg_space!(TimeSpec, u32);
        let mut parts = [IoSliceMut::new(buffer)];
        let (socket, flags) = (self.socket.as_raw_fd(), MsgFlags::empty());
        let message = recvmsg::<LinkAddr>(socket, &mut parts, Some(&mut control), flags)?;
        let mut at = clock.now();
        for note in message.cmsgs()? {
            match note {
                ControlMessageOwned::RxqOvfl(missed) => self.missed = missed,
                ControlMessageOwned::ScmTimestampns(stamp) => {
                    let elapsed = Duration::from(stamp).saturating_sub(clock.epoch_unix);
                    at = clock.start + clock.plan_span(elapsed);
                }
                _ => {}
            }
        }
        Ok(message.address.and_then(|address| {
            let entering = entering_by(address.ifindex())?;
            let reverse = self.network.directions.get(entering)?.reverse;
            let is_arrival = address.pkttype() == libc::PACKET_OUTGOING;
            let direction = if is_arrival { reverse } else { entering };
            Some(Sighting { direction, is_arrival, at, length: message.bytes })
        }))
    }

    fn departed(&mut self, &Sighting { direction, at, .. }: &Sighting, packet: &[u8]) {
        self.observer.capture(direction, Captured::Carried, at, packet);
        if self.observer.tracks(direction) {
            let flight = &mut self.flights[direction];
            flight.light_time =
                flight.schedule.open_at(at).map_or(flight.light_time, |open| open.delay);
            let own = at + flight.light_time + self.network.directions[direction].physics.jitter;
            let due = flight.packets.back().map_or(own, |ahead| ahead.due.max(own));
            flight.packets.push_back(Flying { departs: at, due, bytes: packet.to_vec() });
        }
    }

    fn arrived(&mut self, &Sighting { direction, at, .. }: &Sighting, packet: &[u8]) {
        let packets = &mut self.flights[direction].packets;
        let Some(place) = packets.iter().position(|flying| flying.bytes == packet) else { return };
        for (ahead, flying) in packets.drain(..=place).enumerate() {
            self.observer.track(flying.departs, (ahead == place).then_some(at), flying.bytes);
        }
    }

    fn give_up(&mut self, due_by: PlanTime) {
        for flight in &mut self.flights {
            while let Some(lost) = flight.packets.pop_front_if(|flying| flying.due <= due_by) {
                self.observer.track(lost.departs, None, lost.bytes);
            }
        }
    }

    /// What is not yet due when the run ends is taken to be in flight.
    fn finish(&mut self, now: PlanTime) {
        self.give_up(now);
        for flying in self.flights.iter_mut().flat_map(|flight| flight.packets.drain(..)) {
            self.observer.track(flying.departs, Some(flying.due), flying.bytes);
        }
    }
}
