//! The `user` engine: threads that move packets between TUN devices.

mod carrier;
mod frame;
mod lane;
mod moderation;
mod poller;
mod store;
mod tun;
mod worker;

use std::io;
use std::os::fd::BorrowedFd;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lightlag_event::LinkCounters;
use lightlag_node_agent::clock::{Clock, virtual_time};
use lightlag_plan::{HostError, OrCannot};

use self::carrier::Carriers;
pub use self::carrier::warning;
use self::tun::Tun;
use self::worker::{Remote, Worker};
use super::netlink::Netlink;
use super::network::Network;
use super::observer::Observer;
use super::sampler::Audit;
use super::switchboard::State;
use super::thread::{FirstFailure, Thread, lock};
use super::{Links, interface, namespace};

/// From this many bits a wall second, a link's packets cross the TUN devices in large frames.
const OFFLOAD_RATE: f64 = 500e6;
const MOST_WORKERS: usize = 8;

pub struct UserLinks {
    network: Arc<Network>,
    carriers: Vec<Mutex<Carriers>>,
    /// They outlive the workers, or the kernel would count the run's last packets as dropped.
    _devices: Vec<Arc<Tun>>,
    /// Until they start.
    workers: Mutex<Vec<Worker>>,
    remotes: Vec<Remote>,
    /// Each direction's worker.
    shares: Vec<usize>,
    /// As the workers last gave them, without what the kernel dropped.
    carried: Mutex<Vec<LinkCounters>>,
}

pub fn create(
    network: &Arc<Network>,
    namespaces: &[BorrowedFd<'_>],
    states: &[State],
    observer: &Observer,
) -> Result<UserLinks, HostError> {
    // The kernel changes a carrier in its own time, for which a virtual clock would not wait.
    let may_drop_carrier = !virtual_time::is_followed() && carrier::drops_are_counted(network)?;
    let nodes = namespace::in_each(namespaces, |node| {
        let name = &network.scenario.nodes[node].name;
        set_up_node(network, node, states, observer, may_drop_carrier)
            .or_cannot(format_args!("create the TUN interfaces of node {name}"))
    })?;
    let (carriers, devices): (Vec<_>, Vec<_>) = nodes.into_iter().unzip();
    let devices: Vec<_> = devices.into_iter().flatten().map(Arc::new).collect();

    let shares = share_out(network);
    let count = shares.iter().max().map_or(0, |last| last + 1);
    let create_worker = |worker| {
        let own = (0..shares.len()).filter(|&direction| shares[direction] == worker);
        Worker::new(network, own, &devices, observer.clone()).or_cannot("set up the link engine")
    };
    let (workers, remotes) =
        (0..count).map(create_worker).collect::<Result<(Vec<_>, Vec<_>), _>>()?;
    Ok(UserLinks {
        network: Arc::clone(network),
        carriers: carriers.into_iter().map(Mutex::new).collect(),
        _devices: devices,
        workers: Mutex::new(workers),
        remotes,
        carried: Mutex::new(vec![LinkCounters::default(); shares.len()]),
        shares,
    })
}

/// Gives the calling thread's namespace one device for each of the node's neighbours.
fn set_up_node(
    network: &Network,
    node: usize,
    states: &[State],
    observer: &Observer,
    may_drop_carrier: bool,
) -> io::Result<(Carriers, Vec<Tun>)> {
    let mut carriers = Carriers::new(network, node, Netlink::open()?);
    let mut requests = Vec::from(interface::loopback(&network.scenario.nodes[node]));
    let mut devices = Vec::new();
    for direction in network.leaving(node) {
        let way = &network.directions[direction];
        let ends = network.ends(direction);
        // The tracker and Wireshark must see packets as they are on the wire.
        let is_fast =
            network.wall_rate(direction).max(network.wall_rate(way.reverse)) >= OFFLOAD_RATE;
        let device = Tun::open(&ends[1].interface, is_fast && !observer.watches(direction))?;
        requests.extend(device.tuning(way.link.mtu, network.directions.len()));
        let keeps_carrier = observer.tracks(direction) || !may_drop_carrier;
        requests.push(carriers.add(device.index(), states[direction], keeps_carrier));
        requests.extend(interface::connect(device.index(), ends));
        devices.push(device);
    }
    carriers.netlink().ask(requests)?;
    Ok((carriers, devices))
}

/// Deals the links out, fastest first, to a worker for every two cores: the nodes need the rest.
///
/// Both directions share a worker, so an acknowledgement never has to wake another thread.
fn share_out(network: &Network) -> Vec<usize> {
    let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get());
    let workers = (cores / 2).clamp(1, MOST_WORKERS);
    let reverse = |direction: usize| network.directions[direction].reverse;
    let mut pairs: Vec<_> = (0..network.directions.len())
        .filter(|&direction| direction < reverse(direction))
        .map(|at| (at, network.wall_rate(at) + network.wall_rate(reverse(at))))
        .collect();
    pairs.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    let mut shares = vec![0; network.directions.len()];
    for (turn, (direction, _)) in pairs.into_iter().enumerate() {
        shares[direction] = turn % workers;
        shares[reverse(direction)] = turn % workers;
    }
    shares
}

impl Links for UserLinks {
    fn start(&self, clock: Clock, failure: &FirstFailure) -> Result<Vec<Thread>, HostError> {
        let workers = std::mem::take(&mut *lock(&self.workers));
        let start = |(worker, remote): (Worker, &Remote)| {
            let remote = remote.clone();
            let work = move || worker.run(clock).or_cannot("move packets");
            Thread::spawn("link-worker", failure, move || remote.stop(), work)
        };
        workers.into_iter().zip(&self.remotes).map(start).collect()
    }

    fn switch(&self, direction: usize, state: State, late: Duration) -> io::Result<()> {
        let sender = self.network.directions[direction].sender;
        let mut carriers = lock(&self.carriers[sender]);
        if state == State::Cut || carriers.state(direction) == State::Cut {
            self.remotes[self.shares[direction]].set_cut(direction, state == State::Cut);
        }
        let switched = carriers.switch(direction, state, late);
        // A stack may be listening for changes of its interfaces.
        virtual_time::stir(sender);
        switched
    }

    fn measure(&self, counters: &mut [LinkCounters], audit: &mut Audit) -> io::Result<()> {
        let mut carried = lock(&self.carried);
        self.remotes.iter().for_each(|remote| remote.collect(&mut carried, audit));
        counters.clone_from_slice(&carried);
        self.carriers.iter().try_for_each(|carriers| lock(carriers).add_drops(counters))
    }
}
