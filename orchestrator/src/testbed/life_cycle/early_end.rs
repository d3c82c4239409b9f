//! When a run may end before its window does.

use lightlag_plan::PlanTime;
use lightlag_scenario::{Fault, Scenario};

/// The time after which only bundles and commands can change a result, if there is one.
///
/// There is none if the scenario gives a duration; if it has a foreign stack, which may hold copies
/// that no event shows; or if it has neither traffic nor commands, and so is used by hand.
pub fn earliest(scenario: &Scenario) -> Option<PlanTime> {
    let restarts = scenario.faults.iter().filter_map(|fault| match fault {
        Fault::Node { window, .. } => Some(window.end),
        Fault::Link { .. } => None,
    });
    let is_allowed = scenario.open_ended
        && (scenario.bundle_count() > 0 || !scenario.commands.is_empty())
        && !scenario.nodes.iter().any(|node| node.stack.is_foreign())
        && scenario.plan_updates.is_empty();
    is_allowed.then(|| restarts.fold(scenario.window.start, PlanTime::max))
}
