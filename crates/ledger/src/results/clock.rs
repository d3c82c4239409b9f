//! How fast a run on the virtual clock went, and what held it back.

use std::fmt::{self, Formatter};

use lightlag_event::ClockUsage;
use lightlag_plan::Span;
use lightlag_plan::grid::{rough_percent, rough_seconds, thousands};
use lightlag_plan::text::printable;
use serde::Serialize;

/// The least that TCP waits before it sends again.
const SHORTEST_RETRANSMISSION_S: f64 = 0.2;
const CAUSES_SHOWN: usize = 3;

#[derive(Clone, Debug, Serialize)]
pub struct ClockSummary {
    speed_up: f64,
    wall_s: f64,
    jumps: u64,
    tcp_paced_s: f64,
    tcp_behind_s: f64,
    held_back_by: Vec<Cause>,
}

#[derive(Clone, Debug, Serialize)]
struct Cause {
    cause: String,
    wall_s: f64,
}

impl ClockSummary {
    /// `ran` is the plan time that the run covered.
    pub fn new(usage: &ClockUsage, ran: Span) -> Self {
        let wall_s = usage.wall.secs_f64().max(1e-9);
        let causes = usage.costs.iter();
        Self {
            speed_up: ran.secs_f64() / wall_s,
            wall_s,
            jumps: usage.jumps,
            tcp_paced_s: usage.tcp_paced.secs_f64(),
            tcp_behind_s: usage.tcp_behind.secs_f64(),
            held_back_by: causes
                .map(|it| Cause { cause: it.cause.to_string(), wall_s: it.took.secs_f64() })
                .collect(),
        }
    }
}

impl fmt::Display for ClockSummary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.tcp_behind_s > SHORTEST_RETRANSMISSION_S {
            writeln!(
                f,
                "Warning: the host fell {} behind TCP's timers in all, so TCP may have sent again \
                 too soon; use a quieter host",
                rough_seconds(Some(self.tcp_behind_s)),
            )?;
        }
        let speed_up = match self.speed_up {
            fast @ 10.0.. => thousands(fast.round() as u64),
            slow => format!("{slow:.2}"),
        };
        let cause = |it: &Cause| {
            format!("{} ({})", printable(&it.cause), rough_percent(Some(it.wall_s / self.wall_s)))
        };
        let causes: Vec<_> = self.held_back_by.iter().take(CAUSES_SHOWN).map(cause).collect();
        writeln!(
            f,
            "Virtual clock: {speed_up} times real time, in {}; held back by {}",
            rough_seconds(Some(self.wall_s)),
            causes.join(", "),
        )
    }
}
