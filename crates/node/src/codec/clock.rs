//! DTN time (RFC 9171, 4.2.6), and the plan time that it stands for.

use lightlag_plan::{PlanTime, Span};
use lightlag_scenario::Scenario;

const NANOS_PER_MILLI: f64 = 1e6;
/// A hundred years, which plan time can still add to a date.
const LONGEST_NANOS: i64 = 100 * 365 * 86_400 * 1_000_000_000;

#[derive(Clone, Copy, Debug)]
pub(super) struct DtnClock {
    epoch_ms: u64,
    start: PlanTime,
    /// Plan nanoseconds in a millisecond of DTN time.
    tick: i64,
}

impl DtnClock {
    /// DTN time is plan time, unless other stacks take part: theirs is the wall's.
    pub fn new(scenario: &Scenario, epoch_ms: u64) -> Self {
        let mixed = scenario.nodes.iter().any(|node| node.stack.is_foreign());
        let scale = if mixed { scenario.time_scale } else { 1.0 };
        let tick = ((NANOS_PER_MILLI * scale).round() as i64).max(1);
        Self { epoch_ms, start: scenario.window.start, tick }
    }

    pub fn stamp(&self, time: PlanTime) -> u64 {
        self.epoch_ms.saturating_add_signed((time - self.start).nanos().div_euclid(self.tick))
    }

    pub fn time(&self, stamp: u64) -> PlanTime {
        match stamp.checked_sub(self.epoch_ms) {
            Some(since) => self.start + self.span(since),
            None => self.start - self.span(self.epoch_ms - stamp),
        }
    }

    /// Rounded up.
    pub fn millis(&self, span: Span) -> u64 {
        (span.nanos().max(0) as u64).div_ceil(self.tick as u64)
    }

    /// `millis`, or else as many as can be counted without overflow.
    pub fn countable(&self, millis: u64) -> u64 {
        millis.min((LONGEST_NANOS / self.tick) as u64)
    }

    pub fn span(&self, millis: u64) -> Span {
        Span::from_nanos(self.tick) * i64::try_from(millis).unwrap_or(i64::MAX)
    }
}
