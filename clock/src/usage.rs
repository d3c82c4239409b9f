//! Where a run's real time went.

use std::time::Duration;

/// What the timekeeper counted, up to [`VirtualClock::end`](crate::VirtualClock::end).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    /// How many times the clock moved.
    pub jumps: u64,
    /// The time for which it kept the host's pace, because TCP's timers were running.
    pub paced: Duration,
    /// How far it fell behind that pace, in all. TCP's timers ran ahead by as much.
    pub behind: Duration,
    /// The timekeeper's own processor time.
    pub keeping: Duration,
    /// Processor time by name, the largest first. A program that never waits is not seen.
    pub programs: Vec<(String, Duration)>,
}
