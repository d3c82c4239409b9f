//! A finding in words.

use lightlag_event::Label;
use lightlag_plan::PlanTime;
use lightlag_plan::quantity::rough_span;
use lightlag_scenario::FindingKind;
use serde::Serialize;

use super::words;
use crate::Results;
use crate::account::{Itinerary, Observation, Record};
use crate::case::Case;
use crate::kind::{Excuse, KindSet, instant};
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
        let (links, mut itinerary) = (self.links(), Itinerary::default());
        let case = &Case::new(links, &self.table, label, &mut itinerary)?;
        let record = &case.record;
        let (mut node, mut at, mut evidence) =
            match self.table.observations.earliest.get(&(label, kind)) {
                // Without a witness against another, a loop is laid at the node that closed it.
                Some(&(_, at, observation @ Observation::Looped { .. })) => {
                    let closer = self.table.observations.closer(label, &self.table.paths);
                    (closer.unwrap_or(UNSEEN), at, self.observed(case, at, observation))
                }
                Some(&(node, at, observation)) => (node, at, self.observed(case, at, observation)),
                None => self.compared(case, kind),
            };
        let on_journey = KindSet::EXCUSABLE.contains(kind) || kind == FindingKind::IdleContact;
        if let Some(accusation) =
            self.audit.accusations.get(&label).filter(|_| on_journey && excuse.is_none())
        {
            let words = words::accusation(links, case, accusation);
            node = accusation.node;
            match accusation.witness.legs.first().filter(|_| kind == FindingKind::IdleContact) {
                Some(unused) => (at, evidence) = (unused.departs, words),
                None => evidence = format!("{evidence}; {words}"),
            }
        } else if let Some(grounds) = record.grounds.filter(|_| excuse.is_some()) {
            if matches!(kind, FindingKind::Late | FindingKind::NeedlessHops) {
                node = case.stops.get(usize::from(grounds.stop)).map_or(node, |stop| stop.node);
            }
            evidence = format!("{evidence}; {}", words::excuse(links, case, grounds));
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

    fn compared(&self, case: &Case, kind: FindingKind) -> (NodeIndex, PlanTime, String) {
        let (record, paths) = (&case.record, &self.table.paths);
        let (taken, best) = (&paths[record.path], &paths[record.best_path]);
        let [taken_text, best_text] = [taken, best].map(|path| self.network.spell(path));
        let state = || case.reason.describe(&self.network, paths);
        let late = || rough_span(record.ended - record.best);
        let could = format!("could have arrived at {} by {best_text}", instant(record.best));
        let evidence = match kind {
            FindingKind::Stuck => {
                let idle = rough_span(self.gauges.now - record.ended);
                format!("had not moved for {idle} when the run ended ({})", state())
            }
            FindingKind::Late if record.best().is_none() => {
                format!("arrived at {} by {taken_text}", instant(record.ended))
            }
            FindingKind::Late if taken == best => {
                format!(
                    "arrived {} after its best time of {}, by {taken_text}",
                    late(),
                    instant(record.best)
                )
            }
            FindingKind::Late => format!("arrived {} late by {taken_text}, and {could}", late()),
            FindingKind::NeedlessHops => {
                let [hops, enough] = [taken, best].map(|path| path.len().saturating_sub(1));
                format!("took {hops} hops by {taken_text}, and {could} in {enough}")
            }
            _ if record.best().is_none() => {
                format!("is {} ({})", case.reason.fate().name(), state())
            }
            _ => format!("{could}, and is {} ({})", case.reason.fate().name(), state()),
        };
        (taken.last().copied().unwrap_or(UNSEEN), record.ended, evidence)
    }

    fn observed(&self, case: &Case, at: PlanTime, observation: Observation) -> String {
        let Record { ended, deliveries, .. } = case.record;
        let name = |node| self.network.name(node);
        match observation {
            Observation::Looped { path } => {
                format!("came back by {}", self.network.spell(&self.table.paths[path]))
            }
            Observation::SentOutsideContact { to } => {
                format!("sent to {} when the plan has no contact to it", name(to))
            }
            Observation::SentExpired { to } => {
                let overdue = rough_span(at - (case.stops[0].arrived + case.submission.lifetime));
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
}
