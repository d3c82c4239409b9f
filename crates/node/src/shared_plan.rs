//! What every node is told before a run.

use std::sync::Arc;

use lightlag_plan::timeline::Timeline;
use lightlag_plan::{NodeId, Window};
use lightlag_routing::{ContactGraph, Context, Framings, Launcher};
use lightlag_scenario::Scenario;
use rustc_hash::FxHashMap;

use crate::codec::Codec;
use crate::neighbour::{Neighbour, Neighbours};
use crate::{Node, NodeError};

/// The planned contacts, arranged once for all the nodes that are made from it.
pub struct SharedPlan {
    scenario: Arc<Scenario>,
    epoch_ms: u64,
    graph: Arc<ContactGraph>,
    timelines: FxHashMap<(NodeId, NodeId), Arc<Timeline>>,
    framings: Framings,
}

impl SharedPlan {
    /// `epoch_ms` is the DTN time at which the scenario's window starts.
    pub fn new(scenario: Arc<Scenario>, epoch_ms: u64) -> Self {
        let planning = Window::new(scenario.window.start, scenario.horizon);
        let graph = Arc::new(ContactGraph::new(&scenario.planned.contacts, planning));
        let timelines = Timeline::of_plan(&scenario.planned).into_iter();
        let timelines = timelines.map(|(ends, table)| (ends, Arc::new(table))).collect();
        let framings =
            Framings::new(scenario.links.iter().map(|it| ((it.from, it.to), it.framing())));
        Self { scenario, epoch_ms, graph, timelines, framings }
    }

    /// A node with an empty store and every link down.
    ///
    /// `launcher` is needed only if its router is another program.
    pub fn node(&self, id: NodeId, launcher: Option<&dyn Launcher>) -> Result<Node, NodeError> {
        let scenario = &self.scenario;
        let index = scenario.index_of(id).ok_or(NodeError::Unknown(id))?;
        let settings = &scenario.nodes[index];
        let (graph, framings) = (self.graph.clone(), Some(self.framings.clone()));
        let context =
            Context { seed: scenario.seed, framings, launcher, ..Context::new(id, graph) };
        let router = lightlag_routing::build(&settings.router, &context)?;
        let neighbours = scenario.links_from(id).iter().map(|link| {
            let profile = scenario.node(link.to).map(|node| node.stack.profile());
            let timeline = |ends| self.timelines.get(&ends).cloned().unwrap_or_default();
            let mutual =
                link.discovered && scenario.link(link.to, id).is_some_and(|it| it.discovered);
            Neighbour::new(*link, profile, mutual, [(id, link.to), (link.to, id)].map(timeline))
        });
        let codec = Codec::new(scenario.clone(), id, self.epoch_ms);
        Ok(Node::assemble(scenario.clone(), index, codec, router, Neighbours(neighbours.collect())))
    }
}
