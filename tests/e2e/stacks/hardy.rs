//! Real Hardy, where it is installed.

use super::exchange;
use super::journeys::{
    CLOCKS, RELAY_KILLED, assert_ferries, assert_leo_relay_delivers, ferry, killing, run,
};
use crate::harness::Scratch;

#[test]
#[ignore = "needs hardy"]
fn a_ferry_runs_on_both_clocks_needs_hardy() {
    for clock in CLOCKS {
        let scratch = assert_ferries("hardy", clock, &[]);
        let manifest: serde_json::Value =
            serde_json::from_str(&scratch.read("out/manifest.json")).unwrap();
        assert!(
            manifest["stacks"]["hardy"].as_str().unwrap().starts_with(char::is_numeric),
            "{manifest}"
        );
    }
}

#[test]
#[ignore = "needs hardy"]
fn leo_relay_fills_the_slow_station_needs_hardy() {
    assert_leo_relay_delivers("hardy", "virtual", 12);
}

#[test]
#[ignore = "needs hardy"]
fn the_builtin_node_exchanges_bundles_over_tcpcl_needs_hardy() {
    exchange("builtin", "hardy", "tcp", "300kB");
}

#[test]
#[ignore = "needs hardy"]
fn a_persistent_store_outlives_a_restart_needs_hardy() {
    assert_ferries(
        "hardy",
        "virtual",
        &[&RELAY_KILLED[..], &["--set", "defaults.persist=true"]].concat(),
    );
}

#[test]
#[ignore = "needs hardy"]
fn the_death_of_any_of_its_programs_ends_the_run_needs_hardy() {
    for program in ["hardy-bpa-server", "hardy-tvr", "hardy-tcpclv4-server"] {
        let more = ["--set", &killing("b", "2s", program)];
        run(&Scratch::new(), &ferry("hardy"), "virtual", &more)
            .exits(3)
            .complains(&[program, "ended"]);
    }
}

#[test]
#[ignore = "needs hardy"]
fn added_routes_are_followed_and_a_bad_one_ends_the_run_needs_hardy() {
    let with = |line: &str| ferry(&format!("{{name: hardy, config: {{contacts: '{line}'}}}}"));
    let scratch = Scratch::new();
    run(&scratch, &with("ipn:3.* drop priority 5"), "virtual", &[]).exits(0);
    assert_eq!(scratch.events("out", "sent").len(), 0);
    run(&scratch, &with("by the back door"), "virtual", &[])
        .exits(3)
        .complains(&["cannot read contacts.txt"]);
}

#[test]
#[ignore = "needs hardy"]
fn no_session_outlives_its_contact_at_either_end_needs_hardy() {
    let yaml = "
duration: 7s
defaults: {stack: hardy}
nodes: [a, b]
links: [{between: [a, b], rate: 10Mbit/s, delay: 10ms, contacts: [[1s, 2s], [6s, 7s]]}]
traffic:
  - {from: a, to: b, start: 3s, count: 5}
  - {from: b, to: a, start: 3s, count: 5}
expect: [{delivered: 100%, max_latency: 3500ms, max_findings: 0}]
";
    run(&Scratch::new(), yaml, "virtual", &[]).exits(0);
}

#[test]
#[ignore = "needs hardy"]
fn what_a_full_store_evicts_is_not_held_against_it_needs_hardy() {
    let scratch = Scratch::new();
    let more = ["--set", "nodes.a.storage=50kB", "--set", "expect={max_findings: 0}"];
    run(&scratch, &ferry("hardy"), "virtual", &more).exits(0);
    assert_eq!(scratch.summary("out")["bundles"]["delivered"], 4);
}
