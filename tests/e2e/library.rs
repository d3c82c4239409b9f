//! `lightlag::run` and `lightlag::simulate`, called from this binary, which is not the program.

use std::fs;

use lightlag::ledger::{Fate, Outcome};
use lightlag::scenario::{Scenario, from_yaml};
use lightlag::{Exit, Options};

use crate::harness::{Finished, Scratch, real_time};
use crate::lifecycle::BRIEF_PAIR;
use crate::lifecycle::hosts::unprivileged_program;

fn scenario(yaml: &str) -> Scenario {
    from_yaml(&format!("{yaml}\ntolerance: {{lateness: 1s}}")).unwrap()
}

/// What a run in this process would change.
fn process_state() -> [String; 3] {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let handlers = status.lines().find(|line| line.starts_with("SigCgt")).unwrap();
    // The lowest 16 signals, among them SIGINT and SIGTERM.
    let handlers = handlers[handlers.len() - 4..].to_owned();
    let [limits, users] =
        ["limits", "uid_map"].map(|file| fs::read_to_string(format!("/proc/self/{file}")).unwrap());
    [handlers, limits, users]
}

#[test]
fn two_runs_and_a_simulation_share_a_process_and_leave_it_as_it_was() {
    let (_turn, before, options) = (real_time(), process_state(), Options::default());
    let unmet = BRIEF_PAIR.replace("delivered: 3", "max_latency: 1us");
    let (passed, failed, simulated) = std::thread::scope(|scope| {
        let passed = scope.spawn(|| lightlag::run(scenario(BRIEF_PAIR), &options).unwrap());
        let failed = scope.spawn(|| lightlag::run(scenario(&unmet), &options).unwrap());
        let simulated = lightlag::simulate(scenario(BRIEF_PAIR), &options).unwrap();
        (passed.join().unwrap(), failed.join().unwrap(), simulated)
    });
    assert_eq!(process_state(), before);

    passed.assert_passed();
    simulated.assert_passed();
    assert_eq!((failed.exit, failed.summary.outcome()), (Exit::Unmet, Outcome::Failed));
    for finished in [passed, failed, simulated] {
        assert_eq!(finished.results.snapshot().bundles[Fate::Delivered], 3);
        let (folder, summary) = (finished.folder.clone(), serde_json::json!(finished.summary));
        let saved = fs::read_to_string(folder.join("summary.json")).unwrap();
        assert_eq!(saved.trim_end(), format!("{summary:#}"));
        drop(finished);
        assert!(!folder.exists());
    }
}

#[test]
fn the_library_needs_no_root_and_prints_nothing() {
    let (_turn, scratch) = (real_time(), Scratch::new());
    let args = ["--nocapture", "library::two_runs"];
    let mut tests = unprivileged_program(&scratch, &std::env::current_exe().unwrap(), &args);
    let finished = Finished::of(tests.env_remove("TMPDIR")).exits(0);
    assert!(finished.stdout.contains(" 1 passed"), "{finished:?}");
    assert!(!finished.stdout.contains("Results") && finished.stderr.is_empty(), "{finished:?}");
}

#[test]
fn a_failure_comes_back_with_its_kind_and_its_problems() {
    let (_turn, scratch) = (real_time(), Scratch::new());
    scratch.write("out/notes.txt", "");
    let options = Options { out: Some(scratch.path("out")), ..Options::default() };
    let refused = lightlag::run(scenario(BRIEF_PAIR), &options).unwrap_err();
    assert_eq!(refused.exit, Exit::BadInput);
    assert!(refused.problems[0].remedy.as_ref().unwrap().contains("empty folder"), "{refused}");

    let dying = "duration: 20s\nnodes: {a: {stack: {command: exit 7}}, b: {}}
links: [{between: [a, b], rate: 1Mbit/s}]";
    let died = lightlag::run(scenario(dying), &Options::default()).unwrap_err();
    assert_eq!(died.exit, Exit::Testbed);
    assert!(died.to_string().starts_with("node a "), "{died}");
}

#[test]
#[should_panic(expected = "max_latency")]
fn assert_passed_names_the_expectation_that_failed() {
    let unmet = scenario(&BRIEF_PAIR.replace("delivered: 3", "max_latency: 1us"));
    lightlag::simulate(unmet, &Options::default()).unwrap().assert_passed();
}
