//! Other people's stacks, and the tracker.

mod command;
mod driver;
mod dtn7;
mod hardy;
mod hdtn;
mod inspect;
mod ion;
mod journeys;
mod ud3tn;

use crate::harness::Scratch;

/// Asserts that `count` bundles of `flow` were made and all arrived along `path`, with their ids known.
#[track_caller]
fn assert_tracked(scratch: &Scratch, flow: &str, count: usize, path: &str) {
    let rows: Vec<_> =
        scratch.bundles("out").into_iter().filter(|row| row["flow"] == flow).collect();
    assert_eq!(rows.len(), count);
    for row in rows {
        assert_eq!((row["fate"].as_str(), row["path"].as_str()), ("delivered", path), "{row:?}");
        assert!(!row["bundle_id"].is_empty(), "{row:?}");
    }
}

/// Two nodes that send each other three bundles.
fn both_ways(a: &str, b: &str, protocol: &str, size: &str) -> String {
    format!(
        "duration: 7s
nodes: {{a: {{stack: {a}}}, b: {{stack: {b}}}}}
links: [{{between: [a, b], rate: 10Mbit/s, delay: 20ms, protocol: {protocol}}}]
traffic:
  - {{name: there, from: a, to: b, start: 2s, count: 3, every: 300ms, size: {size}, lifetime: 1min}}
  - {{name: back, from: b, to: a, start: 2s, count: 3, every: 300ms, size: {size}, lifetime: 1min}}
expect: [{{delivered: 100%, max_findings: {{payload_changed: 0, duplicate_delivery: 0}}}}]
"
    )
}

#[track_caller]
fn exchange(a: &str, b: &str, protocol: &str, size: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.run(&both_ways(a, b, protocol, size), &[]).exits(0);
    assert_tracked(&scratch, "there", 3, "a>b");
    assert_tracked(&scratch, "back", 3, "b>a");
    assert_eq!(scratch.summary("out")["fidelity"]["undecodable_packets"], 0);
    scratch
}
