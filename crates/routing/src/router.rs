//! The one trait behind which every algorithm stands.

use std::sync::Arc;

use lightlag_event::RoutingEffort;
use lightlag_plan::{NodeId, PlanTime};

use crate::opportunistic::Opportunist;
use crate::{
    Booking, ContactGraph, Decision, Explanation, Framings, Launcher, PlanChange, Queues, Request,
    Result,
};

/// One node's routing algorithm. Time never goes backwards from one call to the next.
pub trait Router: Send {
    /// Overwrites `decision`, and books what it decides. The bundle is never for the node itself.
    fn route(
        &mut self,
        request: &Request,
        queues: &dyn Queues,
        decision: &mut Decision,
    ) -> Result<()>;

    /// A bundle has left its queue.
    fn release(&mut self, _booking: Booking, _how: Departure) {}

    /// The node has learnt of a change of plan, or a discovered contact has opened or closed.
    /// Bookings on a removed contact are still released as usual.
    fn change_plan(&mut self, now: PlanTime, change: &PlanChange);

    /// The routes that it would choose from. Nothing is booked.
    fn explain(&mut self, request: &Request, queues: &dyn Queues) -> Result<Explanation>;

    /// The work that it has done so far.
    fn effort(&self) -> RoutingEffort;

    /// Whether the node should report, as a change of plan, a link that is down during a planned
    /// contact. Otherwise the bundles queued for it wait for their forfeit time.
    fn heeds_outages(&self) -> bool {
        false
    }

    /// Its part that hands out copies as neighbours are met, if it has one.
    fn opportunist(&mut self) -> Option<&mut dyn Opportunist> {
        None
    }
}

/// How a bundle left its queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Departure {
    /// Its transmission began. What was booked for it further on stays booked.
    Sent,
    /// It was taken back, to be routed again or discarded.
    Withdrawn,
}

/// What a router is built from.
#[derive(Clone)]
pub struct Context<'a> {
    /// The node that it routes for.
    pub node: NodeId,
    /// The planned contacts. A router copies them only if it has to change them.
    pub graph: Arc<ContactGraph>,
    /// The scenario's seed.
    pub seed: u64,
    /// Without `framings`, every link is taken to run LTP with this MTU.
    pub mtu: u16,
    /// The convergence layer and MTU of each link.
    pub framings: Option<Framings>,
    /// Needed only by a router that is another program.
    pub launcher: Option<&'a dyn Launcher>,
}

impl Context<'_> {
    /// LTP with an MTU of 1,500 on every link, seed 0 and no launcher.
    pub fn new(node: NodeId, graph: Arc<ContactGraph>) -> Self {
        Self { node, graph, seed: 0, mtu: 1500, framings: None, launcher: None }
    }

    pub(crate) fn framings(&self) -> Framings {
        self.framings.clone().unwrap_or_else(|| Framings::ltp(self.mtu))
    }
}

/// A router could not be built or has failed. The run then says nothing about the routing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RouterError(pub String);
