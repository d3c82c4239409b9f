//! The findings that are made when a run has ended. They compare what a bundle did with the best that it could have done.

use std::sync::Arc;

use lightlag_event::{Label, Stop};
use lightlag_plan::{PlanTime, Window};
use lightlag_routing::ContactGraph;
use lightlag_scenario::{FindingKind, Submission};

use super::best::BestRoutes;
use super::contacts::{as_it_happened, only_in};
use super::estimate::Estimator;
use super::excuse::Circumstance;
use crate::Fate;
use crate::account::{BundleTable, Paths, Reason, Record};
use crate::gauges::Context;
use crate::kind::Excuse;
use crate::network::UNSEEN;

/// A settled bundle.
#[derive(Clone, Copy)]
pub struct Case<'a> {
    pub label: Label,
    pub submission: Submission,
    pub record: &'a Record,
    pub reason: Reason,
    pub paths: &'a Paths,
}

pub struct PostRunChecks {
    /// The actual contacts up to the horizon, less cuts by hand and nodes that died.
    pub contacts: Arc<ContactGraph>,
    /// For each link, in order: the time that was planned and did not happen, and the reverse.
    pub(super) failed: Vec<Vec<Window>>,
    pub(super) unplanned: Vec<Vec<Window>>,
}

impl PostRunChecks {
    pub fn new(context: Context) -> Self {
        let scenario = &context.network.scenario;
        let within = Window::new(scenario.window.start, scenario.horizon.max(scenario.window.end));
        let contacts = Arc::new(ContactGraph::new(&as_it_happened(context, within), within));
        let planned = ContactGraph::new(&scenario.planned.contacts, within);
        Self {
            failed: only_in(scenario, &planned, &contacts),
            unplanned: only_in(scenario, &contacts, &planned),
            contacts,
        }
    }

    /// Gives every record its best route, its remaining findings and their excuse.
    pub fn judge_all(&self, context: Context, table: &mut BundleTable) {
        let network = context.network;
        let mut routes = BestRoutes::new(network, self);
        let mut best_path = Vec::new();
        for (label, record) in table.register.all_mut() {
            let Some(submission) = network.scenario.submission(label) else { continue };
            if let Some(best) = routes.find(label.flow, &submission, record.created) {
                let nodes = [submission.from].into_iter().chain(best.legs.iter().map(|leg| leg.to));
                best_path.clear();
                best_path.extend(nodes.filter_map(|node| network.index(node)));
                (record.best, record.best_path) =
                    (best.arrival, table.paths.number(&best_path[..]));
            }

            let reason = table.reasons[record.reason];
            let case = Case { label, submission, record, reason, paths: &table.paths };
            let raised = self.compare(context, case).into_iter().flatten();
            let findings = raised.fold(record.findings, |set, kind| set.with(kind));
            let circumstance = findings.any_excusable().then(|| self.explain(context, case));
            record.excuse = circumstance.flatten().map(Circumstance::excuse);
            record.findings = match record.excuse {
                // Going back or round is the right answer to news that comes on the way.
                Some(Excuse::Fault | Excuse::Unplanned) => {
                    findings.without(FindingKind::Loop).without(FindingKind::NeedlessHops)
                }
                _ => findings,
            };
        }
    }

    fn compare(&self, context: Context, case: Case) -> [Option<FindingKind>; 2] {
        let Case { record, paths, .. } = case;
        let (taken, best) = (&paths[record.path][..], &paths[record.best_path][..]);
        let estimator = self.estimator(context, case);
        if record.best > estimator.until {
            return [None; 2];
        }
        let within_reach = estimator.alone(best) < estimator.until;
        if record.delivered().is_none() {
            let at_rest = matches!(case.reason.fate(), Fate::Stored | Fate::Missing)
                && record.ended + context.gauges.slack(context.network) < estimator.until;
            let stuck = (within_reach && at_rest).then_some(FindingKind::Stuck);
            return [within_reach.then_some(FindingKind::MissedDelivery), stuck];
        }
        let replicated = || {
            record.copies > 1
                || context.network.scenario.flow(case.label.flow).is_some_and(|flow| flow.critical)
                || taken.iter().any(|&node| context.network.replicates(node))
        };
        let no_better = || {
            let hops = taken.len() as i64;
            let slack = context.gauges.slack(context.network) * hops;
            // Overheads that both paths bear must not tell for either.
            let latest = estimator.until + (estimator.until - record.created) + slack;
            let unhurried = Estimator { until: latest, ..estimator };
            let short = unhurried.alone(best);
            short != PlanTime::NEVER && short <= unhurried.alone(taken)
        };
        let needless = taken.len() > best.len()
            && !taken.contains(&UNSEEN)
            && !record.findings.contains(FindingKind::Loop)
            && !replicated()
            && (within_reach || no_better());
        [within_reach.then_some(FindingKind::Late), needless.then_some(FindingKind::NeedlessHops)]
    }

    pub(super) fn estimator<'a>(&'a self, context: Context<'a>, case: Case<'a>) -> Estimator<'a> {
        let Case { record, submission, .. } = case;
        // A run may finish early once its last bundle is gone, which makes that bundle no less missed.
        let gone = matches!(case.reason.fate(), Fate::Dropped | Fate::Lost | Fate::Expired);
        let end = match context.gauges.stop() {
            Some(Stop::Finished) if gone => context.network.scenario.window.end,
            _ => context.gauges.now,
        };
        Estimator {
            context,
            contacts: &self.contacts,
            flow: case.label.flow,
            size: submission.size,
            created: record.created,
            until: record.delivered().unwrap_or(end.min(record.created + submission.lifetime)),
            taken: &case.paths[record.path],
        }
    }
}
