//! The bundle table: a small record for each bundle, and an event history for each one under way.

mod copies;
mod history;
mod intern;
mod itinerary;
mod observation;
mod parts;
mod reason;
mod record;
mod register;
mod replay;
mod sample;
mod settle;
mod settlement;
mod stops;
mod trail;

use lightlag_event::{Label, Piece};
use lightlag_plan::{Bytes, PlanTime};
use lightlag_scenario::Submission;

pub use history::{Action, Step};
pub use itinerary::{Exit, Itinerary, Stop};
pub use observation::{Observation, Observations};
pub use reason::{CopyState, Obstacle, Reason};
pub use record::Record;
pub use register::Register;
pub use sample::{Journey, Sample};

use crate::network::{Network, NodeIndex, UNSEEN};
use crate::{Fate, FlowState};
use history::History;
use intern::Interned;
use itinerary::Itineraries;
use parts::Extent;
use record::Identity;
use replay::Replay;

/// How far back a history is searched while the run goes on. One in fragments may be very long.
const RECENT_STEPS: usize = 64;

/// The empty path has the number 0.
pub type Paths = Interned<Vec<NodeIndex>>;

pub struct BundleTable {
    pub register: Register,
    pub paths: Paths,
    /// [`Reason::Delivered`] has the number 0.
    pub reasons: Interned<Reason>,
    pub observations: Observations,
    pub sample: Sample,
    pub itineraries: Itineraries,
    /// They count the bundles that are delivered or settled.
    pub flows: Vec<FlowState>,
    pub created: u64,
    pub delivered: u64,
    histories: Vec<History>,
    /// How many open histories call for a look at every one.
    thorough_at: usize,
    extents: Interned<Extent>,
    replay: Replay,
    path: Vec<NodeIndex>,
}

impl BundleTable {
    pub fn new(network: &Network) -> Self {
        Self {
            register: Register::new(network),
            paths: Interned::new(Vec::new()),
            reasons: Interned::new(Reason::Delivered),
            observations: Observations::default(),
            sample: Sample::new(&network.scenario),
            itineraries: Itineraries::new(network),
            flows: vec![FlowState::default(); network.scenario.flows.len()],
            created: 0,
            delivered: 0,
            histories: Vec::new(),
            thorough_at: 0,
            extents: Interned::new(Extent { start: 0, end: 0 }),
            replay: Replay::default(),
            path: Vec::new(),
        }
    }

    /// Makes room for the flows that applications have added.
    pub fn make_flows(&mut self, network: &Network) {
        let count = network.scenario.flows.len();
        self.flows.resize_with(count, FlowState::default);
        self.register.make_flows(count);
        self.sample.make_flows(count);
    }

    /// The bundle's record. The first event about a bundle opens it.
    pub fn open(&mut self, label: Label, submission: &Submission) -> &mut Record {
        let record = self.register.place(label);
        if record.identity == Identity::Vacant {
            record.identity = Identity::Anonymous;
            record.created = submission.at;
            record.history = self.histories.len() as u32;
            self.histories.push(History::new(label, submission.at));
            self.created += 1;
        }
        record
    }

    /// Opens every bundle that was due before `now`, whether or not its stack took it.
    pub fn open_all_due(&mut self, network: &Network, now: PlanTime) {
        for flow in self.register.flow_ids() {
            let labels = (1..).map(|seq| Label { flow, seq });
            let all = labels.map_while(|label| Some((label, network.scenario.submission(label)?)));
            for (label, submission) in all.take_while(|(_, submission)| submission.at < now) {
                self.open(label, &submission);
            }
        }
    }

    pub fn hand_over(&mut self, label: Label, at: PlanTime) {
        if let Some(history) = self.histories.get_mut(self.register[label].history as usize) {
            (history.handed_over, history.provisional) = (Some(at), None);
        }
    }

    /// When its lifetime began. Until that is known, it is when it was due.
    pub fn handed_over(&self, label: Label) -> PlanTime {
        let record = &self.register[label];
        let history = self.histories.get(record.history as usize);
        history.and_then(|history| history.handed_over).unwrap_or(record.created)
    }

    /// When `node` last got the bundle, or a part of it.
    pub fn there_since(&self, label: Label, node: NodeIndex) -> PlanTime {
        let received = |step: &&Step| step.node == node && step.action == Action::Received;
        let mut latest = self.steps(label).iter().rev().take(RECENT_STEPS);
        latest.find(received).map_or_else(|| self.handed_over(label), |step| step.at)
    }

    /// The step by which the node of `next` queued that part, if that was its last.
    pub fn queueing(&self, label: Label, next: &Step) -> Option<&Step> {
        let mut latest = self.steps(label).iter().rev().take(RECENT_STEPS);
        let step = latest.find(|step| (step.node, step.part) == (next.node, next.part));
        step.filter(|step| step.action == Action::Queued)
    }

    /// The number by which a step names `piece`. `None` if it lies outside the payload.
    #[inline]
    pub fn part(&mut self, piece: Piece, size: Bytes) -> Option<u32> {
        if piece.offset == Bytes::ZERO && piece.length >= size {
            return Some(Step::WHOLE);
        }
        let extent = Extent { start: piece.offset.0, end: piece.end().min(size).0 };
        (extent.start < extent.end).then(|| self.extents.number(&extent))
    }

    #[inline]
    pub fn add(&mut self, label: Label, step: Step) {
        if let Some(history) = self.histories.get_mut(self.register[label].history as usize) {
            history.push(step);
        }
    }

    /// Takes the steps with this action out of the bundle's history.
    pub fn drop_steps(&mut self, label: Label, action: Action) {
        if let Some(history) = self.histories.get_mut(self.register[label].history as usize) {
            history.steps.retain(|step| step.action != action);
        }
    }

    /// In the order in which they were reported. A settled bundle has none.
    pub fn steps(&self, label: Label) -> &[Step] {
        self.histories
            .get(self.register[label].history as usize)
            .map_or(&[], |history| &history.steps)
    }

    pub fn open_histories(&self) -> usize {
        self.histories.len()
    }

    /// Counts a delivery at once, since no later event can undo it.
    pub fn deliver(&mut self, label: Label, size: Bytes, node: NodeIndex, at: PlanTime) {
        let (record, flow) = (&mut self.register[label], &mut self.flows[label.flow.0 as usize]);
        record.deliveries = record.deliveries.saturating_add(1);
        if record.deliveries > 1 {
            let first = record.ended.min(at);
            let again = std::mem::replace(&mut record.ended, first).max(at);
            self.observations.note(label, record, node, again, Observation::DeliveredAgain);
            return;
        }
        if record.history == Record::SETTLED {
            flow.bundles[self.reasons[record.reason].fate()] -= 1;
            let path = [&self.paths[record.path][..], &[UNSEEN, node]].concat();
            (record.path, record.reason) = (self.paths.number(&path), 0);
        }
        record.ended = at;
        flow.bundles[Fate::Delivered] += 1;
        flow.delivered_bytes += size;
        flow.latency.observe(at - record.created);
        self.delivered += 1;
    }
}
