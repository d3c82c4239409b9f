//! Running totals of links and nodes, at intervals.

use lightlag_event::{Happening, LinkCounters};
use lightlag_plan::Span;
use lightlag_scenario::Scenario;

use super::Simulation;

const SAMPLES_PER_RUN: i64 = 100;

/// The last sample of each link and node. An unchanged one is not emitted again.
pub(super) struct Samples {
    pub period: Span,
    links: Vec<LinkCounters>,
    nodes: Vec<Option<Happening>>,
}

impl Samples {
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            period: Span::from_nanos(scenario.window.length().nanos() / SAMPLES_PER_RUN + 1),
            links: vec![LinkCounters::default(); scenario.links.len()],
            nodes: vec![None; scenario.nodes.len()],
        }
    }
}

impl Simulation<'_> {
    pub(super) fn sample(&mut self) {
        for index in 0..self.channels.len() {
            let channel = &self.channels[index];
            if self.samples.links[index] != channel.counters {
                self.samples.links[index] = channel.counters.clone();
                let (from, to) = (channel.link.from, channel.link.to);
                let counters = channel.counters.clone().into();
                self.emit(Happening::LinkSample { from, to, counters });
            }
        }
        (0..self.nodes.len()).for_each(|position| self.sample_node(position));
    }

    pub(super) fn sample_node(&mut self, position: usize) {
        let Some(node) = &self.nodes[position].node else { return };
        let sample = node.sample(self.now).what;
        if self.samples.nodes[position].replace(sample.clone()).as_ref() != Some(&sample) {
            self.emit(sample);
        }
    }
}
