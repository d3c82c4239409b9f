//! Every metric, and where in a snapshot its value lies. docs/metrics.md lists them.

use lightlag_event::{Fidelity, PacketDrop};
use lightlag_ledger::{Cause, Fate, FlowState, Snapshot};
use lightlag_scenario::Scenario;

use super::exposition::{Distribution, Exposition, Labels};

/// So many have series of their own. The rest are summed in one whose labels are empty.
const DETAILED_FLOWS: usize = 100;
const DETAILED_NODES: usize = 1_000;
const DETAILED_LINKS: usize = 1_000;
/// Up to this many directions, a kind of drop has a series before it first happens.
const FEW_LINKS: usize = 200;

/// The snapshot in Prometheus's text format.
pub fn render(scenario: &Scenario, snapshot: &Snapshot) -> String {
    let mut out = Exposition::default();
    run(&mut out, scenario, snapshot);
    flows(&mut out, scenario, snapshot);
    nodes(&mut out, scenario, snapshot);
    links(&mut out, scenario, snapshot);
    if let Some(fidelity) = &snapshot.fidelity {
        emulator(&mut out, scenario, fidelity);
    }
    out.text()
}

/// Flows, nodes or links, in groups that share a series: one each, and then all the rest.
struct Groups<'a, T>(Vec<(Labels<'a>, &'a [T])>);

impl<'a, T> Groups<'a, T> {
    fn new(all: &'a [T], detailed: usize, labels: impl Iterator<Item = Labels<'a>>) -> Self {
        let (first, rest) = all.split_at(detailed.min(all.len()));
        let mut groups: Vec<_> = labels.zip(first.chunks(1)).collect();
        if let (Some((labels, _)), [_, ..]) = (groups.first(), rest) {
            groups.push((labels.iter().map(|(name, _)| (*name, "")).collect(), rest));
        }
        Self(groups)
    }

    fn sums(&self, value: impl Fn(&T) -> u64) -> impl Iterator<Item = (Labels<'a>, f64)> {
        let sum = move |group: &[T]| group.iter().map(|member| value(member) as f64).sum();
        self.0.iter().map(move |(labels, group)| (labels.clone(), sum(group)))
    }

    /// As [`Groups::sums`], with one more label.
    fn sums_for(
        &self,
        label: (&'static str, &'a str),
        value: impl Fn(&T) -> u64,
    ) -> impl Iterator<Item = (Labels<'a>, f64)> {
        self.sums(value).map(move |(labels, sum)| ([labels, vec![label]].concat(), sum))
    }
}

fn run(out: &mut Exposition, scenario: &Scenario, snapshot: &Snapshot) {
    let window = scenario.window;
    let info = vec![("scenario", scenario.name.as_str()), ("version", env!("CARGO_PKG_VERSION"))];
    out.add("run_info", "The scenario's name and lightlag's version.", [(info, 1.0)]);
    out.add_one("run_ended", "1 once the run is over.", u8::from(snapshot.ended.is_some()).into());
    out.add_one("plan_time_seconds", "The plan clock.", snapshot.now.max(window.start).secs_f64());
    out.add_one(
        "plan_start_seconds",
        "The plan time at which the run starts.",
        window.start.secs_f64(),
    );
    out.add_one("plan_end_seconds", "The plan time by which the run ends.", window.end.secs_f64());
    out.add_one("time_scale_ratio", "Plan seconds per wall second.", scenario.time_scale);
    let findings = snapshot.findings.iter().flat_map(|it| {
        [("false", it.unexcused), ("true", it.excused)]
            .map(|(excused, count)| (vec![("kind", it.name), ("excused", excused)], count as f64))
    });
    out.add(
        "findings",
        "Findings so far, by kind and by whether something excuses them.",
        findings,
    );
}

fn flows(out: &mut Exposition, scenario: &Scenario, snapshot: &Snapshot) {
    let names = scenario.flows.iter().map(|flow| &flow.name).chain(&snapshot.application_flows);
    let labels = names.map(|name| vec![("flow", name.as_str())]);
    let flows = Groups::new(&snapshot.flows, DETAILED_FLOWS, labels);
    let by_fate =
        Fate::ALL.map(|fate| flows.sums_for(("fate", fate.name()), move |it| it.bundles[fate]));
    out.add(
        "bundles",
        "Bundles by the fate that they would have if the run ended now.",
        by_fate.into_iter().flatten(),
    );
    out.add("created_bundles_total", "Bundles created.", flows.sums(|it| it.bundles.created()));
    out.add(
        "delivered_bundles_total",
        "Bundles delivered.",
        flows.sums(|it| it.bundles[Fate::Delivered]),
    );
    out.add("delivered_bytes_total", "Payload delivered.", flows.sums(|it| it.delivered_bytes.0));
    let times = flows.0.iter().flat_map(|(labels, group)| {
        Cause::all().map(move |cause| {
            let seconds = group.iter().fold(0.0, |sum, flow| sum + flow.time_s[cause]);
            ([labels.clone(), vec![("cause", cause.name())]].concat(), seconds)
        })
    });
    out.add(
        "bundle_time_seconds_total",
        "Where bundles' time went, once the run has ended.",
        times,
    );
    let latencies = flows.0.iter().map(|(labels, group)| (labels.clone(), latencies(group)));
    out.add_histogram(
        "bundle_latency_seconds",
        "From creation to delivery, in plan time.",
        latencies,
    );
}

