//! A bundle's best route, within its flow's restrictions and its lifetime.

use std::sync::Arc;

use lightlag_event::FlowId;
use lightlag_plan::{Contact, PlanTime, Window};
use lightlag_routing::{BestArrival, ContactGraph, Journey};
use lightlag_scenario::{Restriction, Submission};

use super::PostRunChecks;
use crate::network::Network;

pub struct BestRoutes<'a> {
    network: &'a Network,
    contacts: &'a Arc<ContactGraph>,
    /// One for each distinct set of restrictions.
    searches: Vec<(&'a [Restriction], BestArrival)>,
}

impl<'a> BestRoutes<'a> {
    pub fn new(network: &'a Network, post_run: &'a PostRunChecks) -> Self {
        Self { network, contacts: &post_run.contacts, searches: Vec::new() }
    }

    pub fn find(
        &mut self,
        flow: FlowId,
        bundle: &Submission,
        created: PlanTime,
    ) -> Option<Journey<'_>> {
        let restrictions = &self.network.scenario.flow(flow)?.restrictions[..];
        let known = self.searches.iter().position(|(known, _)| *known == restrictions);
        let index = known.unwrap_or_else(|| {
            let mut graph = Arc::clone(self.contacts);
            let carries = |node| {
                self.network
                    .index(node)
                    .is_some_and(|it| self.network.profile(it).carries_bundles())
            };
            let usable = |it: &&Contact| {
                carries(it.from) && carries(it.to) && self.network.permits(flow, it)
            };
            if !graph.contacts().all(|it| usable(&it)) {
                graph =
                    Arc::new(ContactGraph::new(graph.contacts().filter(usable), Window::ALWAYS));
            }
            self.searches.push((restrictions, BestArrival::new(graph)));
            self.searches.len() - 1
        });
        let best = self.searches[index].1.find(bundle.from, bundle.to, created, bundle.size);
        best.filter(|best| best.arrival <= created + bundle.lifetime)
    }
}
