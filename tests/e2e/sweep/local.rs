use std::fs;

use nix::sys::signal::{Signal, kill};

use super::{
    Background, GATED, SWEEP, column, gated_case, scratch_with, statuses, table, wait_until,
};
use crate::harness::{Finished, Scratch, real_time};

const LOSSES: &str = "
scenario: scenario.yaml
vary:
  loss: {path: links.0.loss, values: [0%, 50%]}
  traffic.data.count: [10, 40]
seeds: 3
metrics: [delivery_ratio, flows.data.delivery_ratio]
";

fn sweep(scratch: &Scratch, more: &[&str]) -> Finished {
    scratch.lightlag(&[&SWEEP, more].concat())
}

#[test]
fn each_row_is_what_simulate_gives_and_the_means_follow_from_the_rows() {
    let scratch = scratch_with(LOSSES);
    sweep(&scratch, &[]).exits(0);
    let rows = table(&scratch, "out/results.csv");
    assert_eq!(rows.len(), 12);
    let last = &rows[11];
    assert_eq!([&last["loss"], &last["traffic.data.count"], &last["seed"]], ["50%", "40", "3"]);
    let empty: Vec<_> = last.iter().filter(|(_, value)| value.is_empty()).collect();
    assert!(empty.is_empty(), "{empty:?}");
    let alone = "simulate scenario.yaml --out alone --set links.0.loss=50% --set traffic.data.count=40 --set seed=3";
    scratch.lightlag(&alone.split(' ').collect::<Vec<_>>()).exits(0);
    let bundles = scratch.read(&format!("out/cases/{}/bundles.csv", last["case"]));
    assert_eq!(bundles, scratch.read("alone/bundles.csv"));
    assert_eq!(
        last["bundles.delivered"],
        scratch.summary("alone")["bundles"]["delivered"].to_string()
    );

    let ratios: Vec<f64> =
        rows[9..].iter().map(|row| row["delivery_ratio"].parse().unwrap()).collect();
    let mean = ratios.iter().sum::<f64>() / 3.0;
    let margin = 4.3027 * (ratios.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / 6.0).sqrt();
    let means = table(&scratch, "out/means.csv");
    let row = means.iter().rfind(|row| row["metric"] == "delivery_ratio").unwrap();
    assert!(
        margin > 0.0 && (row["ci95_high"].parse::<f64>().unwrap() - mean - margin).abs() < 1e-9
    );
    assert!(scratch.read("out/report.html").contains(&format!("{mean:.3} ± {margin:.3}")));
}

#[test]
fn a_sweep_grows_without_repeating_itself_and_never_mixes_in_stale_results() {
    let scratch = scratch_with("{scenario: scenario.yaml, seeds: 2}");
    sweep(&scratch, &[]).exits(0);
    scratch.write("sweep.yaml", "{scenario: scenario.yaml, seeds: 3}");
    sweep(&scratch, &[]).exits(0).complains(&["2 done already, 1 to run"]);
    let before = scratch.read("out/results.csv");
    sweep(&scratch, &["--set", "links.0.loss=0"]).exits(2).complains(&["3 cases", "--force"]);
    assert_eq!(scratch.read("out/results.csv"), before);
    sweep(&scratch, &["--set", "links.0.loss=0", "--force"]).exits(0).complains(&["3 to run"]);
    assert_eq!(column(&scratch, "out/results.csv", "delivery_ratio"), ["1"; 3]);

    scratch.write("mine/notes.txt", "");
    scratch.lightlag(&["sweep", "sweep.yaml", "--out", "mine", "--force"]).exits(2);
}

#[test]
fn it_resumes_after_ctrl_c_and_after_being_killed() {
    let scratch = scratch_with(GATED);
    let one_by_one = [&SWEEP[..], &["--jobs", "1"]].concat();
    for (times, signal, code) in [(1, Signal::SIGINT, Some(130)), (2, Signal::SIGKILL, None)] {
        let running = Background::start(scratch.command(&one_by_one));
        let case = gated_case(&scratch, times);
        sweep(&scratch, &[]).exits(2).complains(&["another sweep"]);
        running.signal(signal);
        assert_eq!(running.exit_code(), code);
        // A process that nobody has reaped yet has no program.
        wait_until("the case ends", || fs::read_link(format!("/proc/{case}/exe")).is_err());
        assert_eq!(statuses(&scratch), ["passed", "pending"]);
    }
    scratch.write("go", "");
    sweep(&scratch, &[]).exits(0).complains(&["1 done already, 1 to run"]);
    assert_eq!(statuses(&scratch), ["passed", "passed"]);
}

