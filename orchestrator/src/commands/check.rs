//! `lightlag check`.

use std::collections::BTreeMap;

use lightlag_node_agent::stack::foreign;
use lightlag_plan::Span;
use lightlag_plan::grid::Grid;
use lightlag_plan::quantity::{rough_size, rough_span};
use lightlag_scenario::{ClockKind, LayerVersion, Link, Node, Scenario};
use serde_json::json;

use crate::exit::{Outcome, print};
use crate::input::programs::{self, programs};
use crate::input::{ScenarioArgs, Severity, show_problems};

/// More nodes than this are only counted.
const NAMED_NODES: usize = 12;

const USES: &str = "\
Examples:
  lightlag check my.yaml
  lightlag check mars-relay --set time_scale=1     what real time would take
  lightlag check my.yaml --resolved > whole.yaml   one file that needs no other";

/// Validate a scenario, and show its size, wall time, memory and the commands that it executes
#[derive(clap::Args)]
#[command(after_help = USES)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    /// Print the figures as JSON
    #[arg(long)]
    json: bool,

    /// Print the scenario with its defaults, overrides and files written in
    #[arg(long, conflicts_with = "json")]
    resolved: bool,
}

pub fn execute(args: Args) -> Outcome {
    let scenario = args.scenario.load()?;
    foreign::check(&scenario)?;
    crate::host::check_programs(&scenario)?;
    show_problems(&foreign::warnings(&scenario), Severity::Warning);
    match (args.resolved, args.json) {
        (true, _) => print(scenario.to_yaml()),
        (_, true) => print(format_args!("{:#}\n", figures(&scenario))),
        _ => print(description(&scenario)),
    }
}

fn figures(scenario: &Scenario) -> serde_json::Value {
    let memory = scenario.memory();
    json!({
        "name": scenario.name,
        "nodes": scenario.nodes.len(),
        "links": scenario.links.len() / 2,
        "planned_contacts": scenario.count_during_run(&scenario.planned.contacts),
        "actual_contacts": scenario.count_during_run(&scenario.actual.contacts),
        "flows": scenario.flows.len(),
        "bundles": scenario.bundle_count(),
        "payload_bytes": scenario.payload_volume(),
        "expectations": scenario.expectations.len(),
        "start_s": scenario.window.start.secs_f64(),
        "duration_s": scenario.window.length().secs_f64(),
        "wall_time_s": scenario.wall_time().as_secs_f64(),
        "executes": programs(scenario),
        "memory_bytes": {
            "run": memory.needed(),
            "run_at_most": memory.at_most(),
            "in_flight": memory.in_flight,
            "simulate": memory.simulation,
        },
    })
}

fn description(scenario: &Scenario) -> String {
    let Scenario { name, window, time_scale, .. } = scenario;
    let pairs = scenario.links.iter().filter(|link| link.from < link.to);
    let [planned, actual] =
        [&scenario.planned, &scenario.actual].map(|it| scenario.count_during_run(&it.contacts));
    let longest =
        scenario.actual.contacts.iter().map(|contact| contact.delay).max().unwrap_or_default();
    let wall_time = rough_span(Span::from_secs_f64(scenario.wall_time().as_secs_f64()));
    let at_most = if scenario.open_ended { "at most " } else { "" };
    let (bundles, flows) =
        (counted(scenario.bundle_count(), "bundle"), counted(scenario.flows.len() as u64, "flow"));
    let rows = [
        ("scenario", name.clone()),
        ("nodes", nodes(&scenario.nodes)),
        ("stacks", tally(scenario.nodes.iter().map(software))),
        ("links", tally(pairs.map(|link| layer(scenario, link)))),
        ("contacts", format!("{planned} planned, {actual} actual (one-way, during the run)")),
        ("light time", format!("up to {}", rough_span(longest))),
        ("traffic", format!("{bundles} in {flows}, {}", rough_size(scenario.payload_volume()))),
        ("plan time", format!("{} to {}", window.start, window.end)),
        (
            "wall time",
            match scenario.clock {
                ClockKind::Wall => format!("{at_most}{wall_time} at time_scale {time_scale}"),
                ClockKind::Virtual => "what its work takes, on the virtual clock".to_owned(),
            },
        ),
        ("memory", memory(scenario)),
    ];
    let figures = Grid::new("").rows(rows.iter().map(|(label, value)| [*label, value]));
    match &programs(scenario)[..] {
        [] => figures.to_string(),
        all => format!("{figures}\nIt executes, with your rights:\n{}", programs::table(all)),
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn nodes(nodes: &[Node]) -> String {
    let names: Vec<_> = nodes.iter().take(NAMED_NODES).map(|node| node.name.as_str()).collect();
    let more = if nodes.len() > NAMED_NODES { ", ..." } else { "" };
    format!("{}: {}{more}", nodes.len(), names.join(", "))
}

fn software(node: &Node) -> String {
    let name = node.stack.label();
    if node.stack.profile().is_builtin() {
        format!("{name} ({})", node.router.name)
    } else {
        name.into()
    }
}

/// Its protocol, with the version where a foreign stack makes that a question.
fn layer(scenario: &Scenario, link: &Link) -> String {
    let is_foreign = |id| scenario.node(id).is_some_and(|node| node.stack.is_foreign());
    let version = scenario.layer(link).filter(|_| is_foreign(link.from) || is_foreign(link.to));
    match (link.protocol.name(), version.map(LayerVersion::name)) {
        (name, Some(version)) if name != version => format!("{name} ({version})"),
        (name, _) => name.to_owned(),
    }
}

fn tally(kinds: impl Iterator<Item = String>) -> String {
    let mut counts = BTreeMap::<_, usize>::new();
    kinds.for_each(|kind| *counts.entry(kind).or_default() += 1);
    let parts: Vec<_> = counts.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
    if parts.is_empty() { "none".to_owned() } else { parts.join(", ") }
}

fn memory(scenario: &Scenario) -> String {
    let memory = scenario.memory();
    let [needed, in_flight, at_most, simulation] =
        [memory.needed(), memory.in_flight, memory.at_most(), memory.simulation].map(rough_size);
    format!(
        "about {needed} to run ({in_flight} in flight; {at_most} if nothing is delivered), {simulation} to simulate"
    )
}
