//! The planned contacts as a foreign stack lives them: in wall time, counted from the epoch.

use lightlag_plan::{NodeId, PlanTime, Window};
use lightlag_scenario::Scenario;
use serde::Serialize;

/// The remedy when `time_scale` spoils a foreign stack's plan.
pub const UNSCALE: &str =
    "use `--clock virtual`, on which stacks get the plan's true times, or lower time_scale";

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct WallContact {
    pub from: NodeId,
    pub to: NodeId,
    pub start_s: f64,
    pub end_s: f64,
    pub rate_bps: f64,
    pub delay_s: f64,
}

/// The wall seconds from the epoch to `time`, or to the horizon if that is sooner.
pub fn seconds(scenario: &Scenario, time: PlanTime) -> f64 {
    let start = scenario.window.start;
    (time.clamp(start, scenario.horizon) - start).secs_f64() / scenario.time_scale
}

/// By start time, from the scenario's start to its horizon.
pub fn contacts(scenario: &Scenario) -> Vec<WallContact> {
    let known = Window::new(scenario.window.start, scenario.horizon);
    let scale = scenario.time_scale;
    let contacts = scenario.planned.unrolled(known).into_iter();
    contacts
        .map(|contact| WallContact {
            from: contact.from,
            to: contact.to,
            start_s: seconds(scenario, contact.window.start),
            end_s: seconds(scenario, contact.window.end),
            rate_bps: contact.rate.bits_per_sec() as f64 * scale,
            delay_s: contact.delay.secs_f64() / scale,
        })
        .collect()
}
