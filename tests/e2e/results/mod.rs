//! The results folder, its reports and comparisons.

mod browser;
mod compare;
mod explain;
mod findings;
mod folder;
mod rebuild;
mod report;
mod witnesses;

/// The relay `fast` gets bundles home by 12 s, and `slow` by 32 s.
const TWO_RELAYS: &str = "
name: relays
duration: 40s
time_scale: 20
nodes: [sat, fast, slow, moc]
defaults: {link: {rate: 1Mbit/s, delay: 10ms}}
links:
  - {between: [sat, fast], contacts: [[10s, 30s]]}
  - {between: [sat, slow], contacts: [[30s, 40s]]}
  - {between: [fast, moc]}
  - {between: [slow, moc]}
traffic: [{name: images, from: sat, to: moc, start: 1s, count: 3, every: 1s, size: 10kB}]
expect: [{flow: images, delivered: 100%}]
";

/// A `router` that gives the same answer to every question.
fn stubborn_router(answer: &str) -> String {
    let command = format!("while read -r line; do echo '{answer}'; done");
    serde_json::json!({"command": command}).to_string()
}
