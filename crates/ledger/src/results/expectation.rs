//! Holds the results to the scenario's `expect` list.

use std::cmp::Ordering;

use lightlag_event::{FlowId, Label};
use lightlag_plan::Span;
use lightlag_plan::quantity::{percent, rough_span};
use lightlag_scenario::{Amount, Check, Expectation, FindingKind};
use serde::Serialize;

use super::Results;
use super::statistics::{hops, mean};
use crate::account::Record;
use crate::kind;

#[derive(Clone, Debug, Serialize)]
pub struct Judgement {
    /// The whole expectation in a line, the same from run to run.
    pub name: String,
    pub flow: Option<String>,
    /// Its key in the scenario.
    pub check: &'static str,
    pub expected: String,
    pub actual: String,
    pub passed: bool,
}

/// Whether a check held, and what was seen.
type Seen = (bool, String);

/// The bundles that one expectation is about.
#[derive(Clone, Copy)]
struct Scope<'a> {
    results: &'a Results,
    expectation: &'a Expectation,
}

impl Results {
    pub(super) fn judge_expectations(&self) -> Vec<Judgement> {
        let expectations = self.network.scenario.expectations.iter();
        expectations.map(|expectation| Scope { results: self, expectation }.judge()).collect()
    }

    /// The bundles that `expectation` is about.
    ///
    /// One that names no flow is about the scenario's own traffic, which no application's bundle
    /// can make up for. Only where there is none is it about the applications'.
    pub(crate) fn covered_by<'a>(
        &'a self,
        Expectation { flow, application_flow, seq, .. }: &'a Expectation,
    ) -> impl Iterator<Item = (Label, &'a Record)> {
        let register = &self.table.register;
        let applications = &self.network.applications;
        let only = |flow: FlowId| flow.0..flow.0 + 1;
        let flows = match (flow, application_flow, applications.numbers()) {
            (Some(flow), ..) => only(*flow),
            (None, Some(name), _) => applications.named(name).map_or(0..0, only),
            (None, None, adopted) if adopted.start == 0 => adopted,
            (None, None, adopted) => 0..adopted.start,
        };
        flows.flat_map(|flow| register.flow(FlowId(flow))).filter(|(label, _)| {
            seq.is_empty() || seq.iter().any(|&(first, last)| (first..=last).contains(&label.seq))
        })
    }

    /// Whether `check` is about paths, and the bundle's breaks it.
    pub(crate) fn strays(&self, check: &Check, record: &Record) -> bool {
        let path = &self.table.paths[record.path];
        match check {
            Check::Path(nodes) => {
                path.iter().map(|&it| Some(it)).ne(nodes.iter().map(|&id| self.network.index(id)))
            }
            &Check::MaxHops(most) => hops(path).is_none_or(|hops| hops > most.into()),
            &Check::MinHops(least) => hops(path).is_none_or(|hops| hops < least.into()),
            _ => false,
        }
    }
}

impl<'a> Scope<'a> {
    fn judge(self) -> Judgement {
        let scenario = &self.results.network.scenario;
        if let Check::Command(check) = &self.expectation.check {
            let (expected, passed, actual) = self.results.gauges.commands.judge(scenario, check);
            let name = format!("command {expected}");
            return Judgement { name, flow: None, check: "command", expected, actual, passed };
        }
        let flow = self.expectation.flow.and_then(|flow| Some(scenario.flow(flow)?.name.clone()));
        let flow = flow.or_else(|| self.expectation.application_flow.clone());
        let (check, expected) = self.wording();
        // An expectation of nothing has shown nothing, so it does not pass.
        let (passed, actual) = match self.bundles().next() {
            None if self.expectation.application_flow.is_some() => (false, self.none_seen()),
            None => (false, "no bundle was created".to_owned()),
            Some(_) => (self.unknown().or_else(|| self.look()))
                .unwrap_or((false, "no bundle was delivered".to_owned())),
        };
        let range = |&(first, last): &(u64, u64)| match last {
            u64::MAX => format!("{first}-"),
            _ if first == last => first.to_string(),
            _ => format!("{first}-{last}"),
        };
        let ranges: Vec<_> = self.expectation.seq.iter().map(range).collect();
        let seq = if ranges.is_empty() { String::new() } else { format!(" #{}", ranges.join(",")) };
        let name = format!("{}{seq}: {check} {expected}", flow.as_deref().unwrap_or("all flows"));
        Judgement { name, flow, check, expected, actual, passed }
    }

    /// It names a flow that was seen, since a wrong number in an endpoint is the likeliest cause.
    fn none_seen(self) -> String {
        let network = &self.results.network;
        let names =
            network.applications.numbers().map(|it| &network.scenario.flows[it as usize].name);
        let wanted = self.expectation.application_flow.as_ref();
        let shared = |name: &&String| {
            let ends = name.split('>').zip(wanted.into_iter().flat_map(|it| it.split('>')));
            ends.filter(|(seen, wanted)| seen == wanted).count()
        };
        match names.rev().max_by_key(shared).filter(|name| Some(*name) != wanted) {
            Some(name) => format!("no bundle was seen; there is a flow {name}"),
            None => "no bundle was seen".to_owned(),
        }
    }

