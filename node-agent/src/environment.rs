//! The variables that tell a program inside a node where and when it is.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use lightlag_plan::PlanTime;
use lightlag_scenario::{ClockKind, Node, Scenario};

use crate::clock::Clock;
use crate::isolation::CLOCK_FOLDER;

/// A variable's name and value.
pub type Variable = (&'static str, OsString);

/// The variables that every program in `node` gets.
pub fn of_node(node: &Node, scenario_folder: &Path, working_folder: &Path) -> [Variable; 7] {
    [
        // A variable cannot hold a NUL, and a name can.
        ("LIGHTLAG_NODE", node.name.replace('\0', "").into()),
        ("LIGHTLAG_NODE_ID", node.id.to_string().into()),
        ("LIGHTLAG_ADDRESS", node.address.to_string().into()),
        ("LIGHTLAG_SCENARIO_DIR", scenario_folder.into()),
        ("LIGHTLAG_NODE_DIR", working_folder.into()),
        ("PWD", working_folder.into()),
        ("TMPDIR", "/tmp".into()),
    ]
}

/// The variables that a program gets once the epoch is known.
pub fn of_clock(clock: &Clock) -> [Variable; 3] {
    let (epoch, [start, time_scale]) = (clock.epoch_unix, of_plan(clock.start, clock.time_scale));
    [
        ("LIGHTLAG_EPOCH", format!("{}.{:09}", epoch.as_secs(), epoch.subsec_nanos()).into()),
        start,
        time_scale,
    ]
}

/// The variables that the scripts of a user's own stack get, even before the epoch is known.
pub(crate) fn of_stack(scenario: &Scenario, node: &Node) -> [Variable; 3] {
    let [start, time_scale] = of_plan(scenario.window.start, scenario.time_scale);
    let folder = node.stack.folder().unwrap_or(&scenario.folder);
    [start, time_scale, ("LIGHTLAG_STACK_DIR", folder.into())]
}

fn of_plan(start: PlanTime, time_scale: f64) -> [Variable; 2] {
    [
        ("LIGHTLAG_START", start.secs_f64().to_string().into()),
        ("LIGHTLAG_TIME_SCALE", time_scale.to_string().into()),
    ]
}

/// What puts a program on that kind of clock.
pub fn of_clock_kind(kind: ClockKind) -> Option<Variable> {
    (kind == ClockKind::Virtual)
        .then(|| ("LD_PRELOAD", lightlag_clock::preloading(Path::new(CLOCK_FOLDER))))
}

/// A user's shell script. It inherits the node's variables and working folder from the agent.
pub(crate) fn shell(script: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    // In a group of its own, a script's `kill 0` reaches its own processes and not the agent.
    shell.args(["-c", script]).process_group(0);
    shell
}
