//! A payload's best route alone in the network, within its flow's restrictions.

use std::sync::Arc;

use lightlag_event::FlowId;
use lightlag_plan::{Contact, NodeId, PlanTime, Window};
use lightlag_routing::{BestArrival, ContactGraph, Journey};
use lightlag_scenario::{Restriction, Submission};

use crate::network::Network;

pub struct BestRoutes<'a> {
    network: &'a Network,
    contacts: Arc<ContactGraph>,
    /// One for each distinct set of restrictions.
    searches: Vec<(&'a [Restriction], BestArrival)>,
}

impl<'a> BestRoutes<'a> {
    pub fn new(network: &'a Network, contacts: &Arc<ContactGraph>) -> Self {
        Self { network, contacts: contacts.clone(), searches: Vec::new() }
    }

    /// From `from`, where it is at `ready`, however long that takes.
    pub fn find(
        &mut self,
        flow: FlowId,
        bundle: &Submission,
        from: NodeId,
        ready: PlanTime,
    ) -> Option<Journey<'_>> {
        let network = self.network;
        let restrictions = &network.scenario.flow(flow)?.restrictions[..];
        let known = self.searches.iter().position(|(known, _)| *known == restrictions);
        let index = known.unwrap_or_else(|| {
            let carries =
                |node| network.index(node).is_some_and(|it| network.profile(it).carries_bundles());
            let usable =
                |it: &&Contact| carries(it.from) && carries(it.to) && network.permits(flow, it);
            let mut graph = Arc::clone(&self.contacts);
            if !graph.contacts().all(|it| usable(&it)) {
                graph =
                    Arc::new(ContactGraph::new(graph.contacts().filter(usable), Window::ALWAYS));
            }
            self.searches.push((restrictions, BestArrival::new(graph)));
            self.searches.len() - 1
        });
        self.searches[index].1.find(from, bundle.to, ready, bundle.size)
    }
}
