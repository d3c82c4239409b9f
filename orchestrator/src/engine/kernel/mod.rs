//! The `kernel` engine: veth and netem.
//!
//! One netem cannot drop its backlog and yet spare what is in flight, so each direction has two.
//! Every interface is one end of a veth pair, whose other end is in a namespace that no node sees.
//!
//! ```text
//!  sender            | hub                                      | receiver
//!  netem: gate,    --+-> redirect --> netem: light time,      --+->
//!  queue and rate    |                jitter and loss           |
//! ```

mod netem;
mod path;
mod sniffer;
mod wiring;

use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use lightlag_event::LinkCounters;
use lightlag_node_agent::clock::{Clock, WallTime};
use lightlag_plan::{HostError, OrCannot};
use nix::sched::{CloneFlags, unshare};

use self::path::{Path, Sockets};
use self::sniffer::Sniffer;
pub use self::wiring::probe;
use super::netlink::Netlink;
use super::network::Network;
use super::observer::Observer;
use super::sampler::Audit;
use super::switchboard::State;
use super::thread::{FirstFailure, Thread, lock};
use super::{Links, namespace};

/// How long before a contact its gate starts to hold packets for it rather than drop them.
///
/// A switch that is late by no more than the scenario tolerates then loses nothing.
pub fn warning(network: &Network) -> Duration {
    let directions = u32::try_from(network.directions.len()).unwrap_or(u32::MAX);
    let tolerated = network.scenario.tolerance.lateness.min(Duration::from_millis(100));
    tolerated + Duration::from_micros(50) * directions
}

pub struct KernelLinks {
    network: Arc<Network>,
    paths: Vec<Mutex<Path>>,
    nodes: Vec<Mutex<Netlink>>,
    hub: Mutex<Netlink>,
    /// Kept open so that `nsenter` can find the hub among the process's descriptors.
    _hub_namespace: File,
    /// Until it starts.
    sniffer: Mutex<Option<Sniffer>>,
    clock: OnceLock<Clock>,
    audit: Arc<Mutex<Audit>>,
}

pub fn create(
    network: &Arc<Network>,
    namespaces: &[BorrowedFd<'_>],
    states: &[State],
    observer: &Observer,
) -> Result<KernelLinks, HostError> {
    let open_hub = || {
        unshare(CloneFlags::CLONE_NEWNET)?;
        probe().map_err(io::Error::other)?;
        let namespace = File::open("/proc/thread-self/ns/net")?;
        Ok((Netlink::open()?, namespace, Sniffer::open(network, observer.clone())?))
    };
    let (mut hub, hub_namespace, sniffer) =
        crate::host::on_own_thread(open_hub).or_cannot("set up the links' network namespace")?;
    hub.ask(wiring::hub(network, namespaces)).or_cannot("create the veth pairs")?;
    let nodes = namespace::in_each(namespaces, |node| {
        let name = &network.scenario.nodes[node].name;
        let set_up_node =
            |mut netlink: Netlink| netlink.ask(wiring::node(network, node)).map(|_| netlink);
        let netlink = Netlink::open().and_then(set_up_node);
        netlink.map(Mutex::new).or_cannot(format_args!("set up the interfaces of node {name}"))
    })?;
    let links = KernelLinks {
        network: Arc::clone(network),
        paths: (0..states.len()).map(|at| Mutex::new(Path::new(network, at))).collect(),
        nodes,
        hub: Mutex::new(hub),
        _hub_namespace: hub_namespace,
        sniffer: Mutex::new(sniffer),
        clock: OnceLock::new(),
        audit: Arc::default(),
    };
    for (direction, &state) in states.iter().enumerate() {
        let install = |path: &mut Path, sockets: Sockets<'_>| path.install(sockets, state);
        links.with_path(direction, install).or_cannot("set up netem")?;
    }
    Ok(links)
}

impl KernelLinks {
    fn with_path<T>(&self, direction: usize, work: impl FnOnce(&mut Path, Sockets<'_>) -> T) -> T {
        let mut path = lock(&self.paths[direction]);
        let mut sender = lock(&self.nodes[self.network.directions[direction].sender]);
        work(&mut path, Sockets { sender: &mut sender, hub: &mut lock(&self.hub) })
    }
}

impl Links for KernelLinks {
    fn start(&self, clock: Clock, failure: &FirstFailure) -> Result<Vec<Thread>, HostError> {
        self.clock.get_or_init(|| clock);
        let sniffer = lock(&self.sniffer).take();
        let start = |sniffer: Sniffer| sniffer.start(clock, Arc::clone(&self.audit), failure);
        sniffer.map(start).into_iter().collect()
    }

    /// netem does not say how late its packets are, so the audit is of the contacts' edges.
    fn switch(&self, direction: usize, state: State, late: Duration) -> io::Result<()> {
        let began = WallTime::now();
        let hold = match (state, self.clock.get()) {
            (State::Opening(contact), Some(clock)) => {
                clock.wall_time(contact.window.start).remaining()
            }
            _ => Duration::ZERO,
        };
        let is_late = late > warning(&self.network);
        self.with_path(direction, |path, sockets| path.switch(sockets, state, hold, is_late))?;
        if matches!(state, State::Open(_) | State::Closed) {
            lock(&self.audit).late((late + WallTime::now().since(began)).as_nanos() as i64, 1);
        }
        Ok(())
    }

    fn measure(&self, counters: &mut [LinkCounters], audit: &mut Audit) -> io::Result<()> {
        audit.drain(&mut lock(&self.audit));
        for (direction, counters) in counters.iter_mut().enumerate() {
            *counters = self.with_path(direction, Path::counters)?;
        }
        Ok(())
    }
}
