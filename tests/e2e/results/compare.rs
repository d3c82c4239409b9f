//! `lightlag compare`.

use std::fs;
use std::process::Command;

use super::{TWO_RELAYS, stubborn_router};
use crate::harness::{Finished, PROGRAM, Scratch, project, real_time};

fn worse_router() -> String {
    let router = stubborn_router(r#"{"to": "slow"}"#);
    format!("nodes={{sat: {{router: {router}}}, fast: {{}}, slow: {{}}, moc: {{}}}}")
}

#[test]
fn two_real_runs_agree_and_a_worse_router_is_a_regression() {
    let scratch = Scratch::new();
    scratch.run(TWO_RELAYS, &[]).exits(0);
    fs::rename(scratch.path("out"), scratch.path("baseline")).unwrap();
    scratch.run(TWO_RELAYS, &[]).exits(0);
    let same = scratch.lightlag(&["compare", "baseline", "out"]).exits(0);
    assert!(same.stdout.ends_with("relays: no regression\n"), "{}", same.stdout);

    scratch.run(TWO_RELAYS, &["--set", &worse_router()]).exits(0);
    // The default floor grows with the host's worst stall, which could hide even these 20 s.
    let worse = scratch.lightlag(&["compare", "baseline", "out", "--latency-floor", "5s"]);
    let worse = worse.exits(1).stdout;
    let says =
        |words: [&str; 2]| worse.lines().any(|line| words.iter().all(|it| line.contains(it)));
    assert!(says(["median latency", "REGRESSION"]) && says(["sat>slow>moc", "100%"]), "{worse}");
    scratch.lightlag(&["compare", "out", "baseline"]).exits(0);
}

#[test]
fn a_lone_summary_is_a_baseline_and_markdown_shows_what_changed() {
    let scratch = Scratch::new();
    scratch.simulate(TWO_RELAYS, &[]).exits(0);
    scratch.write("baseline.json", scratch.read("out/summary.json"));
    scratch.simulate(TWO_RELAYS, &["--set", &worse_router()]).exits(0);

    let compared = scratch.lightlag(&["compare", "baseline.json", "out", "--markdown"]).exits(1);
    for line in [
        "### relays: 5 regressions",
        "| images | delivered | 3 of 3 | 3 of 3 |  |  |",
        r"| images | path sat\>slow\>moc | 0% | 100% | +100.0 points | changed |",
        "| findings | late | 0 | 3 | +3 | REGRESSION |",
    ] {
        assert!(
            compared.stdout.lines().any(|it| it == line),
            "no {line:?} in:\n{}",
            compared.stdout
        );
    }
    let lenient = ["compare", "baseline.json", "out", "--latency", "300%", "--findings", "3"];
    scratch.lightlag(&lenient).exits(0);
    scratch.lightlag(&[&lenient[..], &["--paths", "0%"]].concat()).exits(1);
}

#[test]
fn a_run_that_says_nothing_is_not_compared() {
    let scratch = Scratch::new();
    scratch.simulate(TWO_RELAYS, &[]).exits(0);
    let summary = scratch.read("out/summary.json");
    scratch.write(
        "invalid.json",
        summary.replace(r#""outcome": "passed""#, r#""outcome": "invalid""#),
    );
    scratch.lightlag(&["compare", "out", "invalid.json"]).exits(3).complains(&["says nothing"]);
    scratch.lightlag(&["compare", "invalid.json", "out"]).exits(2).complains(&["baseline"]);
    scratch
        .lightlag(&["compare", "out/manifest.json", "out"])
        .exits(2)
        .complains(&["not a run's summary"]);
    scratch.lightlag(&["compare", ".", "out"]).exits(2).complains(&["no summary.json"]);
}

#[test]
fn the_commands_of_the_documented_jobs_work() {
    let scratch = Scratch::new();
    scratch.write("dtn/relay.yaml", TWO_RELAYS);
    scratch.run(TWO_RELAYS, &[]).exits(0);
    scratch.write("dtn/baseline.json", scratch.read("out/summary.json"));

    let page = fs::read_to_string(project("docs/ci.md")).unwrap();
    let jobs: Vec<_> = page.split("```yaml").skip(1).collect();
    assert_eq!(jobs.len(), 2);
    let _turn = real_time();
    for job in jobs {
        let steps = job
            .lines()
            .map(|line| line.trim_start().trim_start_matches("run: ").trim_start_matches("- "));
        let steps: Vec<_> = steps.filter(|step| step.starts_with("lightlag ")).collect();
        assert_eq!(steps.len(), 2);
        // The one change forgives a test host that is busier than a runner should be.
        let steps = steps.join("\n").replace("lateness=100ms", "lateness=10s");
        let script = format!("rm -r out\nlightlag() {{ \"$0\" \"$@\"; }}\n{steps}");
        let mut shell = Command::new("bash");
        shell.args(["-eo", "pipefail", "-c", &script, PROGRAM]).current_dir(scratch.path(""));
        let done = Finished::of(shell.env("GITHUB_STEP_SUMMARY", "step.md")).exits(0);
        assert!(done.stdout.contains("no regression"), "{}", done.stdout);
    }
    assert!(scratch.read("step.md").starts_with("### relays: no regression"));
}
