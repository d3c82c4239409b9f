//! What became of the scenario's commands, and whether that is what was expected.

use std::collections::BTreeMap;

use lightlag_event::{CommandOutput, Event, Happening};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_scenario::{Command, CommandCheck, Scenario};

use crate::results::CommandSummary;

/// Each command by its node and name.
type ByCommand<T> = BTreeMap<(NodeId, String), T>;

#[derive(Default)]
pub struct Commands {
    ends: ByCommand<End>,
    outputs: ByCommand<CommandOutput>,
}

#[derive(Clone, Copy)]
struct End {
    /// How many commands had ended before it.
    order: usize,
    at: PlanTime,
    exit_code: Option<i32>,
    signal: Option<i32>,
}

impl Commands {
    pub fn note(&mut self, event: &Event) {
        match &event.what {
            &Happening::CommandEnded { node, ref name, exit_code, signal } => {
                let end = End { order: self.ends.len(), at: event.at, exit_code, signal };
                self.ends.insert((node, name.to_string()), end);
            }
            Happening::CommandOutput(output) => {
                self.outputs.insert((output.node, output.name.clone()), (**output).clone());
            }
            _ => {}
        }
    }

    /// In the order in which they ended, and then those that did not.
    pub fn summaries(&self, scenario: &Scenario) -> Vec<CommandSummary> {
        let mut commands: Vec<_> = scenario.commands.iter().collect();
        commands
            .sort_by_cached_key(|it| self.ends.get(&key(it)).map_or(usize::MAX, |end| end.order));
        commands.into_iter().map(|command| self.summary(scenario, command)).collect()
    }

    /// What `check` expects in words, whether it held, and what was seen.
    pub fn judge(&self, scenario: &Scenario, check: &CommandCheck) -> (String, bool, String) {
        let place = check.node.map(|node| format!(" in {}", name_of(scenario, node)));
        let prints = check.output.as_ref().map(|pattern| format!(" and prints /{pattern}/"));
        let [place, prints] = [place, prints].map(Option::unwrap_or_default);
        let expected = format!("{}{place} exits {}{prints}", check.name, check.exit);

        let covered: Vec<_> = scenario.commands.iter().filter(|it| check.covers(it)).collect();
        let faults: Vec<_> =
            covered.iter().filter_map(|it| self.fault(scenario, it, check)).collect();
        let seen = match (&faults[..], covered.len()) {
            (_, 0) => "there is no such command".to_owned(),
            ([], 1) => format!("exit {}", check.exit),
            ([], all) => format!("exit {} in all {all} nodes", check.exit),
            ([only], 1) => only.clone(),
            ([first, ..], all) => format!("{} of {all} nodes; {first}", all - faults.len()),
        };
        (expected, faults.is_empty() && !covered.is_empty(), seen)
    }

    /// How `command` fell short of `check`, if it did.
    fn fault(
        &self,
        scenario: &Scenario,
        command: &Command,
        check: &CommandCheck,
    ) -> Option<String> {
        let summary = self.summary(scenario, command);
        let matches = |pattern| self.outputs.get(&key(command))?.matches.get(pattern).copied();
        let remark = match check.output.as_ref().map(matches) {
            _ if summary.exit_code != Some(check.exit.into()) => "",
            None | Some(Some(true)) => return None,
            Some(Some(false)) => ", but no match",
            Some(None) => ", but the run did not look for this pattern",
        };
        let last_line = summary.last_line.iter().map(|line| format!("; last line: {line}"));
        let last_line: String = last_line.collect();
        Some(format!("{} in {}{remark}{last_line}", summary.result, summary.node))
    }

    fn summary(&self, scenario: &Scenario, command: &Command) -> CommandSummary {
        let end = self.ends.get(&key(command));
        let output = self.outputs.get(&key(command));
        let result = match (end, output) {
            (Some(End { exit_code: Some(code), .. }), _) => format!("exit {code}"),
            (Some(End { signal: Some(signal), .. }), _) => format!("killed by signal {signal}"),
            (Some(_), _) | (None, Some(_)) => "did not end".to_owned(),
            (None, None) => "did not run".to_owned(),
        };
        CommandSummary {
            node: name_of(scenario, command.node).to_owned(),
            name: command.name.clone(),
            exit_code: end.and_then(|end| end.exit_code),
            result,
            ended_s: end.map(|end| end.at.secs_f64()),
            last_line: output.and_then(|output| output.last_line.clone()),
        }
    }
}

fn key(command: &Command) -> (NodeId, String) {
    (command.node, command.name.clone())
}

fn name_of(scenario: &Scenario, node: NodeId) -> &str {
    scenario.node(node).map_or("?", |node| &node.name)
}
