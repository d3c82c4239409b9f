//! The one place where wall time and plan time meet.

use std::time::Duration;

use lightlag_plan::{PlanTime, Span};
use nix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};

/// Milliseconds from the Unix epoch to the DTN epoch, 2000-01-01 UTC (RFC 9171, 4.2.6).
const DTN_EPOCH_UNIX_MS: u64 = 946_684_800_000;

/// Nanoseconds on `CLOCK_MONOTONIC`, which every process of a run shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct WallTime(pub i64);

impl WallTime {
    pub fn now() -> Self {
        // The call fails only for a clock that the kernel lacks, and every Linux has this one.
        let now = clock_gettime(ClockId::CLOCK_MONOTONIC).map_or(Duration::ZERO, Duration::from);
        Self(now.as_nanos() as i64)
    }

    pub fn after(self, wait: Duration) -> Self {
        Self(self.0.saturating_add(i64::try_from(wait.as_nanos()).unwrap_or(i64::MAX)))
    }

    /// How long from now until this instant; zero if it has passed.
    pub fn remaining(self) -> Duration {
        Duration::from_nanos(u64::try_from(self.0.saturating_sub(Self::now().0)).unwrap_or(0))
    }
}

/// The run's clock. At the epoch the plan stands at `start`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    pub epoch: WallTime,
    /// The same instant, since 1970-01-01 UTC.
    pub epoch_unix: Duration,
    pub start: PlanTime,
    pub time_scale: f64,
}

impl Clock {
    pub fn now(&self) -> PlanTime {
        self.plan_time(WallTime::now())
    }

    pub fn plan_time(&self, wall: WallTime) -> PlanTime {
        let elapsed = wall.0.saturating_sub(self.epoch.0) as f64;
        self.start + Span::from_nanos((elapsed * self.time_scale) as i64)
    }

    /// The first wall instant at which the plan has reached `time`.
    pub fn wall_time(&self, time: PlanTime) -> WallTime {
        let elapsed = ((time - self.start).nanos() as f64 / self.time_scale).ceil();
        WallTime(self.epoch.0.saturating_add(elapsed as i64))
    }

    /// The epoch in DTN time, which is what bundles are stamped with.
    pub fn epoch_dtn_ms(&self) -> u64 {
        (self.epoch_unix.as_millis() as u64).saturating_sub(DTN_EPOCH_UNIX_MS)
    }
}
