//! What the report draws, gathered as bundles are settled and bounded however many there are.

use std::collections::BTreeMap;

use lightlag_event::Label;
use lightlag_plan::{PlanTime, Window};
use lightlag_scenario::Scenario;

use super::replay::Replay;
use super::trail::{Stay, StayId};
use crate::level::Level;
use crate::network::NodeIndex;

/// Up to this many bundles, every journey is kept. Beyond it, every nth of each flow.
const SAMPLE: u64 = 2_000;

/// Further journeys, of bundles that did not arrive or that raised a finding.
const NOTABLE: usize = 300;

/// The stays that are kept of one journey, and of all.
const STAYS_EACH: usize = 400;
const STAYS_IN_ALL: usize = 60_000;

pub struct Journey {
    pub stays: Vec<Stay>,
    /// The stay at the end of the bundle's `path`.
    pub main: StayId,
    /// Transfers that did not arrive: from which stay, to which node, and when.
    pub unarrived: Vec<(StayId, NodeIndex, PlanTime)>,
}

pub struct Sample {
    pub journeys: BTreeMap<Label, Journey>,
    /// Payload bytes at each node.
    pub storage: Vec<Level>,
    pub stride: u64,
    notable: usize,
    /// For each flow, the `seq` of the last notable journey.
    last_notable: Vec<Option<u64>>,
    stays: usize,
    /// The scenario's own flows, and how many journeys are kept of those after them.
    scheduled: u32,
    adopted: u64,
}

impl Sample {
    pub fn new(scenario: &Scenario) -> Self {
        let bundles = scenario.flows.iter().fold(0, |sum, flow| flow.count().saturating_add(sum));
        Self {
            journeys: BTreeMap::new(),
            storage: vec![Level::new(scenario.window.start); scenario.nodes.len()],
            stride: bundles.div_ceil(SAMPLE).max(1),
            notable: 0,
            last_notable: vec![None; scenario.flows.len()],
            stays: 0,
            scheduled: scenario.flows.len() as u32,
            adopted: 0,
        }
    }

    pub fn make_flows(&mut self, count: usize) {
        self.last_notable.resize(count, None);
    }

    pub fn add(&mut self, label: Label, replay: &Replay, main: StayId, notable: bool) {
        let stays = replay.trail.stays();
        for stay in stays {
            let size = stay.extent.length() as f64;
            self.storage[stay.node as usize].add(Window::new(stay.arrived, stay.until), size);
        }

        // The offset keeps a scenario of many one-bundle flows from being sampled whole.
        let mut sampled = (label.seq - 1 + u64::from(label.flow.0)).is_multiple_of(self.stride);
        // Nothing says how many bundles applications will send, so the first of theirs are kept.
        if label.flow.0 >= self.scheduled {
            sampled = self.adopted < SAMPLE;
            self.adopted += 1;
        }
        // Trouble comes in long runs of bundles that fare alike, and a few of each run tell it all.
        let last = &mut self.last_notable[label.flow.0 as usize];
        let is_new = last.is_none_or(|seq| seq.abs_diff(label.seq) > self.stride / 8);
        let notable = notable && is_new && self.notable < NOTABLE;
        if self.stays < STAYS_IN_ALL && (sampled || notable) {
            *last = notable.then_some(label.seq).or(*last);
            let journey = abridge(replay, main);
            self.notable += usize::from(!sampled);
            self.stays += journey.stays.len();
            self.journeys.insert(label, journey);
        }
    }
}

/// The first stays of a journey, and those that lead to `main`.
fn abridge(replay: &Replay, main: StayId) -> Journey {
    let all = replay.trail.stays();
    let mut stays = all[..all.len().min(STAYS_EACH)].to_vec();
    let listed = |stay: StayId| (stay as usize) < STAYS_EACH;
    let ancestors = std::iter::successors(Some(main), |&stay| replay.trail[stay].previous);
    let rest: Vec<_> = ancestors.take_while(|&stay| !listed(stay)).take(STAYS_EACH).collect();
    let mut main = rest.last().map_or(main, |&first| replay.trail[first].previous.unwrap_or(0));
    main = if listed(main) { main } else { 0 };
    for &stay in rest.iter().rev() {
        stays.push(Stay { previous: Some(main), ..replay.trail[stay] });
        main = stays.len() as StayId - 1;
    }
    let unarrived = replay.unarrived().filter(|&(stay, ..)| listed(stay)).take(STAYS_EACH);
    Journey { stays, main, unarrived: unarrived.collect() }
}
