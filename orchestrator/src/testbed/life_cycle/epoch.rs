//! Choosing the instant at which the plan begins.

use std::time::Duration;

use lightlag_node_agent::clock::{Clock, WallTime, unix_time};
use lightlag_node_agent::stack::EpochNeeds;
use lightlag_scenario::Scenario;

/// The time for the news of the epoch, and the first submissions, to reach the nodes.
const LEAD: Duration = Duration::from_millis(30);
const LEAD_PER_NODE: Duration = Duration::from_micros(700);

/// What satisfies both.
pub fn combine(one: EpochNeeds, other: EpochNeeds) -> EpochNeeds {
    EpochNeeds {
        lead: one.lead.max(other.lead),
        whole_second: one.whole_second || other.whole_second,
    }
}

pub fn choose(scenario: &Scenario, needs: EpochNeeds) -> Clock {
    let (now, since_1970) = (WallTime::now(), unix_time());
    let earliest = since_1970 + needs.lead + LEAD + LEAD_PER_NODE * scenario.nodes.len() as u32;
    // Bundles are stamped in milliseconds.
    let grain = if needs.whole_second { 1000 } else { 1 };
    let epoch_unix =
        Duration::from_millis((earliest.as_millis() as u64 + 1).next_multiple_of(grain));
    Clock {
        epoch: now.after(epoch_unix - since_1970),
        epoch_unix,
        start: scenario.window.start,
        time_scale: scenario.time_scale,
    }
}
