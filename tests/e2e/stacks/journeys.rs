//! Runs that every stack should manage, judged against the captures.

use std::collections::BTreeSet;

use super::assert_tracked;
use crate::harness::{Finished, Scratch, real_time};

pub const CLOCKS: [&str; 2] = ["wall", "virtual"];

/// Three nodes, whose two contacts never overlap.
pub fn ferry(stack: &str) -> String {
    format!(
        "duration: 11s
defaults: {{stack: {stack}}}
nodes: [a, b, c]
links:
  - {{between: [a, b], rate: 2Mbit/s, delay: 10ms, contacts: [[1s, 5s]]}}
  - {{between: [b, c], rate: 2Mbit/s, delay: 10ms, contacts: [[6s, 11s]]}}
traffic: [{{name: f, from: a, to: c, count: 10, every: 50ms, size: 10kB, lifetime: 1h}}]
"
    )
}

/// The ferry's relay is killed while it holds every bundle.
pub const RELAY_KILLED: [&str; 2] = ["--set", "faults=[{node: b, from: 5s, until: 5500ms}]"];

/// Only a run on the wall clock needs the host to itself.
pub fn run(scratch: &Scratch, yaml: &str, clock: &str, more: &[&str]) -> Finished {
    scratch.write("scenario.yaml", yaml);
    run_named(scratch, "scenario.yaml", clock, more)
}

fn run_named(scratch: &Scratch, scenario: &str, clock: &str, more: &[&str]) -> Finished {
    let _turn = (clock == "wall").then(real_time);
    let args = ["run", scenario, "--out", "out", "--force", "--pcap", "--clock", clock];
    scratch.lightlag(&[&args[..], &["--set", "tolerance.lateness=1s"], more].concat())
}

#[track_caller]
pub fn assert_ferries(stack: &str, clock: &str, more: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    run(&scratch, &ferry(stack), clock, more).exits(0);
    assert_tracked(&scratch, "f", 10, "a>b>c");
    assert_paths_are_captured(&scratch);
    scratch
}

/// A stack that does not share the images out well delivers fewer than all 15, and fails the example.
#[track_caller]
pub fn assert_leo_relay_delivers(stack: &str, clock: &str, at_least: usize) {
    let (scratch, stack) = (Scratch::new(), format!("defaults.stack={stack}"));
    let expected = format!("expect.0.delivered={at_least}");
    let settings = ["--set", &stack, "--set", "time_scale=1", "--set", &expected];
    run_named(&scratch, "leo-relay", clock, &settings).exits(0);
    assert_paths_are_captured(&scratch);
}

/// Each hop of a delivered bundle's path is in that link's capture.
#[track_caller]
pub fn assert_paths_are_captured(scratch: &Scratch) {
    let mut captured = BTreeSet::new();
    for file in std::fs::read_dir(scratch.path("out/pcap")).unwrap() {
        let file = file.unwrap().path();
        let link = file.file_stem().unwrap().to_str().unwrap();
        let listed =
            scratch.lightlag(&["inspect", "--json", file.to_str().unwrap()]).exits(0).json();
        for bundle in listed.as_array().unwrap() {
            let source = bundle["source"].as_str().unwrap().split([':', '.']).nth(1).unwrap();
            let id = format!("{source}-{}-{}", bundle["creation_ms"], bundle["sequence"]);
            captured.insert((link.to_owned(), id));
        }
    }
    let rows = scratch.bundles("out");
    let delivered: Vec<_> = rows.iter().filter(|row| row["fate"] == "delivered").collect();
    assert!(!delivered.is_empty());
    for row in delivered {
        let path: Vec<_> = row["path"].split('>').collect();
        assert_eq!([path[0], path[path.len() - 1]], [&row["source"], &row["destination"]]);
        for hop in path.windows(2) {
            let links = [format!("{}+{}", hop[0], hop[1]), format!("{}+{}", hop[1], hop[0])];
            let is_there =
                links.into_iter().any(|link| captured.contains(&(link, row["bundle_id"].clone())));
            assert!(is_there, "no capture of {hop:?} has {row:?}");
        }
    }
}

/// A command that kills the node's own processes of `program`.
pub fn killing(node: &str, at: &str, program: &str) -> String {
    let script = format!(
        "for p in /proc/[0-9]*; do case $(readlink $p/exe) in */{program}) kill -9 ${{p#/proc/}};; esac; done"
    );
    format!("commands={}", serde_json::json!([{"node": node, "at": at, "run": script}]))
}
