//! Every bundle that was due is accounted for, and the testbed's own failures exit 3.

use crate::harness::{Finished, Scratch};

/// Asserts that the run is invalid, for a reason that holds `phrase`.
#[track_caller]
fn assert_invalid(scratch: &Scratch, run: Finished, phrase: &str) -> Finished {
    let (run, summary) = (run.exits(3), scratch.summary("out"));
    assert_eq!(summary["outcome"], "invalid");
    assert!(summary["detail"].as_str().unwrap().contains(phrase), "{}", summary["detail"]);
    run
}

/// Asserts that `due` bundles have a row and a fate, and that at least `untaken` were never taken.
#[track_caller]
fn assert_rows(scratch: &Scratch, due: usize, untaken: usize) {
    let rows = scratch.bundles("out");
    assert_eq!(rows.iter().filter(|row| !row["fate"].is_empty()).count(), due);
    let never = rows.iter().filter(|row| row["reason"].contains("never took")).count();
    assert!(never >= untaken, "{never} were never taken; the last is {:?}", rows.last());
}

/// 100 MB in a pass that carries 750 MB, but lasts 60 ms of wall time.
const FAST_PASS: &str = "
time_scale: 1000
duration: 20min
tolerance: {drops: 1000000}
nodes: [orbiter, earth]
links: [{between: [orbiter, earth], rate: 100Mbit/s, delay: 1.3s, contacts: [[15min, 16min]]}]
traffic: [{from: orbiter, to: earth, count: 100, every: 5s, size: 1MB}]
expect: [{delivered: 100%}]
";

#[test]
fn a_link_that_the_host_cannot_fill_is_warned_of_and_makes_the_run_invalid() {
    let scratch = Scratch::new();
    for protocol in ["ltp", "udp", "tcp"] {
        let run = scratch.run(FAST_PASS, &["--set", &format!("links.0.protocol={protocol}")]);
        assert_invalid(&scratch, run, "the host could not").complains(&["100Gbit/s of wall time"]);
    }
    scratch.lightlag(&["check", "scenario.yaml"]).exits(0).complains(&["100Gbit/s of wall time"]);
    let slower = scratch.lightlag(&["check", "scenario.yaml", "--set", "time_scale=10"]).exits(0);
    assert_eq!(slower.stderr, "");
    assert!(!scratch.simulate(FAST_PASS, &[]).exits(0).stderr.contains("wall time"));
}

/// The source's agent, which is its command's parent, stands still while the first bundle is due.
const PAUSED: &str = "
duration: 2500ms
nodes: [a, b]
links: [{between: [a, b], rate: 1Mbit/s}]
traffic: [{from: a, to: b, start: 500ms, count: 2, every: 1s}]
commands: [{node: a, run: 'kill -STOP $PPID; sleep 1.1; kill -CONT $PPID'}]
";

#[test]
fn a_pause_of_the_host_is_invalid_only_if_it_could_have_changed_the_verdict() {
    let scratch = Scratch::new();
    let run = |expect: &str| scratch.run(&format!("{PAUSED}expect: [{expect}]"), &[]);
    run("{delivered: 100%, max_latency: 2s}").exits(0);
    assert!(scratch.summary("out")["fidelity"]["longest_delay_s"].as_f64().unwrap() > 0.5);
    assert_invalid(&scratch, run("{max_latency: 400ms}"), "could not run a on time");
    assert_invalid(&scratch, run("{seq: 1, min_latency: 400ms}"), "min_latency");
    run("{max_latency: 400ms, min_hops: 2}").exits(1);
}

/// Two command stacks. `a` puts each payload straight into the inbox of `b`, with `send` around it.
fn through_files(send: &str, rest: &str) -> String {
    let copy = r#"cp "$LIGHTLAG_PAYLOAD" ../b/inbox"#;
    let send = send.replace("COPY", copy);
    format!(
        "nodes:
  a: {{stack: {{command: sleep 60, send: '{send}'}}}}
  b: {{stack: {{command: sleep 60}}}}
links: [{{between: [a, b], rate: 1Gbit/s}}]
{rest}"
    )
}

#[test]
fn bundles_that_a_slow_hook_never_took_have_rows_and_fail_the_stack() {
    let scratch = Scratch::new();
    let rest = "duration: 2s\ntraffic: [{from: a, to: b, count: 100}]\nexpect: [{delivered: 80%}]";
    let run = scratch.run(&through_files("sleep 0.5; COPY", rest), &[]).exits(1);
    assert!(run.stdout.contains(" of 100"), "{}", run.stdout);
    assert_rows(&scratch, 100, 95);
}

