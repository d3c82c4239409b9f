//! The state of a run at one instant, for progress lines, `status` and metrics.

use lightlag_event::{Fidelity, LinkCounters, RoutingEffort, Stop};
use lightlag_plan::{Bytes, NodeId, PlanTime, Rate, Span};
use lightlag_scenario::FindingKind;

use crate::gauges::Context;
use crate::{ByCause, Tally};

/// What can be known of a run without looking at any bundle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Progress {
    /// The time of the latest event.
    pub now: PlanTime,
    /// The bundles so far.
    pub created: u64,
    /// Those of them that have arrived.
    pub delivered: u64,
}

/// A run at one instant.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Snapshot {
    /// The time of the latest event.
    pub now: PlanTime,
    /// Why the run ended, if it has.
    pub ended: Option<Stop>,
    /// The fates that the bundles would have if the run ended now. Only `delivered` never falls.
    pub bundles: Tally,
    /// Bundles, delivered or not, of which a copy is or may be still in a store or on a link.
    pub unfinished: u64,
    /// One for each flow. These and the next two are in the scenario's order.
    pub flows: Vec<FlowState>,
    /// The names of the flows that applications made. In `flows` they follow the scenario's own.
    pub application_flows: Vec<String>,
    /// One for each node.
    pub nodes: Vec<NodeState>,
    /// One for each direction of each link.
    pub links: Vec<LinkState>,
    /// One for each kind. Those that compare a bundle with its best route are judged at the end.
    pub findings: Vec<FindingCount>,
    /// The sum over all nodes.
    pub routing: RoutingEffort,
    /// Absent in a simulation, and until the engine first reports.
    pub fidelity: Option<Fidelity>,
}

impl Snapshot {
    pub(crate) fn new(
        Context { network, gauges }: Context,
        flows: Vec<FlowState>,
        unfinished: u64,
        findings: Vec<FindingCount>,
    ) -> Self {
        let mut bundles = Tally::default();
        flows.iter().for_each(|flow| bundles.add(&flow.bundles));
        Self {
            now: gauges.now,
            ended: gauges.stop(),
            bundles,
            unfinished,
            flows,
            application_flows: (network.applications.numbers())
                .map(|flow| network.scenario.flows[flow as usize].name.clone())
                .collect(),
            nodes: gauges.nodes.clone(),
            links: gauges.links(network),
            findings,
            routing: gauges.routing(),
            fidelity: gauges.fidelity(),
        }
    }
}

/// The bundles of one flow.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FlowState {
    /// By fate.
    pub bundles: Tally,
    /// Payload bytes, counting each bundle once.
    pub delivered_bytes: Bytes,
    /// Of those that were delivered.
    pub latency: LatencyHistogram,
    /// Where their time went, in seconds. It is worked out when the run has ended.
    pub time_s: ByCause<f64>,
}

/// The latencies of delivered bundles.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LatencyHistogram {
    counts: [u64; Self::BOUNDS_S.len() + 1],
    sum_s: f64,
}

impl LatencyHistogram {
    /// The buckets' inclusive upper bounds, in plan seconds: from a ground hop to a week in store.
    pub const BOUNDS_S: [f64; 16] = [
        0.001, 0.01, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1e3, 3.6e3, 10.8e3, 36e3,
        86.4e3, 604.8e3,
    ];

    /// Each bound with the number of latencies that are no greater.
    pub fn cumulative(&self) -> impl Iterator<Item = (f64, u64)> {
        Self::BOUNDS_S.into_iter().zip(self.counts).scan(0, |sum, (bound, count)| {
            *sum += count;
            Some((bound, *sum))
        })
    }

    /// How many latencies there are.
    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// Their sum, in plan seconds.
    pub fn sum_s(&self) -> f64 {
        self.sum_s
    }

    pub(crate) fn observe(&mut self, latency: Span) {
        let seconds = latency.max(Span::ZERO).secs_f64();
        self.counts[Self::BOUNDS_S.partition_point(|&bound| bound < seconds)] += 1;
        self.sum_s += seconds;
    }
}

/// A node as it last reported itself. A foreign stack reports no store and no routing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeState {
    /// Its number.
    pub node: NodeId,
    /// Whether it is running.
    pub up: bool,
    /// Bundles and fragments in its store.
    pub stored_bundles: u64,
    /// Their payload.
    pub stored_bytes: Bytes,
    /// Summed over restarts.
    pub routing: RoutingEffort,
}

impl NodeState {
    pub(crate) fn new(node: NodeId) -> Self {
        let routing = RoutingEffort::default();
        Self { node, up: true, stored_bundles: 0, stored_bytes: Bytes::ZERO, routing }
    }
}

/// One direction of a link.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkState {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// In a contact, and not cut.
    pub up: bool,
    /// Cut by hand.
    pub cut: bool,
    /// The current contact's rate, or zero while the link is down.
    pub rate: Rate,
    /// Bundles and fragments that began to cross it.
    pub bundles_sent: u64,
    /// The payload of those.
    pub payload_sent: Bytes,
    /// Its packets.
    pub counters: LinkCounters,
}

impl LinkState {
    pub(crate) fn new(from: NodeId, to: NodeId) -> Self {
        Self {
            from,
            to,
            up: false,
            cut: false,
            rate: Rate::default(),
            bundles_sent: 0,
            payload_sent: Bytes::ZERO,
            counters: LinkCounters::default(),
        }
    }
}

/// How many bundles raised one kind of finding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FindingCount {
    /// The kind.
    pub kind: FindingKind,
    /// The kind as results spell it, such as `missed_delivery`.
    pub name: &'static str,
    /// Those for which a node is to blame.
    pub unexcused: u64,
    /// Those that congestion, or something else beyond the stack's control, explains.
    pub excused: u64,
}
