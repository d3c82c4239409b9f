//! The link engines: everything between one node's interface and its neighbour's.
//!
//! An engine follows the scenario's actual contacts by itself, on threads of its own.

mod backlog;
mod capture;
mod interface;
mod kernel;
mod namespace;
mod netlink;
mod network;
mod observer;
mod priority;
mod sampler;
mod switchboard;
mod thread;
mod tracking;
mod user;

use std::io;
use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use lightlag_event::{Event, LinkCounters};
use lightlag_node_agent::clock::Clock;
use lightlag_plan::{HostError, NodeId, OrCannot};
use lightlag_scenario::Scenario;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::Sender;

pub use self::capture::{Captured, Captures};
pub use self::kernel::probe as probe_kernel;
use self::network::Network;
use self::observer::Observer;
use self::sampler::{Audit, Sampler};
use self::switchboard::{State, Switchboard, first_states};
use self::thread::{FirstFailure, Thread};

/// What carries packets between nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Kind {
    /// TUN devices and threads; needs nothing special of the kernel
    #[default]
    User,
    /// veth and netem
    Kernel,
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Kernel => "kernel",
        }
    }

    /// The most file descriptors that the engine holds at once.
    pub(crate) fn descriptors(self, scenario: &Scenario) -> usize {
        // A netlink socket for each node, a TUN device for each direction, two captures for each pair.
        let devices = if self == Self::User { scenario.links.len() } else { 0 };
        scenario.nodes.len() + devices + scenario.links.len() + 64
    }
}

/// What differs between the engines. A direction is an index into `scenario.links`.
trait Links: Send + Sync {
    /// Starts whatever threads it needs. They end when the result is dropped.
    fn start(&self, clock: Clock, failure: &FirstFailure) -> Result<Vec<Thread>, HostError>;

    /// Puts one direction in a new state, `late` after that was due.
    fn switch(&self, direction: usize, state: State, late: Duration) -> io::Result<()>;

    /// Brings `counters` up to date, and adds to `audit` what it has measured since the last call.
    fn measure(&self, counters: &mut [LinkCounters], audit: &mut Audit) -> io::Result<()>;
}

/// Dropping it stops its threads. The interfaces go with their namespaces.
pub struct Engine {
    /// In the order in which they stop: those that feed another come first.
    threads: Vec<Thread>,
    tracker: Option<Thread>,
    /// The folder for captures.
    pcap: Option<PathBuf>,
    observer: Observer,
    sampler: Arc<Sampler>,
    switchboard: Arc<Switchboard>,
    /// How long before a contact the engine gets ready for it.
    warning: Duration,
    links: Arc<dyn Links>,
    network: Arc<Network>,
    failure: FirstFailure,
}

impl Engine {
    /// Brings up loopback, and creates every interface, address and route.
    ///
    /// `namespaces` are the nodes' network namespaces, in the order of `scenario.nodes`.
    pub fn create(
        kind: Kind,
        scenario: Arc<Scenario>,
        namespaces: &[BorrowedFd<'_>],
        captures: Option<Captures>,
    ) -> Result<Self, HostError> {
        let observer = Observer::new(&scenario, captures.as_ref());
        let pcap = captures.map(|captures| captures.folder);
        if let Some(folder) = &pcap {
            std::fs::create_dir_all(folder)
                .or_cannot(format_args!("create {}", folder.display()))?;
        }
        let network = Arc::new(Network::new(scenario));
        let warning = match kind {
            Kind::User => user::warning(&network),
            Kind::Kernel => kernel::warning(&network),
        };
        // Nothing can be timed before there is a clock, so no contact is `Opening` yet.
        let states = first_states(&network, Duration::ZERO);
        let links: Arc<dyn Links> = match kind {
            Kind::User => Arc::new(user::create(&network, namespaces, &states, &observer)?),
            Kind::Kernel => Arc::new(kernel::create(&network, namespaces, &states, &observer)?),
        };
        Ok(Self {
            threads: Vec::new(),
            tracker: None,
            pcap,
            sampler: Arc::new(Sampler::new(&network, &links, observer.clone())),
            observer,
            switchboard: Arc::new(Switchboard::new(&links, states)),
            warning,
            links,
            network,
            failure: FirstFailure::default(),
        })
    }

    /// The wall time that the engine needs between [`Engine::start`] and the epoch.
    pub fn lead(&self) -> Duration {
        let states = first_states(&self.network, self.warning);
        let is_needed = states.iter().any(|state| matches!(state, State::Opening(_)));
        if is_needed { self.warning } else { Duration::ZERO }
    }

    /// Begins to follow the schedule, and to send samples and the tracker's events to `events`.
    pub fn start(&mut self, clock: Clock, events: &Sender<Vec<Event>>) -> Result<(), HostError> {
        let Self { network, observer, failure, .. } = &*self;
        let mut threads = self.links.start(clock, failure)?;
        threads.insert(0, self.switchboard.follow(network, self.warning, clock, failure)?);
        threads.insert(1, self.sampler.start(events.clone(), clock, failure)?);
        if let Some((backlog, folder)) = observer.captured.as_ref().zip(self.pcap.clone()) {
            threads.push(capture::start(backlog, folder, network, clock, failure)?);
        }
        let tracker = tracking::start(&network.scenario, observer, events.clone(), clock, failure)?;
        (self.threads, self.tracker) = (threads, Some(tracker));
        Ok(())
    }

    /// Cuts both directions by hand, or gives them back to their schedule. What is in flight
    /// still arrives.
    pub fn set_cut(&self, [a, b]: [NodeId; 2], is_cut: bool) {
        for direction in [(a, b), (b, a)].map(|(from, to)| self.network.direction(from, to)) {
            let done = direction.map_or(Ok(()), |at| self.switchboard.set_cut(at, is_cut));
            self.failure.check(done.or_cannot("switch a link"));
        }
    }

    /// Completes when the engine cannot go on, as when the disk is too full for a capture.
    pub fn failure(&self) -> impl Future<Output = HostError> + use<> {
        let failure = Arc::clone(&self.failure.0);
        async move { failure.wait().await.clone() }
    }

    /// Returns the last sample of every link and of the engine's fidelity, and its first failure.
    ///
    /// It blocks until the tracker's last events are taken.
    pub fn stop(mut self) -> (Vec<Event>, Option<HostError>) {
        self.threads.clear();
        let samples = self.failure.check(self.sampler.last_samples()).unwrap_or_default();
        self.tracker = None;
        if let Some(left_out @ 1..) = self.observer.captured.as_ref().map(|it| it.left_out()) {
            tracing::warn!("the disk was too slow: the captures lack {left_out} packets");
        }
        (samples, self.failure.0.get().cloned())
    }
}
