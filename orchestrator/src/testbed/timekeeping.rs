//! A run's virtual clock: starting it, and putting what it reports in the scenario's terms.

use std::io;
use std::path::Path;
use std::time::Duration;

use lightlag_clock::{Fault, Offence, Options, Sharing, Timekeeper, Usage};
use lightlag_event::{ClockUsage, Cost};
use lightlag_node_agent::isolation::{CLOCK_STAGE, mount_clock_stage};
use lightlag_plan::{HostError, Problem, Span, seed};
use lightlag_scenario::{Node, Scenario};

use crate::host::UNREACHABLE_REMEDY;

/// How many of a run's costs are recorded.
const COSTS: usize = 6;
/// Keeps the phases apart from the seed's other uses.
const PHASE_STREAM: u64 = 0x0070_6861_7365;

/// Leaves the calling thread in a mount namespace that holds the clock's files, for the launcher.
pub fn start(scenario: &Scenario) -> io::Result<Timekeeper> {
    mount_clock_stage()?;
    Timekeeper::start(Path::new(CLOCK_STAGE), Options { spin_limit: scenario.spin_limit })
}

/// A program of the user's may reach another node's through the file system. Ours do not.
pub fn sharing(scenario: &Scenario, node: &Node) -> Sharing {
    let is_users = !node.stack.scripts().is_empty()
        || node.router.abilities().outside_program
        || scenario.commands.iter().any(|command| command.node == node.id);
    if is_users { Sharing::Files } else { Sharing::Nothing }
}

/// How long a node waits to start its stack. Daemons tick each second, at a phase that follows.
pub fn phase(scenario: &Scenario, node: &Node) -> Duration {
    let microseconds = seed::mix(scenario.seed, [PHASE_STREAM, node.id.0]) % 1_000_000;
    Duration::from_micros(if node.stack.is_foreign() { microseconds } else { 0 })
}

pub fn explain(fault: &Fault, scenario: &Scenario) -> HostError {
    let Fault::Program { node, offence, .. } = fault else {
        return HostError(Problem::new(fault.to_string()));
    };
    let node = node.and_then(|index| scenario.nodes.get(index));
    let place = node.map_or(String::new(), |node| format!("in node {}, ", node.name));
    let remedy = match offence {
        Offence::Spins(_) => {
            "make it sleep or block; if it only needs longer, raise `tolerance.spin`"
        }
        _ => UNREACHABLE_REMEDY,
    };
    HostError(Problem::new(format!("{place}{fault}")).remedy(remedy))
}

/// `wall` is the host's time since the run began to start its nodes.
pub fn account(usage: Usage, wall: Duration) -> ClockUsage {
    let span = |time: Duration| Span::from_secs_f64(time.as_secs_f64());
    let mut costs = usage.programs;
    // These ended before their names were read.
    costs.retain(|(name, _)| !name.is_empty());
    costs.push(("the timekeeper".to_owned(), usage.keeping));
    // While the clock keeps pace, the processor's time is mostly within that.
    let known = costs.iter().map(|(_, used)| *used).sum::<Duration>().max(usage.paced);
    costs.push(("TCP's timers".to_owned(), usage.paced));
    costs.push(("brief programs and the host's other work".to_owned(), wall.saturating_sub(known)));
    costs.sort_by_key(|(_, took)| std::cmp::Reverse(*took));
    let costs = costs.into_iter().filter(|(_, took)| !took.is_zero()).take(COSTS);
    ClockUsage {
        wall: span(wall),
        jumps: usage.jumps,
        tcp_paced: span(usage.paced),
        tcp_behind: span(usage.behind),
        costs: costs.map(|(cause, took)| Cost { cause: cause.into(), took: span(took) }).collect(),
    }
}