#[test]
fn the_wait_behind_a_slow_hook_counts_in_the_latency() {
    let scratch = Scratch::new();
    let rest =
        "duration: 2s\ntraffic: [{from: a, to: b, count: 2}]\nexpect: [{max_latency: 500ms}]";
    scratch.run(&through_files("COPY; sleep 1", rest), &[]).exits(1);
    let second = &scratch.bundles("out")[1];
    assert!(second["latency_s"].parse::<f64>().unwrap() >= 1.0, "{second:?}");
}

#[test]
fn an_adapter_that_cannot_make_the_payloads_in_time_makes_the_run_invalid() {
    let scratch = Scratch::new();
    let rest = "duration: 3s\ntime_scale: 10\ntraffic: [{from: a, to: b, count: 100, size: 10MB}]";
    let yaml = through_files(r#"rm "$LIGHTLAG_PAYLOAD""#, rest).replace("1Gbit/s", "500Mbit/s");
    let run = scratch.run(&yaml, &["--set", "expect=[{delivered: 10}]"]);
    assert_invalid(&scratch, run, "the adapter of a");
    assert_rows(&scratch, 100, 10);
}

#[test]
fn a_stack_that_hears_of_a_contact_only_after_it_is_not_blamed_for_leaving_it_unused() {
    let yaml = "
duration: 2500ms
defaults: {stack: {command: sleep 60, send: 'true'}}
nodes: {a: {stack: {contact: 'test $LIGHTLAG_LINK = down || sleep PAUSE'}}, b: {}}
links: [{between: [a, b], rate: 1Mbit/s, contacts: [[300ms, 1800ms]]}]
traffic: [{from: a, to: b}]
expect: [{delivered: 100%}]
";
    let scratch = Scratch::new();
    assert_invalid(&scratch, scratch.run(&yaml.replace("PAUSE", "1.5"), &[]), "told too late");
    scratch.run(&yaml.replace("PAUSE", "0"), &[]).exits(1);
}

#[test]
#[ignore = "needs dtn7"]
fn packets_that_the_tracker_missed_make_a_path_unknown_needs_dtn7() {
    let yaml = r#"
duration: 5s
tolerance: {drops: 1000000}
defaults: {stack: {name: dtn7, routing: static}}
nodes: {a: {}, b: {}, c: {}, x: {stack: {command: sleep 60}}, y: {stack: {command: sleep 60}}}
links:
  - {between: [a, b], rate: 10Mbit/s, protocol: udp}
  - {between: [b, c], rate: 10Mbit/s, protocol: udp}
  - {between: [x, y], rate: 20Gbit/s, mtu: 65000}
traffic: [{from: a, to: c, start: 1s, count: 100, every: 20ms}]
commands:
  - node: y
    run: |
      python3 -c "import socket
      peer = socket.create_server(('0.0.0.0', 4556)).accept()[0]
      while peer.recv(1 << 20): pass"
  - node: x
    at: 1s
    run: |
      timeout 3 python3 -c "import socket
      peer = socket.create_connection(('y', 4556))
      while True: peer.sendall(bytes(1 << 20))"
expect: [{delivered: 100%, path: a>b>c}]
"#;
    let scratch = Scratch::new();
    assert_invalid(&scratch, scratch.run(yaml, &[]), "the tracker missed");
}

#[test]
#[ignore = "needs dtn7"]
fn a_frozen_stack_fails_for_the_bundles_that_it_never_took_needs_dtn7() {
    let yaml = r#"
duration: 4s
defaults: {stack: dtn7}
nodes: [a, b]
links: [{between: [a, b], rate: 1Mbit/s}]
traffic: [{from: a, to: b, start: 100ms, count: 35, every: 100ms}]
commands:
  - {node: a, at: 1s, run: 'kill -STOP $(grep -lx dtnd /proc/[0-9]*/comm | cut -d/ -f3)'}
expect: [{delivered: 95%}]
"#;
    let scratch = Scratch::new();
    scratch.run(yaml, &[]).exits(1);
    assert_rows(&scratch, 35, 10);
}

#[test]
#[ignore = "needs ion"]
fn a_burst_that_our_adapter_cannot_hand_over_is_not_the_fault_of_the_stack_needs_ion() {
    let yaml = "
duration: 3s
defaults: {stack: ion}
nodes: [a, b]
links: [{between: [a, b], rate: 2Gbit/s}]
traffic: [{from: a, to: b, start: 1s, count: 40000}]
expect: [{delivered: 90%}]
";
    // What waits for a stack when its node goes down is lost with that node.
    for (faults, untaken) in [("", 1000), ("faults: [{node: a, from: 1.5s, until: 2s}]", 0)] {
        let scratch = Scratch::new();
        assert_invalid(&scratch, scratch.run(&format!("{yaml}{faults}"), &[]), "the adapter of a");
        assert_rows(&scratch, 40_000, untaken);
    }
}
