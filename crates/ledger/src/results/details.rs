//! The accounts in more detail than the summary has, for the report.

use std::collections::BTreeSet;

use lightlag_event::Label;
use lightlag_plan::{Span, Window};
use lightlag_report::{LinkUse, NodeUse, Run, seconds};
use serde_json::{Value, json};

use crate::account::Journey;
use crate::level::Level;
use crate::room::BestRoutes;
use crate::{Results, Summary};

impl Results {
    /// What `report.html` shows. It has the sampled bundles, and the examples in `summary`.
    pub fn for_report(
        &self,
        summary: &Summary,
    ) -> Run<'_, impl Iterator<Item = [Option<Span>; 2]> + Clone + use<'_>> {
        let Self { network, gauges, table, .. } = self;
        let examples = summary.findings.kinds.values().flat_map(|kind| &kind.examples);
        let mut labels: BTreeSet<_> = examples.map(|finding| finding.label).collect();
        labels.extend(table.sample.journeys.keys());
        let mut routes = BestRoutes::new(network, &self.audit.room.graphs.actual);
        let nodes = (0..).zip(&table.sample.storage).map(|(node, level)| NodeUse {
            down: gauges
                .downtimes
                .iter()
                .filter(|it| it.node == node)
                .map(|it| it.window)
                .collect(),
            storage: level.series(),
        });
        let links = gauges.links(network).into_iter().enumerate();
        let links = links.map(|(link, state)| LinkUse {
            bundles: state.bundles_sent,
            payload: state.payload_sent,
            throughput: self.throughput(link).series(),
        });
        Run {
            scenario: &network.scenario,
            elapsed: Window::new(network.scenario.window.start, gauges.now),
            planned: &self.audit.room.graphs.planned,
            actual: &self.audit.room.graphs.actual,
            nodes: nodes.collect(),
            links: links.collect(),
            latencies: table.register.all().map(|(_, it)| [it.best_latency(), it.latency()]),
            bundles: labels.into_iter().filter_map(|it| bundle(self, &mut routes, it)).collect(),
            stride: table.sample.stride,
        }
    }

    /// Bundles' bits a second on a link.
    fn throughput(&self, link: usize) -> Level {
        let mut level = Level::new(self.network.scenario.window.start);
        for (window, busy) in self.gauges.usage[link].stretches() {
            let rate =
                self.audit.room.links[link].near(window.start).map(|it| it.rate.bits_per_sec());
            level.add(window, busy * rate.unwrap_or(0) as f64);
        }
        level
    }
}

fn bundle(results: &Results, routes: &mut BestRoutes, label: Label) -> Option<Value> {
    let (network, table) = (&results.network, &results.table);
    let (record, submission) = (&table.register[label], network.scenario.submission(label)?);
    let reason = table.reasons[record.reason];
    let legs = routes
        .find(label.flow, &submission, submission.from, record.created)
        .filter(|_| record.best().is_some())
        .map(|best| best.legs);
    let legs = legs.unwrap_or_default().iter().map(|leg| {
        let [from, to] = [leg.from, leg.to].map(|node| network.index(node));
        json!([from, to, seconds(leg.departs), seconds(leg.arrives)])
    });
    let findings = record.findings().filter_map(|raised| results.finding(label, raised));
    let findings = findings.map(|it| json!([it.kind, it.node, it.excuse, it.evidence]));
    Some(json!({
        "flow": label.flow,
        "seq": label.seq,
        "id": record.id().map(|id| id.to_string()),
        "size": submission.size,
        "priority": results.priority(label, &submission),
        "created": seconds(record.created),
        "fate": reason.fate(),
        "reason": results.reason(label, record),
        "ended": seconds(record.ended),
        "path": network.spell(&table.paths[record.path]),
        "copies": record.copies,
        "best": record.best().map(seconds),
        "legs": legs.collect::<Vec<_>>(),
        "findings": findings.collect::<Vec<_>>(),
        "journey": table.sample.journeys.get(&label).map(journey),
    }))
}

/// In rows without keys, for there may be tens of thousands. `main.js` names the columns.
fn journey(journey: &Journey) -> Value {
    let stays = journey.stays.iter().map(|stay| {
        let [left, arrived, until] = [stay.left, stay.arrived, stay.until].map(seconds);
        let length = stay.extent.length();
        json!([stay.node, stay.previous, left, arrived, until, length, u8::from(stay.unseen)])
    });
    let unarrived = journey.unarrived.iter().map(|&(stay, to, at)| json!([stay, to, seconds(at)]));
    json!({
        "stays": stays.collect::<Vec<_>>(),
        "main": journey.main,
        "unarrived": unarrived.collect::<Vec<_>>(),
    })
}
