//! Other people's stacks, unmodified.
//!
//! An [`Adapter`] knows one stack's programs and may block on them. [`Foreign`] runs it on a thread
//! of its own, so that a slow stack never stalls the agent. Adapters report only what enters and
//! leaves the stack at its application interface; hops are read from the wire.

mod backlog;
mod command;
mod description;
mod driver;
mod dtn7;
mod files;
mod handover;
mod hardy;
mod hdtn;
mod inbox;
mod ion;
mod next_hops;
mod outside_driver;
mod probe;
mod program;
mod wall_plan;
mod worker;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::ExitStatus;
use std::time::Duration;

use lightlag_event::Label;
use lightlag_plan::{HostError, Problem};
use lightlag_scenario::{self as scenario, Flow, Node, Scenario, Submission};

use self::driver::{Foreign, Reporter};
pub use self::probe::{Probe, check, installed, probe, warnings};
use self::program::Daemon;
use super::{EpochNeeds, Site, Stack, StackError};
use crate::clock::{Clock, WallTime};
pub use crate::deprecated::in_foreign::*;

/// The adapter of each stack whose profile lists programs.
const ADAPTERS: &[Registration] = &[ion::ADAPTER, dtn7::ADAPTER, hdtn::ADAPTER, hardy::ADAPTER];

/// Over a century. Stacks add it to the date, so `forever` would overflow.
const LONGEST_LIFETIME_MS: u128 = 1 << 42;

/// The entry points of one adapter. Each `Path` is the folder of the stack's programs.
struct Registration {
    /// The name in the stack's profile.
    stack: &'static str,
    /// Writes the stack's configuration, starts it, and returns once it is ready.
    start: fn(&Site, &Node, &Path, Reporter) -> Started,
    version: fn(&Path) -> Result<String, HostError>,
    /// What the stack will not do as the scenario asks, beyond what its profile says.
    warnings: fn(&Scenario) -> Vec<Problem>,
}

type Started = Result<Box<dyn Adapter>, Error>;

/// A stack that has started and is ready.
trait Adapter: Send {
    fn epoch_needs(&self) -> EpochNeeds;

    fn begin(&mut self, clock: Clock) -> Result<(), Error>;

    fn send(&mut self, request: &Request<'_>) -> Result<(), Error>;

    /// The most wall time that the adapter itself needs for one call. The rest is the stack's.
    fn overhead(&self) -> Duration;

    /// Whether it needs the next news of this link, although its stack does not follow links.
    fn awaits_link(&self, _neighbour: &Node) -> bool {
        false
    }

    /// Called only if the stack's profile says that it follows links, or the adapter awaits this one.
    fn link_changed(&mut self, neighbour: &Node, open: bool) -> Result<(), Error>;

    /// The stack has died when one of these ends.
    fn daemons(&mut self) -> &mut [Daemon];

    /// How long [`Adapter::stop`] may take. Without any, the stack is just killed.
    fn grace(&self) -> Duration {
        Duration::ZERO
    }

    /// The run is over. It is not called when a fault kills the node.
    fn stop(&mut self) {}

    /// After a failure, copies to the node's log whatever the stack wrote elsewhere.
    fn show_log(&self) {}
}

/// Why an adapter cannot go on.
#[derive(Debug, thiserror::Error)]
enum Error {
    #[error("{0} ended ({1})")]
    Ended(String, ExitStatus),
    #[error("{0} has died")]
    Died(String),
    #[error("{0} failed ({1})")]
    Failed(String, ExitStatus),
    #[error("{0} within {limit} s", limit = program::TIMEOUT.as_secs())]
    TimedOut(String),
    /// The stack runs, and did not do as it was asked.
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Host(#[from] HostError),
}

impl Error {
    /// For a connection to `name` that has closed. If its process is ending, that says more, so
    /// this first leaves time for it to be seen. A call waits less than a thread that only reads.
    fn hung_up(name: &str, wait: Duration) -> Self {
        WallTime::now().after(wait).sleep();
        Self::Refused(format!("{name} closed its connection to the testbed"))
    }
}

/// The waits of [`Error::hung_up`].
const IN_CALL: Duration = Duration::from_millis(200);
const IN_READER: Duration = Duration::from_secs(1);

/// A payload for a stack to send.
struct Request<'a> {
    label: Label,
    flow: &'a Flow,
    submission: Submission,
    /// The lifetime in wall time, by which foreign stacks live.
    lifetime: Duration,
}

impl Request<'_> {
    fn payload(&self) -> Vec<u8> {
        self.label.payload(self.submission.size.0 as usize)
    }

    fn lifetime_ms(&self) -> u64 {
        self.lifetime.as_millis().clamp(1, LONGEST_LIFETIME_MS) as u64
    }

    fn source(&self, site: &Site) -> String {
        format!("ipn:{}.{}", site.node, sending_service(site, self.flow))
    }

    fn destination(&self) -> String {
        format!("ipn:{}.{}", self.submission.to, self.flow.services[1])
    }
}

/// Starts the node's stack, and returns once it is ready.
pub fn start(site: Site) -> Result<impl Stack, StackError> {
    let node = site.scenario.node(site.node).cloned();
    let node = node.ok_or_else(|| StackError(format!("the scenario has no node {}", site.node)))?;
    let started = Foreign::start(site.clone(), |reporter| match &node.stack {
        scenario::Stack::Command(hooks) => command::start(&site, &node, hooks, reporter),
        scenario::Stack::Driver(driver) => outside_driver::start(&site, &node, driver, reporter),
        stack => {
            let (adapter, programs) = probe::locate(&stack.profile(), stack.path())?;
            (adapter.start)(&site, &node, &programs, reporter)
        }
    });
    started.map_err(|error| StackError(error.to_string()))
}

/// The service numbers on which the node receives, in order.
fn receiving_services(site: &Site) -> Vec<u32> {
    let is_for_node = |flow: &&Flow| flow.batches().any(|(bundle, ..)| bundle.to == site.node);
    let flows = site.scenario.flows.iter().filter(is_for_node);
    flows.map(|flow| flow.services[1]).collect::<BTreeSet<_>>().into_iter().collect()
}

/// The service from which the node sends `flow`: the flow's own, unless the user's application has it.
fn sending_service(site: &Site, flow: &Flow) -> u32 {
    let taken = site.scenario.node(site.node).map_or(&[][..], |node| &node.endpoints);
    let mut choices = [flow.services[0]].into_iter().chain(1..);
    choices.find(|service| !taken.contains(service)).unwrap_or_default()
}

/// The sizes of the scenario's payloads.
fn payload_sizes(scenario: &Scenario) -> impl Iterator<Item = u64> {
    scenario.flows.iter().flat_map(Flow::batches).map(|(bundle, ..)| bundle.size.0)
}

/// The first link from a node with the one stack to a node with the other.
fn meeting<'a>(scenario: &'a Scenario, stacks: [&str; 2]) -> Option<[&'a Node; 2]> {
    let ends = scenario
        .links
        .iter()
        .filter_map(|it| Some([scenario.node(it.from)?, scenario.node(it.to)?]));
    ends.into_iter().find(|ends| ends.map(|node| node.stack.name()) == stacks)
}

/// Each neighbour, with the link to it.
fn neighbours(site: &Site) -> impl Iterator<Item = (&Node, &scenario::Link)> {
    let links = site.scenario.links_from(site.node).iter();
    links.filter_map(|link| Some((site.scenario.node(link.to)?, link)))
}
