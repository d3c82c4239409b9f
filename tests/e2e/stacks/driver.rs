//! `stack: {driver: ...}`.

use serde_json::{Value, json};

use super::journeys::{assert_ferries, run};
use crate::harness::{Finished, Scratch, project};

/// Answers each line, and keeps it in the file `heard`.
const LISTENER: &str =
    r#"while read -r line; do printf '%s\n' "$line" >> heard; echo '{"type": "ok"}'; done"#;

/// Node `a` has `script` as its driver, and sends `b` one bundle.
fn run_driver(scratch: &Scratch, script: &str, more: &[&str]) -> Finished {
    scratch.write("mine/driver.sh", script);
    scratch.write(
        "mine/stack.yaml",
        "driver: 'sh \"$LIGHTLAG_STACK_DIR/driver.sh\"'\nconfig: {depth: 3}",
    );
    let yaml = "
start: 100s
duration: 20s
nodes: {a: {id: 5, stack: {file: mine/stack.yaml}, endpoints: [1]}, b: {id: 6}, c: {id: 7}}
links:
  - {between: [a, b], protocol: udp, rate: 1Mbit/s, contacts: [[102s, 112s]]}
  - {between: [b, c], rate: 1Mbit/s}
traffic:
  - {name: 'x\"y', from: a, to: c, start: 105s, size: 100B, lifetime: 1min, custody: true, critical: true}
";
    run(scratch, yaml, "virtual", more)
}

/// `ll:0:1`, line after line, for 100 bytes; in base64.
fn payload() -> String {
    "bGw6MDoxCmxsOjA6MQpsbDowOjEK".repeat(4) + "bGw6MDoxCmxsOjA6MQpsbA=="
}

fn heard(scratch: &Scratch) -> Vec<Value> {
    scratch
        .read("out/nodes/a/heard")
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn kinds(messages: &[Value]) -> String {
    messages.iter().map(|it| it["type"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
#[ignore = "needs python"]
fn the_example_driver_relays_by_the_table_of_next_hops_needs_python() {
    let stack = json!({"file": project("examples/stack/stack.yaml")}).to_string();
    let scratch = assert_ferries(&stack, "virtual", &[]);
    assert!(scratch.read("out/logs/b/node.log").contains("stopped with 0 bundles"));
}

#[test]
fn a_driver_is_told_everything_in_order() {
    let scratch = Scratch::new();
    run_driver(&scratch, LISTENER, &[]).exits(0);
    let heard = heard(&scratch);
    assert_eq!(kinds(&heard), "start epoch link send link stop");
    let [start, epoch, up, send, down, _] = &heard[..] else { unreachable!() };
    assert_eq!(start["config"], json!({"depth": 3}));
    assert_eq!(start["node"]["neighbours"][0]["layer"], "udp");
    assert_eq!(
        (&start["flows"][0]["name"], &start["flows"][0]["to"]),
        (&json!("x\"y"), &json!([7]))
    );
    let hop = json!({"to": 7, "via": 6, "start_s": 2.0, "end_s": 12.0});
    assert!(start["next_hops"].as_array().unwrap().contains(&hop), "{start}");
    assert_eq!(
        *start,
        serde_json::from_str::<Value>(&scratch.read("out/nodes/a/start.json")).unwrap()
    );
    assert_eq!(epoch["plan_s"], 100.0);
    assert_eq!(
        [&up["up"], &down["up"], &send["custody"], &send["critical"]],
        [true, false, true, true]
    );
    // Service 1 is the user's own.
    assert_eq!([&send["source"], &send["destination"]], ["ipn:5.2", "ipn:7.2"]);
    assert_eq!(send["lifetime_ms"], 60_000);
    assert_eq!(send["payload"], payload());
}

#[test]
fn a_driver_gets_the_lead_that_it_asks_for() {
    let scratch = Scratch::new();
    let ready =
        r#"read -r _; echo '{"type": "ok", "lead_s": 7, "whole_second": true}'; date +%s > ready"#;
    run_driver(&scratch, &format!("{ready}\n{LISTENER}"), &[]).exits(0);
    let ready: f64 = scratch.read("out/nodes/a/ready").trim().parse().unwrap();
    let epoch = heard(&scratch)[0]["unix_s"].as_f64().unwrap();
    assert!((7.0..10.0).contains(&(epoch - ready)) && epoch.fract() == 0.0, "{ready} {epoch}");
}

#[test]
fn a_driver_has_a_limited_time_to_stop_and_none_when_a_fault_kills_it() {
    let scratch = Scratch::new();
    let script =
        format!("{LISTENER}; sleep 2; echo soon >> stopped; sleep 9; echo late >> stopped");
    run_driver(&scratch, &script, &["--set", "faults=[{node: a, from: 115s, until: 116s}]"])
        .exits(0);
    assert_eq!(kinds(&heard(&scratch)), "start epoch link send link start epoch stop");
    assert_eq!(scratch.read("out/nodes/a/stopped"), "soon\n");
    assert!(scratch.read("out/logs/a/node.log").contains("did not stop within"));
}

#[test]
fn a_delivery_counts_if_it_is_made_before_the_end() {
    let deliver = format!("echo '{}'", json!({"type": "delivered", "payload": payload()}));
    let inward = [
        "--set",
        "traffic.0.from=c",
        "--set",
        "traffic.0.to=a",
        "--set",
        "traffic.0.custody=false",
    ];
    for (script, is_delivered) in [
        (format!("(sleep 15; {deliver}) & {LISTENER}"), true),
        (format!("{LISTENER}; {deliver}; sleep 1"), false),
    ] {
        let scratch = Scratch::new();
        run_driver(&scratch, &script, &inward).exits(0);
        assert_eq!(scratch.bundles("out")[0]["fate"] == "delivered", is_delivered, "{script}");
    }
}

#[test]
fn a_driver_that_breaks_the_protocol_ends_the_run_with_the_reason() {
    let ready = r#"ok() { read -r _; echo '{"type": "ok"}'; }; ok; ok"#;
    for (script, phrase) in [
        ("echo no licence >&2; exit 7".to_owned(), "driver ended"),
        ("echo Starting up; sleep 99".to_owned(), "`Starting up`, which is no message"),
        (
            r#"echo '{"type": "error", "message": "no daemon"}'; sleep 99"#.to_owned(),
            "failed: no daemon",
        ),
        (
            r#"read -r _; echo '{"type": "ok", "lead_s": -1}'; sleep 99"#.to_owned(),
            "`lead_s` of -1",
        ),
        (
            format!(r#"{ready}; echo '{{"type": "error", "message": "no heap"}}'"#),
            "failed: no heap",
        ),
        ("sleep 99".to_owned(), "did not answer `start`"),
        ("head -c 2000000 /dev/zero; sleep 99".to_owned(), "a line of over"),
        (format!("{ready}; sleep 1"), "driver ended"),
        (format!("{ready}; ok; read -r _; exit 1"), "driver ended"),
        (
            format!(r#"{ready}; echo '{{"type": "delivered", "payload": "?"}}'; sleep 99"#),
            "not base64",
        ),
        (format!(r#"{ready}; echo '{{"type": "ok"}}'; sleep 99"#), "twice"),
    ] {
        run_driver(&Scratch::new(), &script, &[]).exits(3).complains(&[phrase]);
    }
}
