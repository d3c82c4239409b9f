//! Scenarios as users write them, through the crate's public functions.

mod ccsds;
mod errors;
mod files;
mod keys;
mod limits;
mod memory;
mod overrides;
mod round_trip;
mod schedule;
mod stack_files;
mod stacks;

use std::path::Path;

use lightlag_plan::{Contact, NodeId, Problem};
use lightlag_scenario::{Loaded, Options, Scenario, Source, load};
use tempfile::TempDir;

/// Two nodes and a permanent link, to which a test adds its own keys.
const PAIR: &str = "nodes: [a, b]\nlinks:\n  - {between: [a, b], rate: 1Mbit/s}\n";

fn load_with(source: Source, overrides: &[&str]) -> Result<Loaded, Vec<Problem>> {
    let overrides = overrides.iter().map(|text| text.parse().unwrap()).collect();
    load(source, &Options { overrides, strict: false })
}

fn load_text(yaml: &str, overrides: &[&str]) -> Result<Loaded, Vec<Problem>> {
    load_with(Source::Text { name: "test", yaml }, overrides)
}

/// Whatever loads must also survive being saved.
#[track_caller]
fn saved_alike(loaded: Result<Loaded, Vec<Problem>>) -> Loaded {
    let loaded = loaded.unwrap_or_else(|problems| panic!("{}", shown(&problems)));
    let yaml = loaded.scenario.to_yaml();
    let again = load_text(&yaml, &[]).unwrap_or_else(|it| panic!("{}\nin\n{yaml}", shown(&it)));
    assert_eq!(again.scenario, loaded.scenario, "{yaml}");
    loaded
}

#[track_caller]
fn scenario(yaml: &str) -> Scenario {
    saved_alike(load_text(yaml, &[])).scenario
}

#[track_caller]
fn warnings(yaml: &str) -> String {
    shown(&saved_alike(load_text(yaml, &[])).warnings)
}

/// Asserts that there is just one error, and that it says `phrase`.
#[track_caller]
fn assert_refused(result: Result<Loaded, Vec<Problem>>, phrase: &str) {
    let problems = result.map(|_| ()).expect_err(phrase);
    let text = shown(&problems);
    assert!(problems.len() == 1 && text.contains(phrase), "wanted {phrase:?} alone, got:\n{text}");
}

fn shown(problems: &[Problem]) -> String {
    problems.iter().map(|problem| format!("{problem}\n")).collect()
}

/// The contacts of one direction, as in `0s-10s 20s-30s/1h`.
fn windows(contacts: &[Contact], from: u64, to: u64) -> String {
    let direction = contacts.iter().filter(|it| (it.from, it.to) == (NodeId(from), NodeId(to)));
    let window = |it: &Contact| {
        let every = it.every.map(|every| format!("/{every}")).unwrap_or_default();
        format!("{}-{}{every}", it.window.start, it.window.end)
    };
    direction.map(window).collect::<Vec<_>>().join(" ")
}

fn folder<T: AsRef<[u8]>>(files: &[(&str, T)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in files {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    folder
}

fn load_path(path: &Path) -> Result<Loaded, Vec<Problem>> {
    load_with(Source::Path(path), &[])
}
