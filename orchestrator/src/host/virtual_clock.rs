//! What can be known, before a run starts, of programs that will not follow the virtual clock.
//!
//! The rest are found as they are executed.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::PathBuf;

use lightlag_clock::{Obstacle, Offence, obstacle};
use lightlag_plan::Problem;
use lightlag_scenario::{ClockKind, Node, Scenario};

pub const UNREACHABLE_REMEDY: &str = "use `--clock wall`, or a build that is linked to glibc \
     dynamically and started with LD_PRELOAD as it was inherited";

/// Whether this host can have a virtual clock.
pub fn try_virtual_clock() -> Result<(), Problem> {
    let remedy = "use `--clock wall`, or a stock Linux kernel of 5.16 or later";
    lightlag_clock::check_support().map_err(|lack| Problem::new(lack.to_string()).remedy(remedy))
}

/// Refuses a scenario on the virtual clock whose stacks or scripts start with such a program.
pub fn check_programs(scenario: &Scenario) -> Result<(), Vec<Problem>> {
    if scenario.clock != ClockKind::Virtual {
        return Ok(());
    }
    let (mut seen, mut problems) = (BTreeSet::new(), Vec::new());
    for node in &scenario.nodes {
        for (program, is_cleared) in programs(scenario, node) {
            if seen.insert((program.clone(), is_cleared))
                && let Some(found) =
                    obstacle(&program).or(is_cleared.then_some(Obstacle::Environment))
            {
                let offence = Offence::Unreachable(found);
                let cause = format!("in node {}, `{}` {offence}", node.name, program.display());
                problems.push(Problem::new(cause).remedy(UNREACHABLE_REMEDY));
            }
        }
    }
    if problems.is_empty() { Ok(()) } else { Err(problems) }
}

/// The file that a shell would execute for `name`.
pub fn find_program(name: &OsStr) -> Option<PathBuf> {
    if name.as_encoded_bytes().contains(&b'/') {
        return Some(name.into());
    }
    let folders = std::env::var_os("PATH")?;
    std::env::split_paths(&folders).map(|folder| folder.join(name)).find(|file| file.is_file())
}

/// Those that the node is sure to execute, and whether in an empty environment.
fn programs(scenario: &Scenario, node: &Node) -> Vec<(PathBuf, bool)> {
    let own = node.stack.profile().programs.iter().filter_map(|name| match node.stack.path() {
        Some(folder) => {
            [folder.join(name), folder.join("bin").join(name)].into_iter().find(|it| it.is_file())
        }
        None => find_program(name.as_ref()),
    });
    let is_due = |at| at < scenario.window.end;
    let commands = scenario.commands.iter().filter(|it| it.node == node.id && is_due(it.at));
    let scripts = node.stack.scripts().into_iter().chain(commands.map(|it| it.run.as_str()));
    let started = scripts.chain(node.router.command()).filter_map(|script| {
        let (name, is_cleared) = first_program(script)?;
        let file = match name.split_once('/') {
            Some(("$LIGHTLAG_SCENARIO_DIR", name)) => scenario.folder.join(name),
            Some(("$LIGHTLAG_STACK_DIR", name)) => {
                node.stack.folder().unwrap_or(&scenario.folder).join(name)
            }
            Some(_) => scenario.folder.join(&name),
            None => find_program(name.as_ref())?,
        };
        Some((file.components().collect(), is_cleared))
    });
    own.map(|file| (file, false)).chain(started).collect()
}

/// The program with which a script begins, unless it takes a shell to say.
fn first_program(script: &str) -> Option<(String, bool)> {
    let (mut is_in_env, mut is_cleared) = (false, false);
    for word in script.split([';', '&', '|', '\n']).next()?.split_whitespace() {
        match word {
            "exec" => {}
            "env" | "/usr/bin/env" => is_in_env = true,
            "-i" | "-" | "--ignore-environment" if is_in_env => is_cleared = true,
            _ if word.starts_with('-') || word.starts_with("PATH=") && !is_cleared => return None,
            _ if word.contains('=') && word.contains(['"', '\'', '(', '`']) => return None,
            _ if word.starts_with("LD_PRELOAD=") => is_cleared = false,
            _ if word.contains('=') => {}
            _ => return Some((word.replace(['"', '{', '}'], ""), is_cleared)),
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_program_that_is_sure_to_run_is_found() {
        for (script, expected) in [
            ("exec ./relay --port 1; other", Some(("./relay", false))),
            ("A=1 \"${LIGHTLAG_SCENARIO_DIR}/x\"&", Some(("$LIGHTLAG_SCENARIO_DIR/x", false))),
            ("env -i PATH=/bin sleep 1", Some(("sleep", true))),
            ("env -i LD_PRELOAD=$LD_PRELOAD sleep 1", Some(("sleep", false))),
            ("env -u HOME sleep 1", None),
            ("A='b ldconfig' true", None),
            ("PATH=/opt sleep 1", None),
            ("", None),
        ] {
            let expected = expected.map(|(name, is_cleared)| (name.to_owned(), is_cleared));
            assert_eq!(first_program(script), expected, "{script}");
        }
    }
}
