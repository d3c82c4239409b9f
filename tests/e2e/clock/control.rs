//! A live run on the virtual clock can be watched, entered, paused and ended.

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::{RUN, journeys, run};
use crate::harness::Scratch;
use crate::lifecycle::live::{Live, until};

/// It has work for every second of a year.
const ENDLESS: &str = "
clock: virtual
duration: 365d
defaults: {stack: none}
nodes: [a, b]
links: [{between: [a, b], rate: 1Mbit/s}]
commands: [{name: tick, node: a, run: 'while sleep 1; do echo tick; done'}]
";

#[test]
fn status_exec_and_ctrl_c_work() {
    let scratch = Scratch::new();
    let live = Live::start(&scratch, "out", ENDLESS);
    live.wait_for("logs/a/tick.log", "tick");
    let said = scratch.lightlag(&["status", "--run", "out"]).exits(0).stdout;
    assert!(said.contains("of 31536000.0 s, virtual"), "{said}");

    let script =
        "a=$(date +%s); sleep 30; echo $(hostname) $(date +%Y) $(($(date +%s) - a)); exit 7";
    let inside = scratch.lightlag(&["exec", "--run", "out", "b", "--", "sh", "-c", script]);
    assert_eq!(inside.exits(7).stdout, "b 2030 30\n");
    live.end_by(Signal::SIGINT).exits(130);
    assert_eq!(scratch.summary("out")["outcome"], "interrupted");
}

#[test]
fn ctrl_c_ends_a_run_whose_clock_is_held_by_a_spinning_process() {
    let scratch = Scratch::new();
    let spinning =
        ENDLESS.replace("while sleep 1; do echo tick; done", "echo tick; while :; do :; done");
    let live = Live::start(&scratch, "out", &spinning);
    live.wait_for("logs/a/tick.log", "tick");
    live.end_by(Signal::SIGINT).exits(130);
}

#[test]
fn kill_9_leaves_no_process() {
    let scratch = Scratch::new();
    let live = Live::start(&scratch, "out", ENDLESS);
    live.wait_for("logs/a/tick.log", "tick");
    let processes = live.descendants();
    assert!(processes.len() >= 5);
    live.end_by(Signal::SIGKILL);
    until("they are gone", || !processes.iter().any(|process| process.is_alive()));
}

#[test]
fn a_pause_of_the_orchestrator_changes_nothing() {
    use std::os::unix::process::CommandExt;

    let yaml = "
nodes: [a, b]
links: [{between: [a, b], rate: 100kbit/s, delay: 5s, loss: 2%}]
traffic: [{from: a, to: b, count: 200, every: 1s, size: 5kB}]
expect: [{delivered: 200}]
";
    let scratch = Scratch::new();
    run(&scratch, yaml, &[]).exits(0);
    let undisturbed = journeys(&scratch);

    std::fs::remove_dir_all(scratch.path("out")).unwrap();
    let live = Live::of(&scratch, "out", scratch.command(&RUN).process_group(0));
    let group = Pid::from_raw(live.pid().parse().unwrap());
    for signal in [Signal::SIGSTOP, Signal::SIGCONT].repeat(10) {
        // The run may be over by now.
        let _ = killpg(group, signal);
        std::thread::sleep(std::time::Duration::from_millis(30));
    }
    live.finish().exits(0);
    assert_eq!(journeys(&scratch), undisturbed);
}
