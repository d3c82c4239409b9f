//! How well the testbed kept to the scenario, and whether that is well enough.

use lightlag_plan::Span;
use lightlag_plan::quantity::rough_span;
use lightlag_scenario::Check;

use super::Results;
use super::expectation::Judgement;
use super::summary::{FidelitySummary, LatenessSummary, StarvedLink, ToldLate, ToleranceSummary};
use crate::account::Record;
use crate::kind;
use crate::network::UNSEEN;
use crate::testbed::{Doubts, Source};

impl Results {
    pub(super) fn fidelity_summary(
        &self,
        within_tolerance: bool,
        doubts: &Doubts,
    ) -> FidelitySummary {
        let fidelity = self.gauges.fidelity().unwrap_or_default();
        let tolerance = self.network.scenario.tolerance;
        let seconds = |nanos: u64| nanos as f64 / 1e9;
        FidelitySummary {
            within_tolerance,
            packets: fidelity.packets,
            lateness_s: fidelity.lateness.map(|lateness| LatenessSummary {
                p50: seconds(lateness.p50_ns),
                p90: seconds(lateness.p90_ns),
                p99: seconds(lateness.p99_ns),
                max: seconds(lateness.max_ns),
            }),
            emulator_drops: fidelity.emulator_drops,
            untracked_packets: fidelity.untracked_packets,
            undecodable_packets: fidelity.undecodable_packets,
            unrelated_bundles: self.unrelated,
            slack_s: self.gauges.slack(&self.network).secs_f64(),
            starved_links: self.starved_links(),
            longest_delay_s: doubts.longest_delay().secs_f64(),
            told_late: self.gauges.told_late.map(|(late, node)| ToldLate {
                node: self.network.name_of(node).to_owned(),
                late_s: late.secs_f64(),
            }),
            tolerance: ToleranceSummary {
                lateness_s: tolerance.lateness.as_secs_f64(),
                drops: tolerance.drops,
            },
        }
    }

    fn starved_links(&self) -> Vec<StarvedLink> {
        let links = self.gauges.starved.iter().map(|(ends, &[idle, busy])| {
            let [from, to] = ends.map(|node| self.network.name_of(node).to_owned());
            let idle_share = idle.secs_f64() / (idle + busy).secs_f64().max(f64::MIN_POSITIVE);
            StarvedLink { from, to, idle_share }
        });
        let mut links: Vec<_> = links.collect();
        links.sort_by(|a, b| b.idle_share.total_cmp(&a.idle_share));
        links
    }

    /// How the emulator strayed beyond the scenario's tolerance, if it did, and what to do.
    pub(super) fn breach_of_tolerance(&self) -> Option<String> {
        let (fidelity, tolerance) = (self.gauges.fidelity()?, self.network.scenario.tolerance);
        let wall = |nanos: u128| rough_span(Span::from_nanos(nanos.try_into().unwrap_or(i64::MAX)));
        let p99 = u128::from(fidelity.lateness.unwrap_or_default().p99_ns);
        if p99 > tolerance.lateness.as_nanos() {
            return Some(format!(
                "the testbed could not keep time: 1% of packets were {} or more late, and \
                 tolerance.lateness is {}; lower time_scale, use a quieter host, or raise the tolerance",
                wall(p99),
                wall(tolerance.lateness.as_nanos()),
            ));
        }
        let worst_socket = self.gauges.overflows.iter().max_by_key(|(_, packets)| **packets);
        let remedy = worst_socket.map_or(String::new(), |(&node, packets)| {
            let node = self.network.name_of(node);
            format!(", or raise net.core.rmem_max ({packets} overflowed the socket of {node})")
        });
        (fidelity.emulator_drops > tolerance.drops).then(|| {
            format!(
                "the testbed itself dropped {} packets, and tolerance.drops is {}; lower \
                 time_scale or the rates{remedy}",
                fidelity.emulator_drops, tolerance.drops,
            )
        })
    }

    /// How the testbed's own limits could have changed a result, if they could, and what to do.
    pub(super) fn doubt(&self, doubts: &Doubts, judgements: &[Judgement]) -> Option<String> {
        self.untracked().or_else(|| self.unlisted_doubt()).or_else(|| {
            let (result, source) = self.result_in_doubt(doubts, judgements)?;
            let (cause, remedy) = source.words(&self.network);
            Some(format!("{cause}, which could have changed {result}; {remedy}"))
        })
    }

    fn result_in_doubt(
        &self,
        doubts: &Doubts,
        judgements: &[Judgement],
    ) -> Option<(String, Source)> {
        if let Some((bundles, source)) = doubts.spoilt() {
            return Some((format!("the fate or latency of {bundles} of the bundles"), source));
        }
        let mut overturned = None;
        for (expectation, judgement) in self.network.scenario.expectations.iter().zip(judgements) {
            match doubts.overturns(expectation, judgement.passed) {
                Some(source) => overturned = overturned.or(Some((&judgement.name, source))),
                // The run would have failed on any testbed.
                None if !judgement.passed => return None,
                None => {}
            }
        }
        overturned.map(|(name, source)| (format!("the expectation `{name}`"), source)).or_else(
            || {
                let (label, kind, source) = doubts.finding()?;
                let (kind, flow) = (kind::name(kind), self.flow_name(label));
                Some((format!("the finding `{kind}` of {flow} #{}", label.seq), source))
            },
        )
    }

    /// Packets that the tracker missed matter unless no result rests on what it saw.
    fn untracked(&self) -> Option<String> {
        let packets = Some(self.gauges.fidelity()?.untracked_packets).filter(|&it| it > 0)?;
        let path = |record: &Record| self.table.paths[record.path].iter().copied();
        let has_gap = |record: &Record| {
            record.deliveries == 0
                || !record.findings.is_empty()
                || path(record).any(|it| it == UNSEEN)
        };
        let is_tracked = |record: &Record| {
            let mut nodes = path(record).chain(self.table.reasons[record.reason].next_hop());
            nodes.any(|node| node == UNSEEN || self.network.is_foreign(node))
        };
        let mut of_hops = self.network.scenario.expectations.iter().filter(|it| {
            use Check::*;
            matches!(it.check, Path(_) | MaxHops(_) | MinHops(_) | MaxFindings { .. })
        });
        let matters = self.table.register.all().any(|(_, it)| is_tracked(it) && has_gap(it))
            || of_hops.any(|it| self.covered_by(it).any(|(_, record)| is_tracked(record)));
        matters.then(|| {
            format!(
                "the tracker missed {packets} packets, which could have changed paths and findings; \
                 lower time_scale or the traffic on other stacks' links"
            )
        })
    }
}
