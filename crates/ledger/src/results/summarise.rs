//! Works out the summary's figures.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use lightlag_event::{FlowId, Stop};
use lightlag_plan::{Bytes, Span};

use super::Results;
use super::clock::ClockSummary;
use super::statistics::{Spread, hops, ratio};
use super::summary::*;
use crate::testbed::Doubts;
use crate::{ByCause, Fate, Tally, kind};

/// Bounds on the summary's lists. The CSV files have the rest.
const EXAMPLES_PER_KIND: usize = 5;
const PATHS_PER_FLOW: usize = 10;
const REASONS: usize = 50;

/// Counts over some bundles.
#[derive(Default)]
struct Counts {
    bundles: Tally,
    delivered_bytes: Bytes,
    duplicates: u64,
    time_s: ByCause<f64>,
    /// Delivered bundles, by path.
    paths: BTreeMap<u32, u64>,
}

impl Results {
    /// The outcome and the totals.
    pub fn summary(&self) -> Summary {
        let (all, flows, undelivered) = self.bundle_figures();
        let expectations = self.judge_expectations();
        let doubts = Doubts::new(self);
        let breach = self.breach_of_tolerance().or_else(|| self.doubt(&doubts, &expectations));
        let stated = self.gauges.ended.as_ref().and_then(|(_, detail)| detail.as_deref());
        let outcome = match self.gauges.stop() {
            None => Outcome::Killed,
            Some(Stop::Interrupted) => Outcome::Interrupted,
            Some(Stop::Failed) => Outcome::Invalid,
            Some(Stop::Finished) if breach.is_some() => Outcome::Invalid,
            Some(Stop::Finished) if expectations.iter().all(|it| it.passed) => Outcome::Passed,
            Some(Stop::Finished) => Outcome::Failed,
        };
        let delivered = all.bundles[Fate::Delivered];
        Summary {
            format: FORMAT,
            scenario: self.network.scenario.name.clone(),
            outcome,
            start_s: self.network.scenario.window.start.secs_f64(),
            end_s: self.gauges.now.secs_f64(),
            overhead_ratio: ratio(self.transfers.relayed.saturating_sub(delivered), delivered),
            transfers: self.transfers,
            routing: self.gauges.routing(),
            applications: self.application_summary(),
            links: self.link_summaries(),
            commands: self.gauges.commands.summaries(&self.network.scenario),
            findings: self.finding_summaries(),
            fidelity: self.fidelity_summary(breach.is_none(), &doubts),
            virtual_clock: self.gauges.clock.as_ref().map(|usage| {
                ClockSummary::new(usage, self.gauges.now - self.network.scenario.window.start)
            }),
            detail: match self.gauges.stop() {
                Some(Stop::Finished) => breach,
                _ => stated.map(str::to_owned),
            },
            bottleneck: self.bottleneck(&all.time_s),
            all,
            undelivered,
            flows,
            expectations,
        }
    }

    fn bundle_figures(&self) -> (Measures, Vec<FlowSummary>, Vec<ReasonCount>) {
        let table = &self.table;
        let mut latencies = Vec::with_capacity(table.delivered as usize);
        let mut reasons = vec![0; table.reasons.all().len()];
        let mut all = Counts::default();
        let mut summarise = |flow: FlowId| {
            let (state, first) = (&table.flows[flow.0 as usize], latencies.len());
            let (bundles, delivered_bytes) = (state.bundles, state.delivered_bytes);
            let mut counts =
                Counts { bundles, delivered_bytes, time_s: state.time_s, ..Counts::default() };
            for (_, record) in table.register.flow(flow) {
                reasons[record.reason as usize] += 1;
                if let Some(latency) = record.latency() {
                    latencies.push(latency);
                    counts.duplicates += u64::from(record.deliveries - 1);
                    *counts.paths.entry(record.path).or_default() += 1;
                }
            }
            all.add(&counts);
            FlowSummary {
                name: self.network.scenario.flows[flow.0 as usize].name.clone(),
                endpoints: self.endpoints(flow),
                measures: self.measures(&counts, &mut latencies[first..]),
                paths: self.commonest_paths(&counts),
            }
        };
        let flows = table.register.flow_ids().map(&mut summarise).collect();
        (self.measures(&all, &mut latencies), flows, self.commonest_reasons(&reasons))
    }

