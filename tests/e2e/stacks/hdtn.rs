//! Real HDTN, where it is installed.

use super::journeys::{
    CLOCKS, RELAY_KILLED, assert_ferries, assert_leo_relay_delivers, assert_paths_are_captured,
    ferry, killing, run,
};
use super::{assert_tracked, exchange};
use crate::harness::Scratch;

#[test]
#[ignore = "needs hdtn"]
fn a_ferry_runs_on_both_clocks_needs_hdtn() {
    for clock in CLOCKS {
        let scratch = assert_ferries("hdtn", clock, &[]);
        let manifest: serde_json::Value =
            serde_json::from_str(&scratch.read("out/manifest.json")).unwrap();
        assert!(
            manifest["stacks"]["hdtn"].as_str().unwrap().starts_with(char::is_numeric),
            "{manifest}"
        );
    }
}

#[test]
#[ignore = "needs hdtn"]
fn a_ferry_runs_over_every_other_layer_needs_hdtn() {
    for protocol in ["udp", "tcp", "stcp"] {
        assert_ferries(
            "hdtn",
            "virtual",
            &["--set", &format!("defaults.link.protocol={protocol}")],
        );
    }
}

#[test]
#[ignore = "needs hdtn"]
fn leo_relay_fills_the_slow_station_needs_hdtn() {
    assert_leo_relay_delivers("hdtn", "virtual", 12);
}

#[test]
#[ignore = "needs hdtn"]
fn the_builtin_node_exchanges_bundles_over_ltp_udp_and_tcpcl_needs_hdtn() {
    for (protocol, size) in [("ltp", "100kB"), ("udp", "10kB"), ("tcp", "300kB")] {
        exchange("builtin", "hdtn", protocol, size);
    }
}

#[test]
#[ignore = "needs hdtn"]
fn a_persistent_store_outlives_a_restart_needs_hdtn() {
    assert_ferries(
        "hdtn",
        "virtual",
        &[&RELAY_KILLED[..], &["--set", "defaults.persist=true"]].concat(),
    );
}

#[test]
#[ignore = "needs hdtn"]
fn added_keys_reach_the_daemon_and_its_death_ends_the_run_needs_hdtn() {
    let scratch = Scratch::new();
    let stack = "{name: hdtn, config: {ltp_outduct: {ltpDataSegmentMtu: 500}}}";
    let more = ["--set", &killing("b", "3s", "hdtn-one-process")];
    run(&scratch, &ferry(stack), "virtual", &more).exits(3).complains(&["hdtn-one-process ended"]);
    assert!(scratch.read("out/nodes/a/hdtn.json").contains(r#""ltpDataSegmentMtu": 500"#));
    let misspelt = ferry("{name: hdtn, config: {hdtn: {myNodeNumber: 1}}}");
    run(&scratch, &misspelt, "virtual", &[]).exits(3).complains(&["myNodeNumber"]);
}

#[test]
#[ignore = "needs ion, hdtn and hardy"]
fn a_chain_of_four_stacks_delivers_both_ways_needs_ion_needs_hdtn_needs_hardy() {
    let yaml = "
duration: 25s
nodes: {ion: {stack: ion}, own: {}, hdtn: {stack: hdtn}, hardy: {stack: hardy}}
links:
  - {between: [ion, own], protocol: ltp, rate: 2Mbit/s, delay: 1300ms}
  - {between: [own, hdtn], protocol: ltp, rate: 2Mbit/s, delay: 1300ms}
  - {between: [hdtn, hardy], protocol: tcp, rate: 10Mbit/s, delay: 5ms}
traffic:
  - {name: there, from: ion, to: hardy, start: 3s, count: 10, every: 200ms, size: 20kB, lifetime: 1h}
  - {name: back, from: hardy, to: ion, start: 3s, count: 10, every: 200ms, size: 20kB, lifetime: 1h}
expect: [{delivered: 100%, max_duplicates: 0, max_findings: {payload_changed: 0}}]
";
    for clock in CLOCKS {
        let scratch = Scratch::new();
        run(&scratch, yaml, clock, &[]).exits(0);
        assert_tracked(&scratch, "there", 10, "ion>own>hdtn>hardy");
        assert_tracked(&scratch, "back", 10, "hardy>hdtn>own>ion");
        assert_paths_are_captured(&scratch);
    }
}

#[test]
fn check_knows_what_hdtn_cannot_do_without_having_it() {
    let scratch = Scratch::new();
    let check = |settings: &[&str]| {
        scratch.write("s.yaml", ferry("{name: hdtn, path: nowhere}"));
        let settings = settings.iter().flat_map(|setting| ["--set", setting]);
        scratch.lightlag(&["check", "s.yaml"].into_iter().chain(settings).collect::<Vec<_>>())
    };
    assert_eq!(check(&[]).exits(0).stderr, "");
    let (tcp, ion) = ("defaults.link.protocol=tcp", "nodes.a.stack=ion");
    assert!(check(&[tcp]).exits(0).stdout.contains("2 tcp (tcpclv4)"));
    check(&[tcp, ion]).exits(2).complains(&["`b` runs HDTN", "both 3 and 4"]);
    check(&[ion]).exits(0).complains(&["bad CRC", "built-in node between"]);
    check(&["nodes.c.endpoints=9"]).exits(2).complains(&["one application"]);
    check(&["nodes.a.id=3000000000"]).exits(2).complains(&["node number 3000000000"]);
    check(&["time_scale=10"]).exits(0).complains(&["whole seconds", "--clock virtual"]);
}

#[test]
#[ignore = "needs hdtn"]
fn a_first_contact_over_tcp_is_used_however_late_it_comes_needs_hdtn() {
    let yaml = "
duration: 29s
defaults: {stack: hdtn}
nodes: [a, b]
links: [{between: [a, b], protocol: stcp, rate: 2Mbit/s, delay: 10ms, contacts: [[23s, 29s]]}]
traffic: [{from: a, to: b}]
expect: [{delivered: 100%}]
";
    run(&Scratch::new(), yaml, "wall", &[]).exits(0);
}
