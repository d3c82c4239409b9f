//! `run` and `simulate` give the same paths, and delivery times within 2% of the scenario's length.
//!
//! The runs use the virtual clock, since at these time scales a host that stalls for a moment
//! would cost minutes of the plan.

use super::EXPERIMENTS;
use crate::harness::{Row, Scratch};

const ROUTERS: [&str; 5] = ["sabr", "cgr", "cgr-2008", "eaodr", "earliest-departure"];

fn bundles(verb: &[&str], args: &[&str]) -> Vec<Row> {
    let scratch = Scratch::new();
    scratch.lightlag(&[verb, args, &["--out", "out"]].concat()).exits(0);
    scratch.bundles("out")
}

fn assert_agree(args: &[&str], length_s: f64) {
    let real = bundles(&["run", "--clock=virtual"], args);
    let simulated = bundles(&["simulate"], args);
    assert_eq!(real.len(), simulated.len(), "{args:?}");
    assert!(real.iter().any(|bundle| bundle["fate"] == "delivered"), "{args:?}");
    let time = |bundle: &Row| bundle["delivered_s"].parse().unwrap_or(0.0_f64);
    for (real, simulated) in real.iter().zip(&simulated) {
        assert!(
            ["flow", "seq", "fate", "path"].iter().all(|&column| real[column] == simulated[column])
                && (time(real) - time(simulated)).abs() <= 0.02 * length_s,
            "{args:?}\nrun: {real:?}\nsimulate: {simulated:?}"
        );
    }
}

#[test]
fn on_experiments_a_b_and_c() {
    for name in EXPERIMENTS {
        assert_agree(&[name], 150.0);
    }
}

#[test]
fn on_the_three_first_examples_under_every_scheduled_router() {
    for (name, length_s) in
        [("leo-relay", 150.0), ("lunar-relay", 14_400.0), ("mars-relay", 7200.0)]
    {
        for router in ROUTERS {
            let router = format!("--set=defaults.router={router}");
            assert_agree(&[name, &router, "--set=expect="], length_s);
        }
    }
}