fn latencies(flows: &[FlowState]) -> Distribution {
    let mut total = Distribution { buckets: Vec::new(), count: 0, sum: 0.0 };
    for latency in flows.iter().map(|flow| &flow.latency) {
        let so_far = total.buckets.iter().map(|(_, count)| *count).chain(std::iter::repeat(0));
        let buckets =
            latency.cumulative().zip(so_far).map(|((bound, count), more)| (bound, count + more));
        total.buckets = buckets.collect();
        total.count += latency.count();
        total.sum += latency.sum_s();
    }
    total
}

fn nodes(out: &mut Exposition, scenario: &Scenario, snapshot: &Snapshot) {
    let labels = scenario.nodes.iter().map(|node| vec![("node", node.name.as_str())]);
    let limits = labels.clone().zip(&scenario.nodes).take(DETAILED_NODES);
    let limits = limits.filter_map(|(labels, node)| Some((labels, node.storage?.0 as f64)));
    let nodes = Groups::new(&snapshot.nodes, DETAILED_NODES, labels);
    out.add("node_up", "1 while the node runs.", nodes.sums(|it| it.up.into()));
    out.add(
        "node_stored_bundles",
        "Bundles in a built-in node's store.",
        nodes.sums(|it| it.stored_bundles),
    );
    out.add(
        "node_stored_bytes",
        "What a built-in node's store holds.",
        nodes.sums(|it| it.stored_bytes.0),
    );
    out.add("node_storage_limit_bytes", "What the store may hold, if there is a limit.", limits);
    out.add(
        "route_searches_total",
        "Searches that the router has run.",
        nodes.sums(|it| it.routing.searches),
    );
    out.add(
        "route_entries_total",
        "Route entries that the router has created.",
        nodes.sums(|it| it.routing.entries_created),
    );
}

fn links(out: &mut Exposition, scenario: &Scenario, snapshot: &Snapshot) {
    let name = |id| scenario.node(id).map_or("", |node| node.name.as_str());
    let labels =
        snapshot.links.iter().map(|link| vec![("from", name(link.from)), ("to", name(link.to))]);
    let links = Groups::new(&snapshot.links, DETAILED_LINKS, labels);
    let rates = links.sums(|it| it.rate.bits_per_sec()).map(|(labels, bits)| (labels, bits / 8.0));
    out.add(
        "link_up",
        "1 while this direction is in a contact, and not cut.",
        links.sums(|it| it.up.into()),
    );
    out.add("link_rate_bytes_per_second", "The current contact's rate, in plan time.", rates);
    out.add(
        "link_sent_bytes_total",
        "IP packets serialised.",
        links.sums(|it| it.counters.sent_bytes.0),
    );
    out.add(
        "link_sent_bundles_total",
        "Bundles and fragments that began to cross.",
        links.sums(|it| it.bundles_sent),
    );
    out.add(
        "link_queued_bytes",
        "Packets waiting to be serialised.",
        links.sums(|it| it.counters.queued_bytes.0),
    );
    out.add(
        "link_in_flight_bytes",
        "Packets that have left and not arrived.",
        links.sums(|it| it.counters.in_flight_bytes.0),
    );
    let drops = PacketDrop::ALL.map(|reason| {
        links.sums_for(("reason", reason.name()), move |it| {
            it.counters.drops.get(&reason).copied().unwrap_or(0)
        })
    });
    let drops = drops
        .into_iter()
        .flatten()
        .filter(|(_, count)| *count > 0.0 || snapshot.links.len() <= FEW_LINKS);
    out.add("link_dropped_packets_total", "Packets that did not arrive, by reason.", drops);
}

fn emulator(out: &mut Exposition, scenario: &Scenario, fidelity: &Fidelity) {
    let tolerance = scenario.tolerance;
    let lateness = fidelity.lateness.iter().flat_map(|it| {
        [("50", it.p50_ns), ("90", it.p90_ns), ("99", it.p99_ns), ("100", it.max_ns)]
            .map(|(percentile, nanos)| (vec![("percentile", percentile)], nanos as f64 / 1e9))
    });
    out.add(
        "emulator_lateness_seconds",
        "How late packets were handed over since the start, in wall time.",
        lateness,
    );
    let singles = [
        (
            "emulator_tolerated_lateness_seconds",
            "The scenario's bound on percentile 99.",
            tolerance.lateness.as_secs_f64(),
        ),
        (
            "emulator_packets_total",
            "Packets that the link engine has handled.",
            fidelity.packets as f64,
        ),
        (
            "emulator_dropped_packets_total",
            "Packets lost by the emulator's own fault.",
            fidelity.emulator_drops as f64,
        ),
        ("emulator_tolerated_drops", "The scenario's bound on those.", tolerance.drops as f64),
        (
            "tracker_skipped_packets_total",
            "Packets that the tracker had no room or time for.",
            fidelity.untracked_packets as f64,
        ),
        (
            "tracker_undecodable_packets_total",
            "Packets that the tracker could not decode.",
            fidelity.undecodable_packets as f64,
        ),
    ];
    singles.into_iter().for_each(|(name, help, value)| out.add_one(name, help, value));
}
