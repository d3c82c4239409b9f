//! `run` and `simulate` give the same paths, and delivery times within 2% of the scenario's length.

use std::time::Duration;

use super::EXPERIMENTS;
use crate::harness::{Row, Scratch, real_time};

const ROUTERS: [&str; 5] = ["sabr", "cgr", "cgr-2008", "eaodr", "earliest-departure"];

/// The error is what an invalid run says of itself.
fn bundles(verb: &str, args: &[&str]) -> Result<Vec<Row>, String> {
    let scratch = Scratch::new();
    let rest = ["--out", "out", "--set", "tolerance.lateness=1s"];
    let finished = scratch.lightlag(&[&[verb], args, &rest].concat());
    if finished.code == Some(3) {
        return Err(format!("{args:?}\n{}", finished.stderr));
    }
    finished.exits(0);
    Ok(scratch.bundles("out"))
}

/// The first bundle on which the two modes differ, or why the run cannot be compared.
fn difference(args: &[&str], length_s: f64) -> Option<String> {
    let (real, simulated) = match bundles("run", args) {
        Ok(real) => (real, bundles("simulate", args).unwrap()),
        Err(invalid) => return Some(invalid),
    };
    assert_eq!(real.len(), simulated.len(), "{args:?}");
    assert!(real.iter().any(|bundle| bundle["fate"] == "delivered"), "{args:?}");
    let differ = |(real, simulated): &(&Row, &Row)| {
        let time = |bundle: &Row| bundle["delivered_s"].parse().unwrap_or(0.0_f64);
        ["flow", "seq", "fate", "path"].iter().any(|&column| real[column] != simulated[column])
            || (time(real) - time(simulated)).abs() > 0.02 * length_s
    };
    let (real, simulated) = real.iter().zip(&simulated).find(differ)?;
    Some(format!("{args:?}\nrun: {real:?}\nsimulate: {simulated:?}"))
}

/// These runs mostly wait, so they share their wall time, starting `apart` so that their bursts do
/// not coincide. At their time scales a host that stalls for a moment costs minutes of the plan, so
/// those that differ get two more chances, with less company.
fn all_agree(mut cases: Vec<(Vec<&str>, f64)>, apart: Duration) {
    let _turn = real_time();
    let mut differences = Vec::new();
    for _ in 0..3 {
        differences = std::thread::scope(|scope| {
            let runs = cases.iter().map(|(args, length_s)| {
                std::thread::sleep(apart);
                scope.spawn(|| difference(args, *length_s))
            });
            runs.collect::<Vec<_>>().into_iter().map(|run| run.join().unwrap()).collect()
        });
        let mut differs = differences.iter().map(Option::is_some);
        cases.retain(|_| differs.next() == Some(true));
    }
    assert!(
        cases.is_empty(),
        "{}",
        differences.into_iter().flatten().collect::<Vec<_>>().join("\n")
    );
}

#[test]
fn on_experiments_a_b_and_c() {
    all_agree(EXPERIMENTS.map(|name| (vec![name], 150.0)).into(), Duration::ZERO);
}

#[test]
fn on_the_three_first_examples_under_every_scheduled_router() {
    let settings = ROUTERS.map(|router| format!("--set=defaults.router={router}"));
    let examples = [("mars-relay", 7200.0), ("lunar-relay", 14_400.0), ("leo-relay", 150.0)];
    let cases = examples.iter().flat_map(|&(name, length_s)| {
        settings.iter().map(move |router| (vec![name, router, "--set=expect="], length_s))
    });
    all_agree(cases.collect(), Duration::from_secs(1));
}
