//! A worker's sleep: until a device is readable or a packet is due.

use std::io;
use std::os::fd::AsFd;
use std::time::Duration;

use lightlag_node_agent::clock::{Timer, WallTime, virtual_time};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};

/// The token of the poller's own timer.
pub const TIMER: u64 = u64::MAX;
/// A call to epoll that returns within this many nanoseconds found its events waiting.
const NO_SLEEP: i64 = 10_000;
/// After a sleep this long a processor is slow to wake, so the timer is set `EARLY` and the rest
/// of the wait is spent polling.
const LONG_SLEEP: i64 = 400_000;
const EARLY: i64 = 60_000;

pub struct Poller {
    epoll: Epoll,
    timer: Timer,
    armed: WallTime,
    /// The deadline for which the timer was last set early.
    anticipated: WallTime,
    /// The longest sleep, in nanoseconds. A TUN device does not say when a packet was sent, so only
    /// a timer that fires late shows that the host stalled the worker.
    pub heartbeat: i64,
    /// A virtual clock waits for the worker, which so is never late and needs none of the above.
    is_punctual: bool,
}

impl Poller {
    /// `tolerance` is the lateness that a stall must not hide.
    pub fn new(tolerance: Duration) -> io::Result<Self> {
        let heartbeat = (tolerance / 4).clamp(Duration::from_millis(1), Duration::from_millis(20));
        let poller = Self {
            epoll: Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?,
            timer: Timer::new()?,
            armed: WallTime(0),
            anticipated: WallTime::NEVER,
            heartbeat: heartbeat.as_nanos() as i64,
            is_punctual: virtual_time::is_followed(),
        };
        poller.add(&poller.timer, TIMER)?;
        Ok(poller)
    }

    pub fn add(&self, source: impl AsFd, token: u64) -> io::Result<()> {
        Ok(self.epoll.add(source, EpollEvent::new(EpollFlags::EPOLLIN, token))?)
    }

    /// Waits for events or `until`, or else only looks. Returns their number, and the earliest time
    /// at which the packets among them are taken to have been sent.
    ///
    /// `polled` is when the last call returned, and is brought up to date.
    pub fn wait(
        &mut self,
        events: &mut [EpollEvent],
        until: Option<WallTime>,
        polled: &mut WallTime,
    ) -> io::Result<(usize, WallTime)> {
        let entered = WallTime::now();
        let wake = until.map_or(entered, |until| self.wake_for(until, entered));
        let may_sleep = wake > entered;
        if may_sleep && (wake < self.armed || self.armed <= entered) {
            self.timer.set(wake)?;
            self.armed = wake;
        }
        let timeout = if may_sleep { EpollTimeout::NONE } else { EpollTimeout::ZERO };
        let count = loop {
            match self.epoll.wait(events, timeout) {
                Err(Errno::EINTR) => {}
                waited => break waited?,
            }
        };
        let woke = WallTime::now();
        let previous = std::mem::replace(polled, woke);
        let slept = may_sleep && woke.0 - entered.0 > if self.is_punctual { 0 } else { NO_SLEEP };
        Ok((count, if slept { woke.min(self.armed) } else { previous }))
    }

    fn wake_for(&mut self, due: WallTime, now: WallTime) -> WallTime {
        if self.is_punctual {
            return due;
        }
        if due.0 - now.0 > LONG_SLEEP {
            self.anticipated = due;
        }
        let wake = if due == self.anticipated { WallTime(due.0 - EARLY) } else { due };
        wake.min(WallTime(now.0 + self.heartbeat))
    }
}
