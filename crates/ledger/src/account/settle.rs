//! Turns the histories of bundles into their records, and tells what open ones would come to.

use lightlag_event::{Label, Setback};
use lightlag_plan::PlanTime;
use lightlag_scenario::Submission;

use super::history::{Action, History, Provisional, Step};
use super::replay::Origin;
use super::settlement::Settlement;
use super::stops::Source;
use super::{BundleTable, Observation, Reason, Record, trail};
use crate::gauges::Context;
use crate::{Fate, FlowState};

/// How long one observer may lag behind another, in slacks: five wall seconds in a real run.
const REPORT_LAG: i64 = 100;

impl BundleTable {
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
