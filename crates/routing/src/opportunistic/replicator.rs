//! What the routers that never plan have in common.

use lightlag_event::{BundleId, RoutingEffort};
use lightlag_plan::seed::scramble;
use lightlag_plan::{NodeId, PlanTime};

use super::Opportunist;
use crate::{
    Context, Decision, Explanation, Otherwise, PlanChange, Queues, Request, Result, Router,
};

/// A router that stores every bundle, and leaves it to an [`Opportunist`] who gets a copy.
pub(super) struct Replicator<T> {
    pub opportunist: T,
    /// Who gets a copy, as a sentence.
    pub rule: &'static str,
}

impl<T: Opportunist + Send> Router for Replicator<T> {
    fn route(&mut self, _: &Request, _: &dyn Queues, out: &mut Decision) -> Result<()> {
        out.clear();
        out.otherwise = Otherwise::AwaitEncounter;
        Ok(())
    }

    fn change_plan(&mut self, _: PlanTime, _: &PlanChange) {}

    fn explain(&mut self, _: &Request, _: &dyn Queues) -> Result<Explanation> {
        Ok(Explanation { routes: Vec::new(), rule: format!("It plans no route. {}", self.rule) })
    }

    fn effort(&self) -> RoutingEffort {
        RoutingEffort::default()
    }

    fn opportunist(&mut self) -> Option<&mut dyn Opportunist> {
        Some(&mut self.opportunist)
    }
}

/// A seeded order of bundles that is new at each encounter, so that short contacts starve none.
pub(super) struct Shuffle(u64);

impl Shuffle {
    pub fn new(context: &Context) -> Self {
        Self(scramble(scramble(context.seed) ^ context.node.0))
    }

    pub fn again(&mut self, neighbour: NodeId) {
        self.0 = scramble(self.0 ^ neighbour.0);
    }

    /// The creation time is left out: it differs between a run and a simulation.
    pub fn rank(&self, bundle: BundleId) -> u64 {
        scramble(scramble(self.0 ^ bundle.source.0) ^ bundle.sequence)
    }
}
