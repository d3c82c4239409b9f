//! The software under test in a node: one adapter for each kind, behind one trait.

mod builtin;
pub mod foreign;
mod plain;

use std::os::fd::BorrowedFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use lightlag_event::{Event, Label};
use lightlag_node::SharedPlan;
use lightlag_plan::{NodeId, PlanTime};
use lightlag_scenario::{Scenario, StackKind};
use serde::{Deserialize, Serialize};

use crate::clock::Clock;

/// What an adapter starts from. Its standard output and error already go to the node's log.
#[derive(Clone)]
pub struct Site {
    /// The scenario of the run.
    pub scenario: Arc<Scenario>,
    /// The plan as built-in nodes route on it. It is made before they fork, so they share one copy.
    pub briefing: Arc<SharedPlan>,
    /// The node in which the stack runs.
    pub node: NodeId,
    /// The node's working folder, which outlives a restart. It is also the current directory.
    pub folder: PathBuf,
    /// How many times the node has been restarted.
    pub restarts: u32,
}

/// What a stack asks of the epoch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct EpochNeeds {
    /// The wall time that it needs between learning the epoch and the epoch itself.
    pub lead: Duration,
    /// Whether the epoch must fall on a whole second of UTC.
    pub whole_second: bool,
}

/// Why a stack cannot go on, in words for the user.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StackError(pub String);

/// A stack that has started and is ready.
///
/// The agent calls [`Stack::turn`] after each group of other calls, whenever [`Stack::wake`] is
/// readable, and at the deadline that the last turn returned. Only `begin` may block for long.
pub trait Stack {
    /// What it asks of the epoch; by default nothing.
    fn epoch_needs(&self) -> EpochNeeds {
        EpochNeeds::default()
    }

    /// Gives the stack the clock, before any call below. After a restart the epoch is in the past.
    fn begin(&mut self, clock: Clock) -> Result<(), StackError>;

    /// Creates the bundle that [`Scenario::submission`] describes.
    fn send(&mut self, label: Label, events: &mut Vec<Event>) -> Result<(), StackError>;

    /// The link towards `neighbour` opened or closed, in fact rather than in the plan.
    fn link_changed(&mut self, neighbour: NodeId, open: bool) -> Result<(), StackError>;

    /// Does whatever is due, and says when to call again. An error means that the stack has died.
    fn turn(&mut self, events: &mut Vec<Event>) -> Result<Option<PlanTime>, StackError>;

    /// Readable when a turn has work to do.
    fn wake(&self) -> Option<BorrowedFd<'_>>;

    /// Reports its last events. Its processes end with the node's PID namespace.
    fn stop(&mut self, events: &mut Vec<Event>);
}

/// Starts a stack of the given kind, and returns once it is ready.
pub(crate) fn start(kind: StackKind, site: Site) -> Result<Box<dyn Stack>, StackError> {
    Ok(match kind {
        StackKind::Builtin => Box::new(builtin::start(site)?),
        StackKind::Foreign => Box::new(foreign::start(site)?),
        StackKind::PlainIp => Box::new(plain::Plain),
    })
}