    /// The failure of a check that needs what the testbed cannot know.
    fn unknown(self) -> Option<Seen> {
        let applications = &self.results.network.applications;
        let mut adopted = self.bundles().take_while(|(label, _)| applications.has(label.flow));
        adopted.find_map(|(label, record)| {
            let what = self.results.unknown_to(&self.expectation.check, label, record)?;
            Some((false, format!("nothing shows {what} ({})", self.name(label))))
        })
    }

    fn wording(self) -> (&'static str, String) {
        let amount = |amount| match amount {
            Amount::Count(count) => count.to_string(),
            Amount::Share(share) => percent(share),
        };
        match &self.expectation.check {
            Check::Delivered(least) => ("delivered", amount(*least)),
            Check::MaxDelivered(most) => ("max_delivered", amount(*most)),
            Check::MaxLatency(span) => ("max_latency", span.to_string()),
            Check::MinLatency(span) => ("min_latency", span.to_string()),
            Check::MaxMeanLatency(span) => ("max_mean_latency", span.to_string()),
            Check::Path(nodes) => {
                let names = nodes.iter().map(|&node| self.results.network.name_of(node));
                ("path", names.collect::<Vec<_>>().join(">"))
            }
            Check::Command(check) => ("command", check.name.clone()),
            Check::MaxHops(hops) => ("max_hops", hops.to_string()),
            Check::MinHops(hops) => ("min_hops", hops.to_string()),
            Check::MaxDuplicates(count) => ("max_duplicates", count.to_string()),
            Check::MaxFindings { kind: None, count } => ("max_findings", count.to_string()),
            Check::MaxFindings { kind: Some(kind), count } => {
                ("max_findings", format!("{count} {}", kind::name(*kind)))
            }
        }
    }

    /// `None` if the check needs a delivered bundle and there is none.
    fn look(self) -> Option<Seen> {
        let latencies = || self.bundles().filter_map(|(label, it)| Some((it.latency()?, label)));
        let extreme = |(latency, label): (Span, Label), held| {
            (held, format!("{} ({})", exact_enough(latency), self.name(label)))
        };
        match &self.expectation.check {
            &Check::Delivered(least) => Some(self.delivered(least, Ordering::is_ge)),
            &Check::MaxDelivered(most) => Some(self.delivered(most, Ordering::is_le)),
            &Check::MaxLatency(most) => latencies().max().map(|it| extreme(it, it.0 <= most)),
            &Check::MinLatency(least) => latencies().min().map(|it| extreme(it, it.0 >= least)),
            &Check::MaxMeanLatency(most) => mean(latencies().map(|(latency, _)| latency))
                .map(|mean| (mean <= most, exact_enough(mean))),
            Check::Path(_) | Check::MaxHops(_) | Check::MinHops(_) => self.paths(),
            &Check::MaxDuplicates(most) => {
                let extra =
                    self.bundles().map(|(_, it)| u64::from(it.deliveries.saturating_sub(1)));
                let duplicates: u64 = extra.sum();
                Some((duplicates <= most, duplicates.to_string()))
            }
            &Check::MaxFindings { kind, count } => Some(self.findings(kind, count)),
            Check::Command(_) => None,
        }
    }

    fn delivered(self, bound: Amount, holds: fn(Ordering) -> bool) -> Seen {
        let created = self.bundles().count();
        let delivered = self.bundles().filter(|(_, record)| record.deliveries > 0).count();
        (holds(compare(delivered, created, bound)), format!("{delivered} of {created}"))
    }

    fn paths(self) -> Option<Seen> {
        let path = |record: &Record| &self.results.table.paths[record.path];
        let delivered = || self.bundles().filter(|(_, record)| record.deliveries > 0);
        let total = Some(delivered().count()).filter(|&total| total > 0)?;
        let mut strays =
            delivered().filter(|(_, it)| self.results.strays(&self.expectation.check, it));
        let Some((label, record)) = strays.next() else {
            return Some((true, format!("{total} of {total}")));
        };
        let (took, kept) = (self.results.network.spell(path(record)), total - 1 - strays.count());
        Some((false, format!("{kept} of {total}; {} took {took}", self.name(label))))
    }

    fn findings(self, only: Option<FindingKind>, most: u64) -> Seen {
        let counted = move |&(kind, excuse): &(_, Option<_>)| {
            excuse.is_none() && only.is_none_or(|only| only == kind)
        };
        let mut raised = self.bundles().flat_map(|(label, record)| {
            record.findings().filter(counted).map(move |(kind, _)| (label, kind))
        });
        let Some((label, kind)) = raised.next() else { return (true, "0".to_owned()) };
        let count = 1 + raised.count() as u64;
        (count <= most, format!("{count} (first: {} {})", self.name(label), kind::name(kind)))
    }

    fn bundles(self) -> impl Iterator<Item = (Label, &'a Record)> {
        self.results.covered_by(self.expectation)
    }

    fn name(self, label: Label) -> String {
        format!("{} #{}", self.results.flow_name(label), label.seq)
    }
}

/// How `some` of `all` bundles stand to `bound`.
pub fn compare(some: usize, all: usize, bound: Amount) -> Ordering {
    match bound {
        Amount::Count(count) => (some as u64).cmp(&count),
        Amount::Share(share) => (some as f64 / all as f64).total_cmp(&share),
    }
}

/// To the millisecond, so that a latency just over its bound does not read as equal to it.
fn exact_enough(span: Span) -> String {
    if span < Span::from_secs(1) { rough_span(span) } else { format!("{:.3}s", span.secs_f64()) }
}
