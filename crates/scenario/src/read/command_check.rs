//! An entry under `expect` that is about a command.

use lightlag_plan::Problem;
use lightlag_plan::text::quoted;

use super::node_table::NodeTable;
use super::optional;
use crate::document::Field;
use crate::{Command, CommandCheck};

const KEYS: [&str; 4] = ["command", "node", "exit", "output"];

pub(super) fn read(entry: Field, nodes: &NodeTable, commands: &[Command]) -> Option<CommandCheck> {
    let Some(named) = entry.get("command") else {
        entry.forbid(&KEYS[1..], "without `command`");
        return None;
    };
    let is_for_bundles = |key| !KEYS.contains(&key) && !["flow", "seq"].contains(&key);
    if !entry.entries().any(|field| is_for_bundles(field.key)) {
        entry.forbid(&["flow", "seq"], "for a command");
    }
    let node = optional(entry.get("node"), |it| nodes.node(it));
    let exit = entry.get("exit").map_or(Some(0), |it| it.parse(status));
    let output = optional(entry.get("output"), |it| it.parse(pattern));
    let check = CommandCheck { name: named.name()?, node: node?, exit: exit?, output: output? };

    if check.name == "node" && check.output.is_some() {
        let cause = "a command named `node` shares its log with the node's stack";
        return named.refuse(cause, "rename the command, so that its output can be told apart");
    }
    // After an error, the command may be one that could not be read.
    if commands.iter().any(|command| check.covers(command)) || entry.report.has_errors() {
        return Some(check);
    }
    let Some(elsewhere) = commands.iter().find(|command| command.name == check.name) else {
        return named.unknown("command", &check.name, commands.iter().map(|it| it.name.as_str()));
    };
    let [here, there] = [check.node?, elsewhere.node].map(|node| quoted(nodes.name(node)));
    let cause = format!("{here} has no command {}", quoted(&check.name));
    entry.get("node")?.refuse(cause, format!("it runs in {there}"))
}

fn status(text: &str) -> Result<u8, Problem> {
    text.trim().parse().map_err(|_| {
        Problem::new(format!("{} is not an exit status", quoted(text)))
            .remedy("write a whole number from 0 to 255")
    })
}

fn pattern(text: &str) -> Result<String, Problem> {
    if text.is_empty() {
        return Err(Problem::new("an empty pattern matches any output")
            .remedy(r"to expect no output, write '\A\z'"));
    }
    CommandCheck::compile(text).map(|_| text.to_owned()).map_err(|error| {
        Problem::new(format!("{} is not a regular expression: {error}", quoted(text)))
            .remedy(r"to match a character such as ( or [ itself, put a \ before it")
    })
}
