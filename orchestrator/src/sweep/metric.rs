//! The figures that a sweep takes from each case's `summary.json`, by dotted path.

use lightlag_plan::text::quoted;
use lightlag_plan::{Problem, suggest};
use serde_json::Value;

/// The columns of `results.csv` that are neither factors nor metrics.
pub const SEED: &str = "seed";
pub const STATUS: &str = "status";
pub const CASE: &str = "case";
/// The columns of `means.csv` after the factors.
pub const MEANS_COLUMNS: [&str; 6] = ["metric", "n", "mean", "sd", "ci95_low", "ci95_high"];

/// The metrics that `results.csv` always has, with their titles in the report.
pub const STANDARD: [(&str, &str); 27] = [
    ("delivery_ratio", "Delivery ratio"),
    ("overhead_ratio", "Overhead ratio"),
    ("bundles.created", "Bundles created"),
    ("bundles.delivered", "Bundles delivered"),
    ("bundles.expired", "Bundles expired"),
    ("bundles.dropped", "Bundles dropped"),
    ("bundles.lost", "Bundles lost"),
    ("bundles.stored", "Bundles still stored"),
    ("bundles.in_flight", "Bundles still in flight"),
    ("bundles.missing", "Bundles missing"),
    ("latency_s.min", "Least latency (s)"),
    ("latency_s.mean", "Mean latency (s)"),
    ("latency_s.median", "Median latency (s)"),
    ("latency_s.p90", "90th percentile of latency (s)"),
    ("latency_s.p95", "95th percentile of latency (s)"),
    ("latency_s.p99", "99th percentile of latency (s)"),
    ("latency_s.max", "Greatest latency (s)"),
    ("hops.mean", "Mean hops"),
    ("hops.max", "Most hops"),
    ("transfers.started", "Transfers started"),
    ("transfers.relayed", "Transfers completed"),
    ("transfers.aborted", "Transfers aborted"),
    ("transfers.dropped", "Copies dropped"),
    ("routing.searches", "Route searches"),
    ("routing.entries_created", "Route entries created"),
    ("findings.total", "Findings"),
    ("findings.excused", "Findings excused"),
];

/// The parts of a summary whose members depend on the scenario.
const OPEN_ENDED: [&str; 4] = ["flows.", "links.", "findings.kinds.", "fidelity."];

pub fn defaults() -> Vec<String> {
    ["delivery_ratio", "latency_s.mean", "overhead_ratio"].map(String::from).into()
}

pub fn standard_names() -> impl Iterator<Item = &'static str> {
    STANDARD.iter().map(|(name, _)| *name)
}

pub fn is_column(name: &str) -> bool {
    standard_names().chain([SEED, STATUS, CASE]).chain(MEANS_COLUMNS).any(|column| column == name)
}

pub fn check(name: &str) -> Result<(), Problem> {
    let is_open_ended = OPEN_ENDED.iter().any(|start| name.starts_with(start));
    if is_open_ended || standard_names().any(|known| known == name) {
        return Ok(());
    }
    let all = || format!("use one of {}", standard_names().collect::<Vec<_>>().join(", "));
    let remedy = suggest(name, standard_names()).unwrap_or_else(all);
    Err(Problem::new(format!("unknown metric {}", quoted(name))).remedy(remedy))
}

pub fn title(name: &str) -> &str {
    STANDARD.iter().find(|(known, _)| *known == name).map_or(name, |(_, title)| title)
}

/// In a list, a step is an item's `name`, its ends as `from-to`, or its index.
pub fn look_up(summary: &Value, name: &str) -> Option<f64> {
    let is_named = |item: &Value, step: &str| {
        let ends = item["from"].as_str().zip(item["to"].as_str());
        item["name"] == step || ends.is_some_and(|(from, to)| format!("{from}-{to}") == step)
    };
    let found = name.split('.').try_fold(summary, |value, step| match value {
        Value::Array(items) => (items.iter().find(|item| is_named(item, step)))
            .or_else(|| items.get(step.parse::<usize>().ok()?)),
        _ => value.get(step),
    });
    found?.as_f64()
}
