//! Real dtn7-rs.

use super::journeys::{assert_ferries, run};
use super::{assert_tracked, exchange};
use crate::harness::Scratch;

/// The spur leads nowhere, so only a strategy that copies bundles uses it.
fn relay(routing: &str) -> String {
    format!(
        "duration: 6s
defaults: {{stack: {{name: dtn7, routing: {routing}}}}}
nodes: {{rover: {{}}, orbiter: {{}}, earth: {{}}, spur: {{}}}}
links:
  - {{between: [rover, orbiter], rate: 10Mbit/s, delay: 5ms, contacts: [[500ms, 2500ms]]}}
  - {{between: [rover, spur], rate: 10Mbit/s, contacts: [[500ms, 2500ms]]}}
  - {{between: [orbiter, earth], rate: 10Mbit/s, delay: 20ms, contacts: [[3s, 6s]]}}
traffic: [{{name: science, from: rover, to: earth, count: 3, every: 50ms, size: 100kB, lifetime: 1min}}]
"
    )
}

#[test]
#[ignore = "needs dtn7"]
fn a_relay_stores_bundles_between_contacts_that_never_overlap_needs_dtn7() {
    for (routing, hops) in [("epidemic", 9), ("static", 6)] {
        let scratch = Scratch::new();
        scratch.run(&relay(routing), &[]).exits(0);
        assert_tracked(&scratch, "science", 3, "rover>orbiter>earth");
        assert!(
            scratch
                .bundles("out")
                .iter()
                .all(|row| row["delivered_s"].parse::<f64>().unwrap() > 3.0)
        );
        let received = scratch.events("out", "received");
        assert_eq!(received.len(), hops, "{routing}");
        assert!(received.iter().all(|event| event["evidence"] == "acknowledged"));
    }
}

#[test]
#[ignore = "needs dtn7"]
fn the_sink_strategy_forwards_nothing_needs_dtn7() {
    let scratch = Scratch::new();
    scratch.run(&relay("sink"), &["--set", "duration=1500ms"]).exits(0);
    assert_eq!(scratch.events("out", "sent").len(), 0);
    assert_eq!(scratch.summary("out")["bundles"]["missing"], 3);
}

#[test]
fn a_misspelt_strategy_is_refused() {
    Scratch::new().run(&relay("epidemik"), &[]).exits(2).complains(&["epidemik", "epidemic"]);
}

#[test]
#[ignore = "needs dtn7"]
fn the_builtin_node_exchanges_bundles_over_tcpcl_needs_dtn7() {
    exchange("builtin", "dtn7", "tcp", "100kB");
}

#[test]
#[ignore = "needs dtn7"]
fn the_builtin_node_exchanges_bundles_over_udp_needs_dtn7() {
    exchange("builtin", "dtn7", "udp", "1kB");
}

#[test]
#[ignore = "needs dtn7"]
fn added_arguments_reach_the_daemon_over_mtcp_needs_dtn7() {
    let stack = "{name: dtn7, routing: static, config: {args: --janitor 1s}}";
    let scratch = assert_ferries(stack, "virtual", &["--set", "defaults.link.protocol=mtcp"]);
    assert!(scratch.read("out/nodes/a/dtnd.args").ends_with("--cla mtcp --janitor 1s\n"));
}

fn one_payload(bytes: u64) -> String {
    format!(
        "duration: 3s
defaults: {{stack: dtn7}}
nodes: [a, b]
links: [{{between: [a, b], rate: 100Mbit/s}}]
traffic: [{{from: a, to: b, start: 1s, size: {bytes}}}]
expect: [{{delivered: 100%}}]
"
    )
}

#[test]
#[ignore = "needs dtn7"]
fn the_largest_payload_that_check_allows_is_delivered_needs_dtn7() {
    run(&Scratch::new(), &one_payload(2 << 20), "virtual", &[]).exits(0);
}

#[test]
fn a_larger_payload_is_refused_before_anything_starts() {
    let scratch = Scratch::new();
    scratch.run(&one_payload((2 << 20) + 1), &[]).exits(2).complains(&["at most 2097152 bytes"]);
    assert!(!scratch.path("out").exists());
}
