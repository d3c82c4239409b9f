//! What a scenario would execute, so that its user can see that before it does.

use std::collections::BTreeMap;

use lightlag_plan::grid::Grid;
use lightlag_scenario::{Node, Scenario};
use serde::Serialize;

use crate::progress::note;

/// More nodes than this are only counted.
const NAMED_NODES: usize = 4;

/// One thing that is executed, in however many nodes.
#[derive(Serialize)]
pub struct Program<'a> {
    /// `command`, `router`, `stack` for a stack's script or hook, or `programs` for its own.
    kind: &'static str,
    run: String,
    nodes: Vec<&'a str>,
}

/// The scenario's commands, and all that its stacks and routers start.
pub fn programs(scenario: &Scenario) -> Vec<Program<'_>> {
    let commands = scenario.commands.iter();
    let mut all: Vec<_> = commands
        .filter_map(|it| Some(("command", it.run.clone(), scenario.node(it.node)?)))
        .collect();
    for node in &scenario.nodes {
        all.extend(router(node));
        all.extend(node.stack.scripts().into_iter().map(|it| ("stack", it.to_owned(), node)));
        let programs = node.stack.profile().programs.join(", ");
        if !programs.is_empty() {
            let folder = node.stack.path().map(|path| scenario.folder.join(path));
            let folder = folder.map_or("PATH".to_owned(), |it| it.display().to_string());
            all.push(("programs", format!("from {folder}: {programs}"), node));
        }
    }
    group(all)
}

/// Says on standard error which outside routers of `nodes` are about to start.
pub fn announce_routers<'a>(nodes: impl IntoIterator<Item = &'a Node>) {
    for it in group(nodes.into_iter().filter_map(router)) {
        note(format_args!("starting an outside router for {}: {}", it.place(), visible(&it.run)));
    }
}

/// A line for each of `programs`.
pub fn table(programs: &[Program]) -> Grid {
    let row = |it: &Program| [it.kind.to_owned(), it.place(), visible(&it.run)];
    Grid::new("").indented().rows(programs.iter().map(row))
}

impl Program<'_> {
    fn place(&self) -> String {
        match self.nodes.len() {
            count if count > NAMED_NODES => format!("{count} nodes"),
            _ => self.nodes.join(", "),
        }
    }
}

type Use<'a> = (&'static str, String, &'a Node);

fn router(node: &Node) -> Option<Use<'_>> {
    Some(("router", node.router.command()?.to_owned(), node))
}

fn group<'a>(uses: impl IntoIterator<Item = Use<'a>>) -> Vec<Program<'a>> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (kind, run, node) in uses {
        let nodes = groups.entry((kind, run)).or_default();
        nodes.extend(Some(node.name.as_str()).filter(|name| nodes.last() != Some(name)));
    }
    groups.into_iter().map(|((kind, run), nodes)| Program { kind, run, nodes }).collect()
}

/// Spells out line breaks and whatever else could hide a part of a command on a terminal.
fn visible(text: &str) -> String {
    let spell = |it: char| match it {
        '"' | '\'' | '\\' => it.to_string(),
        _ => it.escape_debug().to_string(),
    };
    text.trim_end().chars().map(spell).collect()
}
