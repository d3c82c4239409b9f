//! A node is accused when there was another way, and not otherwise.

use serde_json::json;

use super::findings::unexcused;
use crate::harness::{Row, Scratch};

/// A `router` that gives `answer` to a question that matches the shell's `pattern`, and otherwise
/// sends the bundle to `b`.
fn router(pattern: &str, answer: &str) -> String {
    let command = format!(
        r#"while read -r line; do case $line in {pattern}) echo '{answer}';; *) echo '{{"to": "b"}}';; esac; done"#
    );
    json!({"command": command}).to_string()
}

fn findings(scratch: &Scratch, kind: &str) -> Vec<Row> {
    let text = scratch.read("out/findings.csv");
    let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize::<Row>();
    rows.map(Result::unwrap).filter(|row| row["kind"] == kind).collect()
}

#[track_caller]
fn assert_accused(scratch: &Scratch, kind: &str, node: &str, count: usize) {
    let rows = findings(scratch, kind);
    let accused = rows.iter().filter(|row| row["excuse"].is_empty() && row["node"] == node);
    assert_eq!(accused.count(), count, "the last of {} is {:#?}", rows.len(), rows.last());
}

#[test]
fn one_busy_contact_does_not_excuse_a_relay_that_discards() {
    let drops = router(r#"*'"payload_bytes":1001'*"#, r#"{"to": null, "drop": true}"#);
    let yaml = format!(
        "
duration: 10000s
nodes: {{a: , r: {{router: {drops}}}, b: }}
links:
  - {{between: [a, r], rate: 1Mbit/s}}
  - {{between: [r, b], rate: 1Mbit/s, contacts: [[10s, 20s]], every: 100s}}
traffic:
  - {{name: bulk, from: r, to: b, count: 11, size: 100kB, priority: bulk}}
  - {{name: cmd, from: a, to: b, count: 10, size: 1001B, priority: expedited}}
expect: [{{max_findings: 0}}]"
    );
    let scratch = Scratch::new();
    scratch.simulate(&yaml, &[]).exits(1);
    assert_accused(&scratch, "missed_delivery", "r", 10);
    assert_eq!(Vec::from_iter(unexcused(&scratch)), ["cmd missed_delivery r"]);
}

#[test]
fn one_gap_convicts_a_node_of_no_more_bundles_than_fit_in_it() {
    let drops = router("*", r#"{"to": null, "drop": true}"#);
    let yaml = format!(
        "
duration: 100s
nodes: {{r: {{router: {drops}}}, b: }}
links: [{{between: [r, b], rate: 80kbit/s, contacts: [[10s, 15.8s]]}}]
traffic: [{{name: f, from: r, to: b, count: 100, size: 10kB}}]"
    );
    let scratch = Scratch::new();
    scratch.simulate(&yaml, &[]).exits(0);
    assert_accused(&scratch, "missed_delivery", "r", 5);
    assert_eq!(findings(&scratch, "missed_delivery").len(), 100);
}

#[test]
fn a_fault_on_a_link_that_it_never_needed_does_not_hide_a_loop() {
    let bounces = router(r#"*'"now_s":'?.*"#, r#"{"to": "a"}"#);
    let yaml = format!(
        "
duration: 100s
nodes: {{a: , r: {{router: {bounces}}}, b: , x: }}
links:
  - {{between: [a, r], rate: 1Mbit/s, delay: 1s}}
  - {{between: [r, b], rate: 1Mbit/s}}
  - {{between: [a, x], rate: 1Mbit/s}}
traffic: [{{name: cmd, from: a, to: b, size: 1kB}}]
faults: [{{link: [a, x], from: 5s, until: 5.001s}}]
expect: [{{max_findings: 0}}]"
    );
    let scratch = Scratch::new();
    scratch.simulate(&yaml, &["--set", "nodes.a.router=static"]).exits(1);
    assert_eq!(Vec::from_iter(unexcused(&scratch)), ["cmd late r", "cmd loop r"]);
}

#[test]
fn a_router_that_ignores_its_queue_leaves_a_contact_idle() {
    let yaml = "
duration: 200s
nodes: [sat, slow, fast, moc]
links:
  - {between: [sat, slow], rate: 80kbit/s, contacts: [[10s, 200s]]}
  - {between: [sat, fast], rate: 1Mbit/s, contacts: [[20s, 30s]]}
  - {between: [slow, moc], rate: 10Mbit/s}
  - {between: [fast, moc], rate: 10Mbit/s}
traffic: [{name: f, from: sat, to: moc, count: 10, size: 50kB}]
expect: [{max_findings: {idle_contact: 0}}]";
    let scratch = Scratch::new();
    scratch.simulate(yaml, &["--set", "defaults.router=cgr"]).exits(1);
    assert_accused(&scratch, "idle_contact", "sat", 8);
    assert!(
        findings(&scratch, "idle_contact")[0]["evidence"].contains("sat>fast had room from 20")
    );
    Scratch::new().simulate(yaml, &[]).exits(0);
}

#[test]
fn reports_and_headers_are_not_held_against_a_sound_router() {
    let behind_reports = "
duration: 200s
nodes: [earth, probe]
links:
  - {from: probe, to: earth, rate: 1Mbit/s, delay: 10s, contacts: [[0s, 60s]]}
  - {from: earth, to: probe, rate: 1Mbit/s, delay: 10s, contacts: [[100s, 160s]]}
traffic:
  - {name: data, from: probe, to: earth, count: 1000, every: 50ms, size: 1kB}
  - {name: cmd, from: earth, to: probe, size: 1kB}
expect: [{max_findings: 0}]";
    Scratch::new().simulate(behind_reports, &[]).exits(0);

    let scratch = Scratch::new();
    let large = "
nodes: [a, b]
links: [{between: [a, b], rate: 1Mbit/s, protocol: udp}]
traffic: [{from: a, to: b, size: 1MB}]";
    scratch.simulate(large, &[]).exits(0);
    assert_eq!(scratch.summary("out")["findings"]["total"], 0);
}

#[test]
fn the_queue_that_cost_the_time_is_named() {
    let yaml = "
nodes: [rover, relay, earth]
links:
  - {between: [rover, relay], rate: 100kbit/s, contacts: [[0s, 30min]]}
  - {between: [relay, earth], rate: 200kbit/s, contacts: [[1h, 5h]]}
traffic: [{name: science, from: rover, to: earth, count: 10, size: 1MB}]";
    let scratch = Scratch::new();
    let table = scratch.simulate(yaml, &[]).exits(0).stdout;
    assert!(table.contains("The bottleneck is the queue of relay>earth"), "{table}");
    let late = findings(&scratch, "late");
    assert_eq!(late.len(), 9);
    assert!(late.iter().all(|row| row["evidence"].ends_with("queue of relay>earth")), "{late:#?}");
    let bottleneck = &scratch.summary("out")["bottleneck"];
    assert_eq!([&bottleneck["excuse"], &bottleneck["at"]], ["congestion", "relay>earth"]);
}

#[test]
fn a_reason_gives_the_cause_behind_no_route() {
    let yaml = "
duration: 100s
defaults: {router: cgr}
nodes: [a, b, island]
links: [{between: [a, b], rate: 80kbit/s, contacts: [[10s, 20s]]}]
traffic:
  - {name: big, from: a, to: b, size: 1MB}
  - {name: brief, from: a, to: b, lifetime: 5s}
  - {name: stray, from: a, to: island}
  - {name: many, from: a, to: b, count: 3, size: 40kB}";
    let scratch = Scratch::new();
    scratch.simulate(yaml, &[]).exits(0);
    let rows = scratch.bundles("out");
    let causes = [
        (0, "larger than any contact on its way, and this router does not fragment"),
        (1, "within its lifetime"),
        (2, "no contacts lead there"),
        (5, "were full"),
    ];
    for (row, cause) in causes {
        assert!(rows[row]["reason"].ends_with(cause), "{:?}", rows[row]);
    }
}

/// A stack that listens on the port of `protocol`, and does this with what comes.
fn listener(protocol: &str, then: &str) -> String {
    let open = match protocol {
        "udp" => "s = socket.socket(2, 2); s.bind(('', 4556))",
        _ => "s = socket.create_server(('', 4556))",
    };
    let program = format!("import socket\n{open}\nopen('ready', 'w')\nwhile True: {then}");
    json!({"command": format!("python3 -c \"{program}\""), "ready": "test -e ready"}).to_string()
}

#[test]
#[ignore = "needs python"]
fn a_stack_that_swallows_everything_fails_needs_python() {
    let yaml = format!(
        "
duration: 9s
nodes: {{a: , b: {{stack: {}}}, c: }}
defaults: {{link: {{protocol: udp, loss: 0.0001%}}}}
links:
  - {{between: [a, b], rate: 1Mbit/s, contacts: [[1s, 4s]]}}
  - {{between: [b, c], rate: 10Mbit/s}}
traffic: [{{name: f, from: a, to: c, count: 220, size: 1kB}}]
expect: [{{max_findings: 0}}]",
        listener("udp", "s.recv(9999)")
    );
    let scratch = Scratch::new();
    scratch.run(&yaml, &[]).exits(1);
    let swallowed = scratch.bundles("out").into_iter().filter(|row| row["path"] == "a>b").count();
    assert!(swallowed > 100);
    assert_accused(&scratch, "missed_delivery", "b", swallowed);
}

#[test]
#[ignore = "needs dtn7"]
fn a_loss_setting_excuses_nothing_if_no_packet_was_lost_needs_dtn7() {
    let yaml = "
duration: 6s
nodes: {probe: , relay: {stack: {name: dtn7, routing: sink}}, base: }
defaults: {link: {loss: 0.0001%, protocol: udp, rate: 1Mbit/s}}
links: [{between: [probe, relay]}, {between: [relay, base]}]
traffic: [{from: probe, to: base, start: 1s, count: 10, every: 100ms}]
expect: [{max_findings: 0}]";
    let scratch = Scratch::new();
    scratch.run(yaml, &[]).exits(1);
    assert_accused(&scratch, "stuck", "relay", 10);
}

#[test]
#[ignore = "needs python"]
fn a_neighbour_of_another_tcpcl_version_is_named_needs_python() {
    let greets = "c = s.accept()[0]; c.recv(9); c.send(b'dtn!' + bytes([3, 0, 0, 0, 0]))";
    let yaml = format!(
        "
duration: 5s
nodes: {{a: , b: {{stack: {}}}}}
links: [{{between: [a, b], rate: 1Mbit/s, protocol: tcp}}]
traffic: [{{name: f, from: a, to: b}}]",
        listener("tcp", greets)
    );
    let scratch = Scratch::new();
    scratch.run(&yaml, &[]).exits(0);
    let row = &scratch.bundles("out")[0];
    assert!(row["reason"].ends_with("the neighbour speaks TCPCLv3"), "{row:?}");
    assert_eq!(Vec::from_iter(unexcused(&scratch)), ["f missed_delivery b", "f stuck b"]);
}
