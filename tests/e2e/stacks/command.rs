//! `stack: {command: ...}`.

use serde_json::Value;

use super::assert_tracked;
use crate::harness::{Scratch, project, real_time};

fn with_hooks(hooks: &str) -> String {
    format!(
        "duration: 20s
time_scale: 10
nodes: {{\"a'$(touch x)\": {{id: 5, stack: {{{hooks}}}}}, b: {{id: 6}}}}
links: [{{between: [\"a'$(touch x)\", b], protocol: udp, rate: 1Mbit/s, delay: 1s, contacts: [[2s, 12s]]}}]
traffic: [{{from: \"a'$(touch x)\", to: b, start: 5s, size: 100B, lifetime: 1min, priority: expedited}}]
"
    )
}

/// A file in the working folder of the only node that has one of that name.
fn node_file(scratch: &Scratch, name: &str) -> String {
    let folders = std::fs::read_dir(scratch.path("out/nodes")).unwrap();
    let mut texts = folders
        .filter_map(|folder| std::fs::read_to_string(folder.unwrap().path().join(name)).ok());
    texts.next().unwrap_or_else(|| panic!("no node has {name}"))
}

#[test]
#[ignore = "needs python"]
fn the_example_stack_relays_with_every_hop_tracked_needs_python() {
    let (scratch, example) = (Scratch::new(), project("examples/stack/relay.yaml"));
    let _turn = real_time();
    scratch
        .lightlag(&[
            "run",
            example.to_str().unwrap(),
            "--out",
            "out",
            "--set",
            "tolerance.lateness=1s",
        ])
        .exits(0);
    assert_tracked(&scratch, "science", 5, "rover>orbiter>earth");
}

#[test]
fn hooks_are_told_the_node_the_plan_and_each_bundle_in_wall_time() {
    let scratch = Scratch::new();
    let hooks = "command: 'env > started; touch up; sleep 60', ready: test -e up, send: 'env > sent; cp $LIGHTLAG_PAYLOAD payload', \
                 begin: 'test $LIGHTLAG_EPOCH = $(cat $LIGHTLAG_EPOCH_FILE)', \
                 contact: 'echo $LIGHTLAG_PEER $LIGHTLAG_LINK >> contacts'";
    scratch.run(&with_hooks(hooks), &[]).exits(0);

    let sent = node_file(&scratch, "sent");
    for variable in [
        "NODE=a'$(touch x)",
        "NODE_ID=5",
        "DESTINATION=ipn:6.",
        "LIFETIME_MS=6000",
        "PRIORITY=expedited",
        "NEIGHBOURS=6=",
        "CUSTODY=false",
        "CRITICAL=false",
    ] {
        assert!(sent.contains(&format!("LIGHTLAG_{variable}")), "no {variable} in {sent}");
    }
    let started = node_file(&scratch, "started");
    for variable in ["START=0\n", "TIME_SCALE=10\n", "STACK_DIR=/"] {
        assert!(started.contains(&format!("LIGHTLAG_{variable}")), "no {variable} in {started}");
    }
    assert_eq!(node_file(&scratch, "payload").len(), 100);
    assert_eq!(node_file(&scratch, "contacts"), "b up\nb down\n");
    let plan: Value = serde_json::from_str(&node_file(&scratch, "plan.json")).unwrap();
    let contact =
        ["start_s", "end_s", "rate_bps", "delay_s"].map(|key| plan[0][key].as_f64().unwrap());
    assert_eq!(contact, [0.2, 1.2, 1e7, 0.1]);
    assert_eq!(scratch.bundles("out")[0]["fate"], "missing");
}

#[test]
fn news_of_a_link_overtakes_waiting_bundles_and_its_delay_is_a_warning() {
    let scratch = Scratch::new();
    let hooks = "command: sleep 60, send: 'sleep 0.7; echo send >> calls', \
                 contact: 'echo $LIGHTLAG_LINK >> calls'";
    let burst = ["--set", "traffic.0.start=0s", "--set", "traffic.0.count=9"];
    let run = scratch.run(&with_hooks(hooks), &burst).exits(0);
    assert!(run.stdout.contains("heard of a link's opening or closing"), "{}", run.stdout);
    let calls = node_file(&scratch, "calls");
    assert!(calls.lines().take(2).any(|call| call == "up"), "{calls}");
}

#[test]
fn a_stack_that_dies_or_a_hook_that_fails_ends_the_run_with_its_words() {
    let cases = [
        (
            "command: 'echo no licence >&2; exit 7', ready: 'false', send: 'true'",
            ["no licence", "`command` ended"],
        ),
        (
            "command: 'sleep 0.7; echo out of heap', send: 'true'",
            ["out of heap", "`command` ended"],
        ),
        ("command: sleep 60, send: 'echo refused; false'", ["refused", "`send` hook failed"]),
    ];
    for (hooks, phrases) in cases {
        Scratch::new().run(&with_hooks(hooks), &[]).exits(3).complains(&phrases);
    }
}

#[test]
fn a_missing_stack_is_named_before_anything_starts() {
    for (name, remedy) in
        [("ion", "ION-DTN"), ("dtn7", "cargo install dtn7"), ("hdtn", "nasa/HDTN")]
    {
        let scratch = Scratch::new();
        let yaml = with_hooks(&format!("name: {name}, path: ."));
        scratch.run(&yaml, &[]).exits(3).complains(&["not installed", remedy]);
        assert!(!scratch.path("out").exists());
    }
}
