//! Shows a node its schedule, and accounts for what its kernel drops before the engine sees it.
//!
//! The engine is the exact gate. Carrier takes effect only when the kernel gets round to it, so it
//! comes on ahead of a contact, and the interface stays dormant until the contact opens.

use std::io;
use std::net::UdpSocket;
use std::time::Duration;

use lightlag_event::{LinkCounters, PacketDrop};
use lightlag_plan::{HostError, OrCannot};
use lightlag_scenario::Node;
use nix::sched::{CloneFlags, unshare};

use super::tun::Tun;
use crate::engine::interface;
use crate::engine::netlink::{Netlink, Request};
use crate::engine::network::Network;
use crate::engine::switchboard::State;

/// How long before a contact its carrier comes on: time enough even if every link opens at once.
pub fn warning(network: &Network) -> Duration {
    let directions = u32::try_from(network.directions.len()).unwrap_or(u32::MAX);
    Duration::from_millis(100) + Duration::from_micros(200) * directions
}

/// Whether this kernel counts what it drops for want of carrier. Linux 6.1 does not, and 6.18 does.
pub fn drops_are_counted(network: &Network) -> Result<bool, HostError> {
    let experiment = |ends: [&Node; 2]| -> io::Result<bool> {
        unshare(CloneFlags::CLONE_NEWNET)?;
        let mut netlink = Netlink::open()?;
        let index = Tun::open("probe", false)?.index();
        let no_carrier = interface::change(interface::running(index, false).carrier(false));
        netlink.ask([no_carrier].into_iter().chain(interface::connect(index, ends)))?;
        UdpSocket::bind((ends[0].address, 0))?.send_to(&[], (ends[1].address, 9))?;
        Ok(interface::statistics(&mut netlink, index)?.tx_dropped > 0)
    };
    if network.directions.is_empty() {
        return Ok(false);
    }
    crate::host::on_own_thread(|| experiment(network.ends(0))).or_cannot("create a TUN interface")
}

/// One node's interfaces.
pub struct Carriers {
    netlink: Netlink,
    warning: Duration,
    first_direction: usize,
    ports: Vec<Port>,
}

struct Port {
    index: u32,
    state: State,
    /// Without carrier the engine sees no packet, so it stays on where that would hide one.
    keeps_carrier: bool,
    /// Drops while the direction was closed.
    refused: u64,
    /// Drops while it was open: the device's queue overflowed, or the carrier came late.
    overflowed: u64,
}

impl Port {
    fn has_carrier(&self) -> bool {
        self.state != State::Closed || self.keeps_carrier
    }

    fn is_open(&self) -> bool {
        matches!(self.state, State::Open(_))
    }

    fn request(&self) -> Request {
        interface::change(
            interface::running(self.index, self.is_open()).carrier(self.has_carrier()),
        )
    }

    /// The kernel has one counter for both kinds of drop, so it is read at every change.
    fn count_drops(&mut self, netlink: &mut Netlink, was_due_open: bool) -> io::Result<()> {
        let dropped = interface::statistics(netlink, self.index)?.tx_dropped;
        let fresh = dropped.saturating_sub(self.refused + self.overflowed);
        *(if was_due_open { &mut self.overflowed } else { &mut self.refused }) += fresh;
        Ok(())
    }
}

impl Carriers {
    pub fn new(network: &Network, node: usize, netlink: Netlink) -> Self {
        let first_direction = network.leaving(node).start;
        Self { netlink, warning: warning(network), first_direction, ports: Vec::new() }
    }

    pub fn netlink(&mut self) -> &mut Netlink {
        &mut self.netlink
    }

    /// Takes on the node's next direction, and returns the request that puts it in `state`.
    pub fn add(&mut self, index: u32, state: State, keeps_carrier: bool) -> Request {
        let port = Port { index, state, keeps_carrier, refused: 0, overflowed: 0 };
        let request = port.request();
        self.ports.push(port);
        request
    }

    pub fn state(&self, direction: usize) -> State {
        self.ports[direction - self.first_direction].state
    }

    pub fn switch(&mut self, direction: usize, state: State, late: Duration) -> io::Result<()> {
        let port = &mut self.ports[direction - self.first_direction];
        let (was_open, had_carrier) = (port.is_open(), port.has_carrier());
        port.state = state;
        if was_open && !port.is_open() {
            port.count_drops(&mut self.netlink, true)?;
        }
        if (was_open, had_carrier) != (port.is_open(), port.has_carrier()) {
            self.netlink.ask([port.request()])?;
        }
        let missed_opening = !had_carrier && late > self.warning;
        if missed_opening || (port.is_open() && !was_open) {
            port.count_drops(&mut self.netlink, missed_opening)?;
        }
        Ok(())
    }

    /// `counters` holds every direction of the run.
    pub fn add_drops(&mut self, counters: &mut [LinkCounters]) -> io::Result<()> {
        for (port, counters) in self.ports.iter_mut().zip(&mut counters[self.first_direction..]) {
            port.count_drops(&mut self.netlink, port.is_open())?;
            counters.count_drops(PacketDrop::NoContact, port.refused);
            counters.count_drops(PacketDrop::Emulator, port.overflowed);
        }
        Ok(())
    }
}
