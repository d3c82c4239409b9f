//! An outside router is announced before it starts, and never outlives the command that started it.

use std::fs::{self, File, TryLockError};
use std::process::Stdio;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::harness::{Finished, Scratch, real_time};
use crate::lifecycle::live::until;

const SIMULATE: &[&str] = &["simulate", "s.yaml", "--out", "out"];
const RUN: &[&str] = &["run", "s.yaml", "--out", "out"];
const ROUTES: &[&str] = &["routes", "s.yaml", "--from", "a", "--to", "b"];
const SWEEP: &[&str] = &["sweep", "sweep.yaml", "--out", "out"];

/// Signals the command once its router has given `answers` answers and has started a `child`,
/// which holds a lock for as long as it lives. Returns when all of them have ended.
fn interrupt(args: &[&str], answers: u32, child: &str, signal: Signal) -> (Scratch, Finished) {
    let scratch = Scratch::new();
    let router = format!(
        "trap '' INT TERM; for i in $(seq {answers}); do read line; echo '{{}}'; done; read line
         exec 9> lock; flock 9; {child} sh -c 'touch started; exec sleep 100' & wait"
    );
    scratch.write("router.sh", router);
    scratch.write("sweep.yaml", "scenario: s.yaml\nseeds: 1");
    let yaml = "
duration: 200s
tolerance: {lateness: 10s}
nodes: {a: {router: {command: sh router.sh, timeout: 200s}}, b: {}}
links: [{between: [a, b], rate: 1Mbit/s}]
traffic: [{from: a, to: b}]";
    scratch.write("s.yaml", yaml);

    let mut command = scratch.command(args);
    command.stdout(Stdio::null()).stderr(File::create(scratch.path("stderr")).unwrap());
    let mut process = command.spawn().unwrap();
    until("the router has a child", || scratch.path("started").exists());
    kill(Pid::from_raw(process.id().cast_signed()), signal).unwrap();
    until("the command ends", || process.try_wait().unwrap().is_some());
    let lock = File::open(scratch.path("lock")).unwrap();
    until("the router has ended", || !matches!(lock.try_lock(), Err(TryLockError::WouldBlock)));

    let (code, stderr) = (process.wait().unwrap().code(), scratch.read("stderr"));
    (scratch, Finished { code, stdout: String::new(), stderr })
}

#[test]
fn ctrl_c_ends_a_router_and_its_children_while_it_starts_or_answers() {
    let _turn = real_time();
    for answers in [0, 1] {
        for args in [SIMULATE, RUN, ROUTES, SWEEP] {
            // `timeout` moves to a process group of its own.
            let (scratch, finished) = interrupt(args, answers, "timeout 100", Signal::SIGINT);
            let finished = finished.exits(130);
            if [SIMULATE, RUN].contains(&args) {
                assert_eq!(scratch.summary("out")["outcome"], "interrupted");
            }
            if [SIMULATE, ROUTES].contains(&args) {
                finished.complains(&["starting an outside router for a: sh router.sh"]);
            }
        }
    }
}

#[test]
fn a_router_does_not_outlive_a_command_that_is_killed() {
    for args in [SIMULATE, ROUTES, SWEEP] {
        assert_eq!(interrupt(args, 0, "", Signal::SIGKILL).1.code, None);
    }
}

#[test]
fn a_router_is_announced_before_it_runs_and_can_be_signalled() {
    let scratch = Scratch::new();
    let yaml = "
nodes: {a: {router: {command: 'grep SigBlk /proc/self/status >&2'}}, b: {}}
links: [{between: [a, b], rate: 1Mbit/s}]";
    let log = scratch.simulate(yaml, &[]).exits(3).stderr;
    assert!(log.starts_with("starting an outside router"), "{log}");
    assert!(log.contains("SigBlk:\t0000000000000000"), "{log}");
    assert!(fs::metadata(scratch.path("out")).is_err());
}
