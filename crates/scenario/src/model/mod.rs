//! A scenario once it is read, checked and resolved: no defaults, names or files are left to look up.

mod expectation;
mod link;
mod node;
mod traffic;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use lightlag_plan::{ContactPlan, NodeId, PlanTime, Window};
use serde::{Deserialize, Serialize};

pub use expectation::*;
pub use link::*;
pub use node::*;
pub use traffic::*;

/// Everything that a run or a simulation needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    /// Shown in results.
    pub name: String,
    /// The absolute folder that the scenario's relative paths start from.
    pub folder: PathBuf,
    /// The part of the plan that runs.
    pub window: Window,
    /// Whether a run may end early, once nothing is left to do. The default without a `duration`.
    pub open_ended: bool,
    /// Routers plan up to here, which may be long after the run ends. Never infinite.
    pub horizon: PlanTime,
    /// Plan seconds per wall second.
    pub time_scale: f64,
    /// What a run with real packets lives by. On a virtual clock, `time_scale` is 1.
    pub clock: ClockKind,
    /// The processor time that one process may use while a virtual clock stands still.
    pub spin_limit: std::time::Duration,
    /// The source of all randomness.
    pub seed: u64,
    /// How far the emulator may stray.
    pub tolerance: Tolerance,
    /// Sorted by id.
    pub nodes: Vec<Node>,
    /// Both directions of every pair that has a contact in either, sorted by `(from, to)`.
    pub links: Vec<Link>,
    /// What routers are told. It has no contact of a discovered link.
    pub planned: ContactPlan,
    /// What links do: faults are already taken out. Link types are numbered as in `planned`.
    pub actual: ContactPlan,
    /// Indexed by [`lightlag_event::FlowId`].
    pub flows: Vec<Flow>,
    /// What goes wrong without the routers being told.
    pub faults: Vec<Fault>,
    /// In order of time.
    pub plan_updates: Vec<PlanUpdate>,
    /// Shell commands to run inside nodes.
    pub commands: Vec<Command>,
    /// What the run must show to pass.
    pub expectations: Vec<Expectation>,
    /// The files that it was read from, which its results must not replace.
    #[serde(default)]
    pub sources: Sources,
}

/// Absolute paths. They play no part when scenarios are compared.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sources(pub(crate) Vec<OsString>);

impl Sources {
    /// The scenario's own file, and the plans and tables that it names.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(Path::new)
    }
}

impl PartialEq for Sources {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Scenario {
    /// A node's position in `nodes`.
    pub fn index_of(&self, id: NodeId) -> Option<usize> {
        self.nodes.binary_search_by_key(&id, |node| node.id).ok()
    }

    /// The node with this ipn number.
    pub fn node(&self, id: NodeId) -> Option<&Node> {
        self.index_of(id).map(|index| &self.nodes[index])
    }

    /// The node with exactly this name.
    pub fn node_named(&self, name: &str) -> Option<&Node> {
        self.nodes.iter().find(|node| node.name == name)
    }

    /// One direction of the link between two neighbours.
    pub fn link(&self, from: NodeId, to: NodeId) -> Option<&Link> {
        let index = self.links.binary_search_by_key(&(from, to), |link| (link.from, link.to));
        index.ok().map(|index| &self.links[index])
    }

    /// One link for each neighbour of `node`.
    pub fn links_from(&self, node: NodeId) -> &[Link] {
        let first = self.links.partition_point(|link| link.from < node);
        let end = self.links.partition_point(|link| link.from <= node);
        &self.links[first..end]
    }
}

/// The time that the processes of a run live by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum ClockKind {
    /// The host's.
    #[default]
    Wall,
    /// One that stands still while anything can run, and jumps when nothing can.
    Virtual,
}

impl ClockKind {
    /// As a scenario writes it.
    pub fn name(self) -> &'static str {
        crate::vocabulary::word_for(crate::vocabulary::CLOCKS, self)
    }
}

/// How far the emulator may stray before a run says nothing about the routing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tolerance {
    /// The bound on the 99th percentile of packet lateness, in wall time.
    pub lateness: std::time::Duration,
    /// Packets that the emulator itself may drop.
    pub drops: u64,
}

/// Something that goes wrong without the routers being told.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Fault {
    /// Neither direction carries anything.
    Link {
        /// The ends of the link.
        between: [NodeId; 2],
        /// When it is out.
        window: Window,
    },
    /// The node is killed, with its links cut, and started afresh when the window ends.
    Node {
        /// The node that fails.
        node: NodeId,
        /// When it is down.
        window: Window,
    },
}

/// A shell command to run inside a node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Command {
    /// Safe as a file name, and unique within the node.
    pub name: String,
    /// Where it runs.
    pub node: NodeId,
    /// When it starts.
    pub at: PlanTime,
    /// Given to `sh -c`.
    pub run: String,
}
