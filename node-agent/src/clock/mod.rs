//! The one place where time is read and waited for, and where wall time and plan time meet.
//!
//! | Time | Type | For |
//! |---|---|---|
//! | Plan time | [`PlanTime`] | Contacts, bundles and results |
//! | The run's wall time | [`WallTime`] | Whatever the stacks and the links can notice |
//! | The host's time | [`host`] | Watchdogs, progress and the cost of a run |
//!
//! A [`Clock`] converts between the first two. The third never enters a result. On a virtual
//! clock the run's wall time is [`virtual_time`], and in a node's processes so is the host's.

pub mod host;
mod timer;
pub mod virtual_time;

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::mpsc::RecvTimeoutError;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use lightlag_clock::{UNIX_OFFSET, VirtualClock};
use lightlag_plan::{PlanTime, Span};
use nix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};
pub use timer::Timer;

/// Milliseconds from the Unix epoch to the DTN epoch, 2000-01-01 UTC (RFC 9171, 4.2.6).
const DTN_EPOCH_UNIX_MS: u64 = 946_684_800_000;

/// The call fails only for a clock that the kernel lacks, and every Linux has those used here.
fn read(clock: ClockId) -> Duration {
    clock_gettime(clock).map_or(Duration::ZERO, Duration::from)
}

/// The run's date, as the time since 1970-01-01 UTC. Stacks stamp their bundles by it.
pub fn unix_time() -> Duration {
    let date = |clock: &VirtualClock| Duration::from_nanos((clock.now() + UNIX_OFFSET) as u64);
    virtual_time::with(date).unwrap_or_else(|| read(ClockId::CLOCK_REALTIME))
}

/// A date in DTN time, from the time since 1970-01-01 UTC.
pub fn dtn_ms(unix: Duration) -> u64 {
    (unix.as_millis() as u64).saturating_sub(DTN_EPOCH_UNIX_MS)
}

/// An instant of the run: nanoseconds on `CLOCK_MONOTONIC`, which all its processes share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct WallTime(pub i64);

impl WallTime {
    /// An instant that never comes.
    pub const NEVER: Self = Self(i64::MAX);

    /// The present instant.
    pub fn now() -> Self {
        let real = || read(ClockId::CLOCK_MONOTONIC).as_nanos() as i64;
        Self(virtual_time::with(VirtualClock::now).unwrap_or_else(real))
    }

    /// The instant `wait` after this one.
    pub fn after(self, wait: Duration) -> Self {
        Self(self.0.saturating_add(i64::try_from(wait.as_nanos()).unwrap_or(i64::MAX)))
    }

    /// How long after `earlier` this instant is; zero if it is not.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(u64::try_from(self.0.saturating_sub(earlier.0)).unwrap_or(0))
    }

    /// How long from now until this instant; zero if it has passed.
    pub fn remaining(self) -> Duration {
        self.since(Self::now())
    }

    /// Blocks the thread until this instant.
    pub fn sleep(self) {
        self.park(|_| Poll::<()>::Pending);
    }

    /// Blocks the thread until a message comes or this instant does. `channel` is the `poll_recv`
    /// of one of tokio's, for a virtual clock cannot end a wait on the standard library's.
    pub fn receive<T>(
        self,
        channel: impl FnMut(&mut Context<'_>) -> Poll<Option<T>>,
    ) -> Result<T, RecvTimeoutError> {
        self.park(channel).ok_or(RecvTimeoutError::Timeout)?.ok_or(RecvTimeoutError::Disconnected)
    }

    /// Completes at this instant, or on the host's clock up to a millisecond later. It needs a
    /// tokio runtime.
    pub async fn reached(self) {
        if !virtual_time::is_followed() {
            return tokio::time::sleep(self.remaining()).await;
        }
        let mut _alarm = None;
        let poll = |cx: &mut Context<'_>| {
            if Self::now() >= self {
                return Poll::Ready(());
            }
            _alarm = virtual_time::alarm(self, cx.waker());
            Poll::Pending
        };
        poll_fn(poll).await;
    }

    /// Blocks the thread until `poll` is ready, or else until this instant.
    fn park<T>(self, mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>) -> Option<T> {
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        loop {
            if let Poll::Ready(value) = poll(&mut Context::from_waker(&waker)) {
                return Some(value);
            }
            let left = Some(self.remaining()).filter(|left| !left.is_zero())?;
            match virtual_time::alarm(self, &waker) {
                Some(_alarm) => thread::park(),
                None => thread::park_timeout(left),
            }
        }
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Converts between wall time and plan time. At the epoch the plan stands at `start`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    /// The instant at which the plan begins.
    pub epoch: WallTime,
    /// The same instant, since 1970-01-01 UTC.
    pub epoch_unix: Duration,
    /// The plan time at the epoch.
    pub start: PlanTime,
    /// Plan seconds per wall second.
    pub time_scale: f64,
}

impl Clock {
    /// The present plan time.
    pub fn now(&self) -> PlanTime {
        self.plan_time(WallTime::now())
    }

    /// Where the plan stands at `wall`.
    pub fn plan_time(&self, wall: WallTime) -> PlanTime {
        let elapsed = wall.0.saturating_sub(self.epoch.0);
        self.start + Span::from_nanos(self.scaled(elapsed, |nanos| nanos * self.time_scale))
    }

    /// The first wall instant at which the plan has reached `time`.
    pub fn wall_time(&self, time: PlanTime) -> WallTime {
        let elapsed = self.scaled((time - self.start).nanos(), |it| (it / self.time_scale).ceil());
        WallTime(self.epoch.0.saturating_add(elapsed))
    }

    /// A float loses nanoseconds after 104 days, which a virtual clock can reach.
    fn scaled(&self, nanos: i64, scale: impl FnOnce(f64) -> f64) -> i64 {
        if self.time_scale == 1.0 { nanos } else { scale(nanos as f64) as i64 }
    }

    /// The plan time that passes in `wall`.
    pub fn plan_span(&self, wall: Duration) -> Span {
        Span::from_nanos((wall.as_nanos() as f64 * self.time_scale) as i64)
    }

    /// The wall time in which `span` passes.
    pub fn wall_span(&self, span: Span) -> Duration {
        let seconds = span.secs_f64().max(0.0) / self.time_scale;
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }

    /// The epoch in DTN time, which is what bundles are stamped with.
    pub fn epoch_dtn_ms(&self) -> u64 {
        dtn_ms(self.epoch_unix)
    }
}
