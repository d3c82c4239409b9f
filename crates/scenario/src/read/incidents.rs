//! What the scenario makes happen at set times, beside traffic: faults and commands.

use std::collections::HashSet;

use lightlag_plan::text::quoted;
use lightlag_plan::{PlanTime, Problem, Window};

use super::network::Network;
use super::node_table::NodeTable;
use crate::document::Field;
use crate::{Command, Fault};

pub(super) fn faults(
    root: Field,
    nodes: &NodeTable,
    network: &Network,
    start: PlanTime,
) -> Vec<Fault> {
    let fault = |entry: Field| {
        let window = fault_window(entry, start);
        let Some(link) = entry.get("link") else {
            let node = entry.get("node").or_else(|| {
                entry.refuse("this fault names nothing", "give `link: [a, b]` or `node: a`")
            })?;
            return Some(Fault::Node { node: nodes.node(node)?, window: window? });
        };
        entry.forbid(&["node"], "beside `link`");
        let [a, b] = nodes.ends(link.pair("[sat, gs]")?)?;
        if network.is_whole() && !network.joins(a, b) {
            let (a, b) = (quoted(nodes.name(a)), quoted(nodes.name(b)));
            return link.fail(Problem::new(format!("there is no link between {a} and {b}")));
        }
        Some(Fault::Link { between: [a, b], window: window? })
    };
    root.list("faults").filter_map(fault).collect()
}

fn fault_window(entry: Field, start: PlanTime) -> Option<Window> {
    let from = entry.get("from").map_or(Some(start), Field::finite_time);
    let until = entry.get("until").map_or(Some(PlanTime::NEVER), Field::time);
    let window = Window::new(from?, until?);
    if window.is_empty() {
        let cause = format!("the fault ends at {}, and begins at {}", window.end, window.start);
        return entry.refuse(cause, "`until` is a plan time, not a length");
    }
    Some(window)
}

pub(super) fn commands(root: Field, nodes: &NodeTable, start: PlanTime) -> Vec<Command> {
    let mut taken = HashSet::new();
    let command = |(entry, number): (Field, usize)| {
        let name = entry.get("name").map_or(Some(format!("command-{number}")), file_name);
        let node = entry.require("node").and_then(|node| nodes.node(node));
        let at = entry.read("at", Field::finite_time).unwrap_or(start);
        let run = entry.require("run").and_then(Field::string);
        let command = Command { name: name?, node: node?, at, run: run? };
        if !taken.insert((command.node, command.name.clone())) {
            let cause = format!("two commands of this node are named {}", quoted(&command.name));
            return entry.refuse(cause, "rename one, since each has a log of that name");
        }
        Some(command)
    };
    root.list("commands").zip(1..).filter_map(command).collect()
}

fn file_name(field: Field) -> Option<String> {
    let name = field.name()?;
    if name.contains('/') || name.starts_with('.') {
        let cause = format!("{} cannot name a log file", quoted(&name));
        return field.refuse(cause, "choose a name with no `/` and no leading `.`");
    }
    Some(name)
}

/// Warns of each command and plan update that is due while nothing runs.
pub(super) fn warn_of_missed(root: Field, window: Window) {
    let entries = root.list("commands").chain(root.list("plan_updates"));
    for field in entries.filter_map(|entry| entry.get("at")) {
        if let Some(at) = field.time().filter(|at| !window.contains(*at)) {
            let cause = format!(
                "{at} is outside the run, which lasts from {} to {}",
                window.start, window.end
            );
            field.warn(
                Problem::new(cause).remedy("`at` is a plan time: change it, `start` or `duration`"),
            );
        }
    }
}
