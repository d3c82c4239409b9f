//! Runs on the virtual clock. They need no quiet host, so they take no turns and forgive nothing.

mod control;
mod limits;
mod programs;
mod stacks;

use crate::harness::{Finished, Scratch};
use crate::lifecycle::hosts::unprivileged;

/// Two plain nodes, 20 light minutes apart.
const EARTH_AND_MARS: &str = "
duration: 1d
end_early: true
defaults: {stack: none}
nodes: {earth: {id: 1}, mars: {id: 2}}
links: [{between: [earth, mars], rate: 1Mbit/s, delay: 20min}]
";

const RUN: [&str; 7] = ["run", "scenario.yaml", "--out", "out", "--force", "--clock", "virtual"];

fn run(scratch: &Scratch, yaml: &str, more: &[&str]) -> Finished {
    scratch.write("scenario.yaml", yaml);
    scratch.lightlag(&[&RUN, more].concat())
}

fn run_unprivileged(scratch: &Scratch, yaml: &str, more: &[&str]) -> Finished {
    scratch.write("scenario.yaml", yaml);
    Finished::of(&mut unprivileged(scratch, &[&RUN, more].concat()))
}

/// Runs `script` on Earth, as the command `it`.
fn run_on_earth(scratch: &Scratch, script: &str, more: &[&str]) -> Finished {
    let command = serde_json::json!([{"name": "it", "node": "earth", "run": script}]);
    run(scratch, &format!("{EARTH_AND_MARS}commands: {command}"), more)
}

/// Each bundle's fate, path and time of delivery.
fn journeys(scratch: &Scratch) -> Vec<[String; 3]> {
    let journey =
        |row: crate::harness::Row| ["fate", "path", "delivered_s"].map(|it| row[it].clone());
    scratch.bundles("out").into_iter().map(journey).collect()
}