    fn measures(&self, counts: &Counts, latencies: &mut [Span]) -> Measures {
        let lengths = || {
            let paths = counts.paths.iter();
            paths.filter_map(|(&path, &bundles)| Some((hops(&self.table.paths[path])?, bundles)))
        };
        let crossed = lengths().map(|(hops, bundles)| hops * bundles).sum();
        Measures {
            bundles: counts.bundles,
            delivery_ratio: ratio(counts.bundles[Fate::Delivered], counts.bundles.created()),
            delivered_bytes: counts.delivered_bytes,
            duplicates: counts.duplicates,
            time_s: counts.time_s,
            latency_s: Spread::of(latencies),
            hops: Hops {
                mean: ratio(crossed, lengths().map(|(_, bundles)| bundles).sum()),
                max: lengths().map(|(hops, _)| hops).max(),
            },
        }
    }

    fn commonest_paths(&self, counts: &Counts) -> Vec<PathUse> {
        let mut paths: Vec<_> =
            counts.paths.iter().map(|(&path, &n)| (Reverse(n), &self.table.paths[path])).collect();
        paths.sort_unstable();
        let spelt = paths
            .into_iter()
            .map(|(Reverse(bundles), path)| PathUse { path: self.network.spell(path), bundles });
        spelt.take(PATHS_PER_FLOW).collect()
    }

    fn commonest_reasons(&self, bundles_by_reason: &[u64]) -> Vec<ReasonCount> {
        let mut reasons = BTreeMap::<_, u64>::new();
        for (reason, &bundles) in self.table.reasons.all().iter().zip(bundles_by_reason) {
            if reason.fate() != Fate::Delivered && bundles > 0 {
                let words = reason.describe(&self.network, &self.table.paths);
                *reasons.entry((reason.fate(), words)).or_default() += bundles;
            }
        }
        let reason = |((fate, reason), bundles)| ReasonCount { fate, reason, bundles };
        let mut reasons: Vec<_> = reasons.into_iter().map(reason).collect();
        reasons.sort_by_key(|reason| Reverse(reason.bundles));
        reasons.truncate(REASONS);
        reasons
    }

    fn link_summaries(&self) -> Vec<LinkSummary> {
        let links = self.gauges.links(&self.network).into_iter().zip(&self.audit.link_times);
        let links = links.map(|(link, &time_s)| LinkSummary {
            time_s,
            from: self.network.name_of(link.from).to_owned(),
            to: self.network.name_of(link.to).to_owned(),
            bundles_sent: link.bundles_sent,
            payload_sent_bytes: link.payload_sent,
            counters: link.counters,
        });
        links.collect()
    }

    fn finding_summaries(&self) -> Findings {
        let mut examples = vec![[Vec::new(), Vec::new()]; kind::KINDS.len()];
        let mut excuses = vec![BTreeMap::new(); kind::KINDS.len()];
        for (label, record) in self.table.register.all() {
            for raised @ (kind, excuse) in record.findings() {
                if let Some(excuse) = excuse {
                    *excuses[kind as usize].entry(excuse).or_default() += 1;
                }
                let list = &mut examples[kind as usize][usize::from(excuse.is_some())];
                if list.len() < EXAMPLES_PER_KIND {
                    list.extend(self.finding(label, raised));
                }
            }
        }
        let kinds =
            self.findings.iter().zip(examples).zip(excuses).map(|((it, examples), excuses)| {
                let examples = examples.into_iter().flatten().take(EXAMPLES_PER_KIND).collect();
                let (excused, unexcused) = (it.excused, it.unexcused);
                let count = excused + unexcused;
                (it.kind, KindSummary { count, excused, unexcused, excuses, examples })
            });
        let excused = self.findings.iter().map(|count| count.excused).sum();
        let unexcused = self.findings.iter().map(|count| count.unexcused).sum();
        Findings { total: excused + unexcused, excused, unexcused, kinds: kinds.collect() }
    }
}

impl Counts {
    fn add(&mut self, other: &Self) {
        self.bundles.add(&other.bundles);
        self.delivered_bytes += other.delivered_bytes;
        self.time_s += other.time_s;
        self.duplicates += other.duplicates;
        for (&path, bundles) in &other.paths {
            *self.paths.entry(path).or_default() += bundles;
        }
    }
}
