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
mod settlement;
mod trail;

use lightlag_event::{Label, Piece, Setback};
use lightlag_plan::{Bytes, PlanTime};
use lightlag_scenario::Submission;

pub use history::{Action, Step};
pub use itinerary::{Exit, Itinerary, Stop};
pub use observation::{Observation, Observations};
pub use reason::{CopyState, Obstacle, Reason};
pub use record::Record;
pub use register::Register;
pub use sample::{Journey, Sample};

use crate::gauges::Context;
use crate::network::{Network, NodeIndex, UNSEEN};
use crate::{Fate, FlowState};
use history::{History, Provisional};
use intern::Interned;
use itinerary::{Itineraries, Source};
use parts::Extent;
use record::Identity;
use replay::{Origin, Replay};
use settlement::Settlement;

/// How long one observer may lag behind another, in slacks: five wall seconds in a real run.
const REPORT_LAG: i64 = 100;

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

    /// The neighbour for which `node` last queued the bundle, unless it has done something since.
    pub fn queued_for(&self, label: Label, node: NodeIndex) -> Option<NodeIndex> {
        let mut latest = self.steps(label).iter().rev().take(RECENT_STEPS);
        let step = latest
            .find(|step| step.node == node && !matches!(step.action, Action::Discarded(_)))?;
        (step.action == Action::Queued).then_some(step.peer)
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

    /// Settles the histories that are over.
    pub fn sweep(&mut self, context: Context) {
        // A bundle that is lost ends without any event. Looking for those each time that the open
        // histories have doubled costs a backlog of living ones little.
        let thorough = self.histories.len() >= self.thorough_at;
        let reported_by = context.gauges.now - context.gauges.slack(context.network) * REPORT_LAG;
        self.settle_where(context, |table, history| {
            if !(history.may_be_over || thorough) || history.latest > reported_by {
                return None;
            }
            history.may_be_over = false;
            table.review(context, history).filter(|it| it.finished && it.at <= reported_by)
        });
        if thorough {
            self.thorough_at = self.histories.len() * 2;
        }
    }

    pub fn settle_all(&mut self, context: Context) {
        self.settle_where(context, |table, history| table.review(context, history));
        self.histories = Vec::new();
    }

    /// Drops the cached fates, after an event that may change any of them.
    pub fn forget_provisional(&mut self) {
        self.histories.iter_mut().for_each(|history| history.provisional = None);
    }

    /// The flows as they would be if the run ended now, and how many bundles still have a copy.
    pub fn flows_so_far(&mut self, context: Context) -> (Vec<FlowState>, u64) {
        let (mut flows, mut unfinished) = (self.flows.clone(), 0);
        let mut histories = std::mem::take(&mut self.histories);
        for history in &mut histories {
            let known = history
                .provisional
                .filter(|provisional| Self::still_holds(context, history, *provisional));
            history.provisional = known.or_else(|| {
                let Settlement { reason, finished, .. } = self.review(context, history)?;
                Some(Provisional { fate: reason.fate(), finished })
            });
            if let Some(Provisional { fate, finished }) = history.provisional {
                let undelivered = u64::from(fate != Fate::Delivered);
                flows[history.label.flow.0 as usize].bundles[fate] += undelivered;
                unfinished += u64::from(!finished);
            }
        }
        self.histories = histories;
        (flows, unfinished)
    }

    /// Time alone can turn a transfer into a loss, and a stored bundle into an expired one.
    fn still_holds(context: Context, history: &History, provisional: Provisional) -> bool {
        let unexpired = |submission: Submission| {
            context.gauges.now <= history.handed_over.unwrap_or(submission.at) + submission.lifetime
        };
        provisional.finished
            || (matches!(provisional.fate, Fate::Stored | Fate::Missing)
                && context.network.scenario.submission(history.label).is_some_and(unexpired))
    }

    fn settle_where(
        &mut self,
        context: Context,
        mut judge: impl FnMut(&mut Self, &mut History) -> Option<Settlement>,
    ) {
        let mut histories = std::mem::take(&mut self.histories);
        let (mut seen, mut kept) = (0, 0);
        histories.retain_mut(|history| {
            seen += 1;
            if let Some(settlement) = judge(self, history) {
                self.settle(context, history, settlement);
                return false;
            }
            if kept + 1 != seen {
                self.register[history.label].history = kept;
            }
            kept += 1;
            true
        });
        self.histories = histories;
    }

    fn review(&mut self, context: Context, history: &History) -> Option<Settlement> {
        let submission = context.network.scenario.submission(history.label)?;
        let record = &self.register[history.label];
        // A foreign stack's hand-over may be reported after the bundle has left.
        let first_step = history.steps.first().map_or(PlanTime::NEVER, |step| step.at);
        let origin = Origin {
            source: context.network.index(submission.from)?,
            created: history
                .handed_over
                .map_or(record.created, |at| at.min(first_step).max(record.created)),
            lifetime: submission.lifetime,
            size: submission.size.0.max(1),
            identified: record.id().is_some(),
        };
        self.replay.run(context, origin, &history.steps, &self.extents);
        let mut settlement = self.replay.settlement(context);
        if !history.is_taken(record)
            && matches!(settlement.reason.fate(), Fate::Stored | Fate::Missing | Fate::Expired)
        {
            (settlement.reason, settlement.at) =
                (Reason::NotTaken { node: origin.source }, record.created);
        }
        Some(settlement)
    }

    /// Writes into its record the history that was replayed last.
    fn settle(&mut self, context: Context, history: &History, settlement: Settlement) {
        let (network, label) = (context.network, history.label);
        let path = self.number_path(settlement.stay);
        let others: Vec<_> = self.replay.other_fragments(settlement.stay).collect();
        let also = others.into_iter().map(|stay| self.number_path(stay)).find(|it| *it != path);
        let reason = also.map_or(settlement.reason, |also| Reason::Reassembled { also });
        let critical = network.scenario.flow(label.flow).is_some_and(|flow| flow.critical);
        let replicated =
            critical || self.replay.trail.stays().iter().any(|it| network.replicates(it.node));
        // A transfer that was given up may have arrived all the same, and that copy goes its own way.
        let given_up = |step: &Step| {
            matches!(
                step.action,
                Action::Returned(Setback::TransferFailed | Setback::CustodyTimeout)
            )
        };
        if !replicated {
            self.note_loop(label, history.steps.iter().any(given_up).then_some(settlement.stay));
        }

        let record = &mut self.register[label];
        // The nodes that passed on a bundle may have counted on it for as long as it could live.
        let expiry = self.replay.origin.created + self.replay.origin.lifetime;
        let end = if settlement.reason == Reason::Delivered { settlement.at } else { expiry };
        let source = Source {
            trail: &self.replay.trail,
            steps: &history.steps,
            extents: &self.extents,
            size: self.replay.origin.size,
            taken: history.is_taken(record),
            replicated,
        };
        record.itinerary =
            self.itineraries.add(network, [record.created, end], &source, settlement);
        (record.path, record.reason) = (path, self.reasons.number(&reason));
        (record.ended, record.history) = (settlement.at, Record::SETTLED);
        record.copies = self.replay.trail.copies().try_into().unwrap_or(u16::MAX);
        let undelivered = reason.fate() != Fate::Delivered;
        self.flows[label.flow.0 as usize].bundles[reason.fate()] += u64::from(undelivered);
        let notable = undelivered || !record.findings.is_empty();
        self.sample.add(label, &self.replay, settlement.stay, notable);
    }

    /// With `only`, it looks no further than the stays that lead to that one.
    fn note_loop(&mut self, label: Label, only: Option<trail::StayId>) {
        let trail = &self.replay.trail;
        if let Some(id) = trail.first_return(only) {
            let stay = trail[id];
            let observation = Observation::Looped { path: self.number_path(id) };
            let record = &mut self.register[label];
            self.observations.note(label, record, stay.node, stay.arrived, observation);
        }
    }

    fn number_path(&mut self, stay: trail::StayId) -> u32 {
        self.replay.trail.trace(stay, &mut self.path);
        self.paths.number(&self.path[..])
    }
}
