//! `summary.json`. Its keys are a contract: add to them, and never change one.

use std::collections::BTreeMap;

use lightlag_event::{LinkCounters, RoutingEffort};
use lightlag_plan::Bytes;
use lightlag_scenario::FindingKind;
use serde::Serialize;

use super::applications::{ApplicationSummary, Endpoints};
use super::bottleneck::Bottleneck;
use super::clock::ClockSummary;
use super::expectation::Judgement;
use super::statistics::Spread;
use crate::findings::Finding;
use crate::kind::Excuse;
use crate::ledger::Transfers;
use crate::{ByCause, Fate, Tally};

pub const FORMAT: u32 = 1;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    /// Every expectation held.
    Passed,
    /// An expectation did not hold.
    Failed,
    /// The testbed failed or could not keep time, so the run says nothing about the routing.
    Invalid,
    /// It was stopped by hand, and the results are partial.
    Interrupted,
    /// The events stop short.
    Killed,
}

/// What `summary.json` holds. It displays as the table that closes a run.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub(crate) format: u32,
    pub(crate) scenario: String,
    pub(crate) outcome: Outcome,
    /// Why the run is invalid, or stopped.
    pub(crate) detail: Option<String>,
    pub(crate) start_s: f64,
    pub(crate) end_s: f64,
    #[serde(flatten)]
    pub(crate) all: Measures,
    pub(crate) overhead_ratio: Option<f64>,
    pub(crate) transfers: Transfers,
    pub(crate) routing: RoutingEffort,
    pub(crate) bottleneck: Option<Bottleneck>,
    pub(crate) undelivered: Vec<ReasonCount>,
    pub(crate) flows: Vec<FlowSummary>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) applications: Option<ApplicationSummary>,
    pub(crate) links: Vec<LinkSummary>,
    pub(crate) commands: Vec<CommandSummary>,
    pub(crate) expectations: Vec<Judgement>,
    pub(crate) findings: Findings,
    pub(crate) fidelity: FidelitySummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) virtual_clock: Option<ClockSummary>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Measures {
    pub bundles: Tally,
    pub delivery_ratio: Option<f64>,
    pub delivered_bytes: Bytes,
    pub duplicates: u64,
    pub latency_s: Spread,
    pub hops: Hops,
    /// The time of all the bundles, delivered or not.
    pub time_s: ByCause<f64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Hops {
    pub mean: Option<f64>,
    pub max: Option<u64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct FlowSummary {
    pub name: String,
    /// Only an application's flow has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub endpoints: Option<Endpoints>,
    #[serde(flatten)]
    pub measures: Measures,
    /// Of delivered bundles, commonest first.
    pub paths: Vec<PathUse>,
}

#[derive(Clone, Debug, Serialize)]
pub struct PathUse {
    pub path: String,
    pub bundles: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct ReasonCount {
    pub fate: Fate,
    pub reason: String,
    pub bundles: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct LinkSummary {
    pub from: String,
    pub to: String,
    pub bundles_sent: u64,
    pub payload_sent_bytes: Bytes,
    /// The time that bundles spent waiting for it and crossing it.
    pub time_s: ByCause<f64>,
    #[serde(flatten)]
    pub counters: LinkCounters,
}

#[derive(Clone, Debug, Serialize)]
pub struct CommandSummary {
    pub node: String,
    pub name: String,
    pub exit_code: Option<i32>,
    /// In words, as in `exit 1` or `did not end`.
    pub result: String,
    /// When it ended or was stopped.
    pub ended_s: Option<f64>,
    /// The last line of its output that is not blank.
    pub last_line: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    pub total: u64,
    pub excused: u64,
    pub unexcused: u64,
    pub kinds: BTreeMap<FindingKind, KindSummary>,
}

#[derive(Clone, Debug, Serialize)]
pub struct KindSummary {
    pub count: u64,
    pub excused: u64,
    pub unexcused: u64,
    pub excuses: BTreeMap<Excuse, u64>,
    /// Those without an excuse first.
    pub examples: Vec<Finding>,
}

#[derive(Clone, Debug, Serialize)]
pub struct FidelitySummary {
    pub within_tolerance: bool,
    pub packets: u64,
    /// In wall seconds. Absent in a simulation, and where the engine cannot measure it.
    pub lateness_s: Option<LatenessSummary>,
    pub emulator_drops: u64,
    pub untracked_packets: u64,
    pub undecodable_packets: u64,
    pub unrelated_bundles: u64,
    /// How far a time may be off at one hop through no fault of a stack, in plan seconds.
    pub slack_s: f64,
    /// Worst first.
    pub starved_links: Vec<StarvedLink>,
    /// The most by which the testbed may have held up a bundle, in plan seconds.
    pub longest_delay_s: f64,
    pub told_late: Option<ToldLate>,
    pub tolerance: ToleranceSummary,
}

/// The longest that a foreign stack waited to hear that a link had opened or closed.
#[derive(Clone, Debug, Serialize)]
pub struct ToldLate {
    pub node: String,
    pub late_s: f64,
}

/// A link that its sender was too slow to keep full.
#[derive(Clone, Debug, Serialize)]
pub struct StarvedLink {
    pub from: String,
    pub to: String,
    /// Of the time in which there was data to send.
    pub idle_share: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct LatenessSummary {
    pub p50: f64,
    pub p90: f64,
    pub p99: f64,
    pub max: f64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct ToleranceSummary {
    pub lateness_s: f64,
    pub drops: u64,
}

impl Summary {
    /// How the run ended.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// Why the run is invalid or stopped short, if that is known.
    pub fn detail(&self) -> Option<&str> {
        self.detail.as_deref()
    }
}
