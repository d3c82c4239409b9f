//! Turns the commands' logs into events, so that a verdict on them needs nothing but the events.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use lightlag_event::{CommandOutput, Event, Happening};
use lightlag_node_agent::folders::Folders;
use lightlag_plan::PlanTime;
use lightlag_plan::text::printable;
use lightlag_scenario::{Check, Command, CommandCheck, Scenario};

/// A longer log is searched in parts of this many bytes, each extended to the end of its line.
const PART: u64 = 16 << 20;
/// The last line is looked for in this many bytes at the end.
const TAIL: u64 = 4096;
const LONGEST_LINE: usize = 120;

/// One event for each command that has a log in `results`.
pub fn events(scenario: &Scenario, results: &Path, at: PlanTime) -> Vec<Event> {
    let checks = scenario.expectations.iter().filter_map(|expectation| match &expectation.check {
        Check::Command(check) if check.output.is_some() => Some(check),
        _ => None,
    });
    let checks: Vec<_> = checks.collect();
    let event = |command: &Command| {
        let log =
            results.join(Folders::relative().log(scenario.node(command.node)?, &command.name));
        // Opening a pipe that a command has put in its place would block.
        let file = File::open(Some(&log).filter(|log| log.is_file())?).ok()?;
        let own: Vec<_> = checks.iter().copied().filter(|check| check.covers(command)).collect();
        let (matches, last_line) = (search(&file, &own).ok()?, last_line(&file).ok()?);
        let output =
            CommandOutput { node: command.node, name: command.name.clone(), last_line, matches };
        Some(Event::new(at, Happening::CommandOutput(Box::new(output))))
    };
    scenario.commands.iter().filter_map(event).collect()
}

fn search(log: &File, checks: &[&CommandCheck]) -> io::Result<BTreeMap<String, bool>> {
    let mut found = vec![false; checks.len()];
    // A process that the command left behind must not make the log endless.
    let mut log = BufReader::new(log.take(log.metadata()?.len()));
    while found.contains(&false) {
        let mut part = Vec::new();
        log.by_ref().take(PART).read_to_end(&mut part)?;
        log.by_ref().take(PART).read_until(b'\n', &mut part)?;
        let text = String::from_utf8_lossy(&part);
        found
            .iter_mut()
            .zip(checks)
            .for_each(|(found, it)| *found = *found || it.is_found_in(&text));
        if log.fill_buf()?.is_empty() {
            break;
        }
    }
    Ok(checks.iter().filter_map(|check| check.output.clone()).zip(found).collect())
}

fn last_line(mut log: &File) -> io::Result<Option<String>> {
    log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(TAIL)))?;
    let mut tail = Vec::new();
    log.take(TAIL).read_to_end(&mut tail)?;
    let tail = String::from_utf8_lossy(&tail);
    let line = tail.split(['\n', '\r']).map(printable).rfind(|line| !line.trim().is_empty());
    Ok(line.map(|line| line.trim().chars().take(LONGEST_LINE).collect()))
}