#[test]
fn a_killed_case_is_tried_again() {
    let scratch = scratch_with(GATED);
    let running = Background::start(scratch.command(&SWEEP));
    kill(gated_case(&scratch, 1), Signal::SIGKILL).unwrap();
    gated_case(&scratch, 2);
    scratch.write("go", "");
    assert_eq!(running.exit_code(), Some(0));
}

#[test]
fn failed_cases_are_named_and_do_not_stop_the_rest() {
    let more =
        "    crash: {nodes.a.router: {command: exit 9}}\n    strict: {expect: {delivered: 100%}}\n";
    let scratch = scratch_with(&format!("{GATED}{more}timeout: 8s"));
    let finished = sweep(&scratch, &["--jobs", "4"]).exits(3);
    assert_eq!(finished.stderr.matches("router=crash, seed 1: invalid").count(), 3);
    assert!(finished.stdout.contains("router=gated, seed 1: timeout; see out/cases/gated-"));
    assert_eq!(statuses(&scratch), ["passed", "timeout", "invalid", "failed"]);
    let created = column(&scratch, "out/results.csv", "bundles.created");
    assert_eq!(created, ["20", "", "", "20"]);
}

#[test]
fn any_bad_combination_stops_the_sweep_before_it_starts() {
    for (rest, complaints) in [
        ("vary: {links.0.rate: [1Mbit/s, 5]}", &["has no unit", "with links.0.rate=5"][..]),
        ("vray: {}", &["sweep.yaml:2", "did you mean `vary`"]),
        ("metrics: [delivery_rate]", &["sweep.yaml:2", "did you mean `delivery_ratio`"]),
        ("vary:\n  duration: [1s, 1s]", &["sweep.yaml:3", "listed twice"]),
        ("vary: {defaults.stack: [builtin, dtn7]}", &["mode: run"]),
        ("seeds: 100001", &["100,000"]),
        ("seeds: 0\ntimeout: 0s", &["sweep.yaml:2", "takes a count", "sweep.yaml:3", "than 0s"]),
        ("vary:\n  seed:\n    - 1", &["sweep.yaml:3", "go under `seeds`"]),
        ("vary: {duration: [1s]}\nplot: {x: duraton}", &["sweep.yaml:3", "mean `duration`"]),
    ] {
        let scratch = scratch_with(&format!("scenario: scenario.yaml\n{rest}"));
        sweep(&scratch, &[]).exits(2).complains(complaints);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn labels_stay_text_and_files_are_found_beside_the_sweep() {
    let scratch = scratch_with("");
    scratch.write("study/plan.csv", "src,dst,start,end,bw\nb,a,0,9,1mbit\n");
    let label = "=<script>,../x";
    let text = format!(
        "scenario: ../scenario.yaml\nvary: {{kind: {{'{label}': {{plan.file: plan.csv}}}}}}"
    );
    scratch.write("study/sweep.yaml", text);
    scratch.lightlag(&["sweep", "study/sweep.yaml", "--out", "out"]).exits(0);
    let row = &table(&scratch, "out/results.csv")[0];
    assert_eq!(row["kind"], format!("'{label}"));
    assert!(row["case"].starts_with("script-x-"));
    assert!(!scratch.read("out/report.html").contains("<script"));
}

#[test]
fn real_time_cases_run_with_real_packets() {
    let _turn = real_time();
    let scratch = scratch_with(
        "scenario: scenario.yaml\nmode: run\nevents: true\n\
         set: {time_scale: 20, duration: 40s, links.0.loss: 0, tolerance.lateness: 1s}\n\
         vary: {links.0.protocol: [udp, ltp]}",
    );
    sweep(&scratch, &[]).exits(0);
    assert_eq!(column(&scratch, "out/results.csv", "bundles.delivered"), ["20", "20"]);
    for case in column(&scratch, "out/results.csv", "case") {
        assert!(scratch.path(&format!("out/cases/{case}/logs")).is_dir());
    }
}
