//! The user's own applications, through the built-in node and through other stacks.

mod files;
mod socket;
mod stacks;

use crate::harness::{Row, Scratch};

const VIRTUAL: &[&str] = &["--clock", "virtual"];

/// `rover`, `relay` and `earth` in a line, as nodes 1 to 3. `earth` has the given settings.
fn chain(earth: &str, rest: &str) -> String {
    format!(
        "nodes: {{rover: {{id: 1}}, relay: {{id: 2}}, earth: {{id: 3, {earth}}}}}
links:
  - {{between: [rover, relay], rate: 20Mbit/s}}
  - {{between: [relay, earth], rate: 20Mbit/s, delay: 100ms}}
{rest}"
    )
}

/// Each bundle's flow, fate, path and reason.
fn outlines(scratch: &Scratch) -> Vec<String> {
    let outline = |row: &Row| ["flow", "fate", "path", "reason"].map(|it| &row[it][..]).join(" ");
    scratch.bundles("out").iter().map(|row| outline(row).trim_end().to_owned()).collect()
}

/// Bytes of every value, in no short period.
fn noise(length: u32) -> Vec<u8> {
    (0..length).map(|it| (it.wrapping_mul(2_654_435_761) >> 19) as u8).collect()
}

/// Asserts that `lightlag report` makes the same files again from the events.
#[track_caller]
fn assert_rebuilds(scratch: &Scratch) {
    let files = ["bundles.csv", "findings.csv", "summary.json", "metrics.prom", "report.html"];
    let read = || files.map(|file| scratch.read(&format!("out/{file}")));
    let before = read();
    files.iter().for_each(|it| std::fs::remove_file(scratch.path(&format!("out/{it}"))).unwrap());
    scratch.lightlag(&["report", "out"]).exits(0);
    assert!(before == read());
}
