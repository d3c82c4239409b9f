//! A finding in words.

use lightlag_event::Label;
use lightlag_plan::PlanTime;
use lightlag_plan::quantity::{rough_size, rough_span};
use lightlag_scenario::FindingKind;
use serde::Serialize;

use super::excuse::Circumstance;
use super::post_run::Case;
use crate::Results;
use crate::account::{Observation, Reason, Record};
use crate::kind::Excuse;
use crate::network::{NodeIndex, UNSEEN};

#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    #[serde(skip)]
    pub label: Label,
    pub kind: FindingKind,
    pub flow: String,
    pub seq: u64,
    pub bundle_id: Option<String>,
    pub node: String,
    pub time_s: f64,
    pub excuse: Option<Excuse>,
    pub evidence: String,
}

impl Results {
    pub(crate) fn finding(
        &self,
        label: Label,
        (kind, excuse): (FindingKind, Option<Excuse>),
    ) -> Option<Finding> {
        let record = &self.table.register[label];
        let case = Case {
            label,
            submission: self.network.scenario.submission(label)?,
            record,
            reason: self.table.reasons[record.reason],
            paths: &self.table.paths,
        };
        let (node, at, mut evidence) = match self.table.observations.earliest.get(&(label, kind)) {
            Some(&(node, at, observation)) => (node, at, self.observed(case, at, observation)),
            None => self.compared(case, kind),
        };
        if let Some(why) = excuse.and_then(|_| self.post_run.explain(self.context(), case)) {
            evidence = format!("{evidence}; {}", self.circumstance(why, case.reason));
        }
        Some(Finding {
            label,
            kind,
            flow: self.flow_name(label).to_owned(),
            seq: label.seq,
            bundle_id: record.id().map(|id| id.to_string()),
            node: self.network.name(node).to_owned(),
            time_s: at.secs_f64(),
            excuse,
            evidence,
        })
    }

    fn compared(&self, case: Case, kind: FindingKind) -> (NodeIndex, PlanTime, String) {
        let record = case.record;
        let (taken, best) = (&case.paths[record.path], &case.paths[record.best_path]);
        let [taken_text, best_text] = [taken, best].map(|path| self.network.spell(path));
        let could = format!("could have arrived at {} by {best_text}", instant(record.best));
        let state = || case.reason.describe(&self.network, case.paths);
        let last = taken.last().copied().unwrap_or(UNSEEN);
        let (node, evidence) = match kind {
            FindingKind::Late if taken == best => {
                let (late, best) = (rough_span(record.ended - record.best), instant(record.best));
                (last, format!("arrived {late} after its best time of {best}, by {taken_text}"))
            }
            FindingKind::Late => {
                let late = rough_span(record.ended - record.best);
                (fork(taken, best), format!("arrived {late} late by {taken_text}, and {could}"))
            }
            FindingKind::NeedlessHops => {
                let [hops, enough] = [taken, best].map(|path| path.len() - 1);
                let took = format!("took {hops} hops by {taken_text}");
                (fork(taken, best), format!("{took}, and {could} in {enough}"))
            }
            FindingKind::Stuck => {
                let idle = rough_span(self.gauges.now - record.ended);
                (last, format!("had not moved for {idle} when the run ended ({})", state()))
            }
            _ => (last, format!("{could}, and is {} ({})", case.reason.fate().name(), state())),
        };
        (node, record.ended, evidence)
    }

    fn observed(&self, case: Case, at: PlanTime, observation: Observation) -> String {
        let Record { created, ended, deliveries, .. } = *case.record;
        let name = |node| self.network.name(node);
        match observation {
            Observation::Looped { path } => {
                format!("came back by {}", self.network.spell(&case.paths[path]))
            }
            Observation::SentOutsideContact { to } => {
                format!("sent to {} when the plan has no contact to it", name(to))
            }
            Observation::SentExpired { to } => {
                let overdue = rough_span(at - (created + case.submission.lifetime));
                format!("sent to {} {overdue} after its lifetime ended", name(to))
            }
            Observation::DeliveredAgain => {
                format!("delivered {deliveries} times, first at {}", instant(ended))
            }
            Observation::Overtaken { to, by, waiting_since } => {
                let other = self.network.scenario.submission(by).map(|it| it.priority);
                format!(
                    "{} bundle {} #{} left for {} while this {} one had waited {}",
                    other.unwrap_or_default().name(),
                    self.flow_name(by),
                    by.seq,
                    name(to),
                    case.submission.priority.name(),
                    rough_span(at - waiting_since),
                )
            }
            Observation::PayloadChanged => {
                format!("the payload delivered is not the {} bytes sent", case.submission.size.0)
            }
        }
    }

    fn circumstance(&self, circumstance: Circumstance, reason: Reason) -> String {
        let went_down = matches!(reason, Reason::LostWithStore { .. } | Reason::SourceDown { .. });
        let name = |link: usize| {
            let link = &self.network.scenario.links[link];
            format!("{}>{}", self.network.name_of(link.from), self.network.name_of(link.to))
        };
        match circumstance {
            Circumstance::Jam(jam) => {
                format!("{} was busy with {} of traffic", name(jam.link), rough_size(jam.ahead))
            }
            Circumstance::Witnessed(Excuse::Congestion) => {
                "it met a full store or an overbooked contact".to_owned()
            }
            Circumstance::Witnessed(_) if went_down => {
                "no router was told of the outage".to_owned()
            }
            Circumstance::Witnessed(_) => {
                "a node was down, custody was refused or the plan changed".to_owned()
            }
            Circumstance::FailedContact { link, at } => {
                format!("{} was planned at {} and was down", name(link), instant(at))
            }
            Circumstance::UnplannedContact { link } => {
                format!("{} had a contact that was not in the plan", name(link))
            }
            Circumstance::LossyLink { link } => format!("{} loses packets", name(link)),
        }
    }
}

/// The node at which a bundle left its best route, or its destination if it never did.
fn fork(taken: &[NodeIndex], best: &[NodeIndex]) -> NodeIndex {
    let shared = taken.iter().zip(best).take_while(|(taken, best)| taken == best);
    shared.last().map_or(UNSEEN, |(node, _)| *node)
}

fn instant(at: PlanTime) -> String {
    format!("{}s", lightlag_plan::quantity::seconds(PlanTime::from_millis(at.millis()).nanos()))
}
