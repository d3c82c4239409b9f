//! The bundle agent. This file has its state and its interface to the driver; each of the others
//! has one of its procedures.

mod alarms;
mod applications;
mod contacts;
mod custody;
mod delivery;
mod encounters;
mod forwarding;
mod holding;
mod placement;
mod plan_updates;
mod reception;
mod refusals;
mod status;
mod transmission;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use lightlag_event::{Event, Happening, Priority};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_routing::{Decision, Router, RouterError};
use lightlag_scenario::Scenario;
use lightlag_wire::Encoded;

use crate::bundle_set::BundleSet;
use crate::codec::Codec;
use crate::neighbour::{Neighbours, Peer};
use crate::slab::{List, Slot};
use crate::store::Store;
use crate::{Bundle, SharedPlan, StoreChange, Unreadable};
pub use transmission::{Transfer, TransferId};

/// Emits the event `$kind` about a bundle, with the fields that name the node and the bundle filled
/// in. Administrative records are not traffic, and have no events.
macro_rules! report {
    ($node:ident, $bundle:expr, $kind:ident { $($fields:tt)* }) => {{
        let (node, about) = ($node.id, $bundle);
        if !about.is(crate::bundle::Traits::ADMINISTRATIVE) {
            let (bundle, piece) = (about.id, about.piece);
            $node.emit(lightlag_event::Happening::$kind { node, bundle, piece, $($fields)* });
        }
    }};
}
use report;

/// Why a node cannot start or go on.
#[derive(Clone, Debug, thiserror::Error)]
pub enum NodeError {
    /// The scenario has no node with this id.
    #[error("the scenario has no node {0}")]
    Unknown(NodeId),
    /// Its router could not be built, or has failed.
    #[error(transparent)]
    Router(#[from] RouterError),
}

/// One built-in node. Every call that takes `now` first does whatever has become due.
pub struct Node {
    scenario: Arc<Scenario>,
    /// Its position among the scenario's nodes.
    index: usize,
    id: NodeId,
    now: PlanTime,
    codec: Codec,
    store: Store,
    neighbours: Neighbours,
    alarms: alarms::Alarms,

    router: Box<dyn Router>,
    decision: Decision,
    /// Whether the bundle that is being routed lost a route because its neighbour takes no fragments.
    needed_fragments: bool,
    /// Loose entries that are to be routed before the present call returns.
    unrouted: VecDeque<Slot>,
    /// Bundles that have no route, by destination.
    held: BTreeMap<(NodeId, Priority), List>,
    /// The critical bundles that have been here. Each is forwarded once.
    flooded: BundleSet,
    outages: contacts::Outages,
    attempts: u64,

    inbox: delivery::Inbox,
    applications: applications::Applications,
    custody: custody::Custody,
    refusals: refusals::Refusals,
    /// Those that have been made and not yet routed.
    status_reports: Vec<Bundle>,
    encounters: encounters::Encounters,
    /// The numbers of the plan updates that have been applied.
    updates: Vec<u64>,

    ready: VecDeque<Peer>,
    events: Vec<Event>,
    failure: Option<NodeError>,
}

impl Node {
    /// A node on its own. [`SharedPlan`] makes many that share one plan.
    pub fn new(scenario: Arc<Scenario>, id: NodeId, epoch_ms: u64) -> Result<Self, NodeError> {
        SharedPlan::new(scenario, epoch_ms).node(id, None)
    }

    pub(crate) fn assemble(
        scenario: Arc<Scenario>,
        index: usize,
        codec: Codec,
        router: Box<dyn Router>,
        neighbours: Neighbours,
    ) -> Self {
        let is_limited =
            neighbours.0.iter().any(|it| !it.accepts_fragments || it.largest_payload.is_some());
        let mut node = Self {
            index,
            id: scenario.nodes[index].id,
            now: scenario.window.start,
            codec,
            store: Store::new(&scenario.nodes[index]),
            neighbours,
            alarms: Default::default(),
            router,
            decision: Decision::default(),
            needed_fragments: false,
            unrouted: VecDeque::new(),
            held: BTreeMap::new(),
            flooded: BundleSet::default(),
            outages: Default::default(),
            attempts: 0,
            inbox: Default::default(),
            applications: Default::default(),
            custody: Default::default(),
            refusals: refusals::Refusals::new(is_limited),
            status_reports: Vec::new(),
            encounters: Default::default(),
            updates: Vec::new(),
            ready: VecDeque::new(),
            events: Vec::new(),
            failure: None,
            scenario,
        };
        node.expect_contacts();
        node.expect_plan_updates();
        node
    }

    /// Replaces the epoch of a node that was made before it was known, and has no bundle yet.
    pub fn set_epoch(&mut self, epoch_ms: u64) {
        self.codec = Codec::new(self.scenario.clone(), self.id, epoch_ms);
    }

    /// The bundle in BPv7, with this node as its previous node and its age at `now`.
    pub fn encode(&self, now: PlanTime, bundle: &Bundle) -> Encoded {
        self.codec.encode(now, bundle)
    }

    /// The bundle at the start of `bytes`, and its length. Its payload shares `bytes`.
    pub fn decode(
        &self,
        now: PlanTime,
        bytes: &bytes::Bytes,
    ) -> Result<(Bundle, usize), Unreadable> {
        self.codec.decode(now, bytes)
    }

    /// Moves what has happened since the last call to the end of `events`.
    #[inline]
    pub fn drain_events(&mut self, events: &mut Vec<Event>) {
        events.append(&mut self.events);
    }

    /// How the store has changed since the last call. Nothing, unless the node is set to persist.
    pub fn drain_journal(&mut self) -> impl Iterator<Item = StoreChange> {
        self.store.drain_journal()
    }

    /// The same node with a router that is made from its present one, as when a test plants a defect.
    pub fn with_router(self, wrap: impl FnOnce(Box<dyn Router>) -> Box<dyn Router>) -> Self {
        Self { router: wrap(self.router), ..self }
    }

    /// Records that a neighbour would not keep a session.
    pub fn session_failed(
        &mut self,
        now: PlanTime,
        to: NodeId,
        reason: lightlag_event::SessionFailure,
    ) {
        self.handle_timeout(now);
        self.emit(Happening::SessionFailed { node: self.id, to, reason });
    }

    /// An event with the store's occupancy and the router's work so far.
    pub fn sample(&self, now: PlanTime) -> Event {
        let (stored_bundles, stored_bytes) = self.store.occupancy();
        let (node, routing) = (self.id, self.router.effort());
        Event::new(now, Happening::NodeSample { node, stored_bundles, stored_bytes, routing })
    }

    /// Set once the router has failed. From then on every bundle is held.
    #[inline]
    pub fn failure(&self) -> Option<&NodeError> {
        self.failure.as_ref()
    }

    fn settings(&self) -> &lightlag_scenario::Node {
        &self.scenario.nodes[self.index]
    }

    #[inline]
    fn emit(&mut self, what: Happening) {
        self.events.push(Event::new(self.now, what));
    }
}
