//! Waiting for an instant of the run and for descriptors at once.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use super::WallTime;

/// A descriptor that is readable from a set instant on. Unlike a timeout, it has no slack.
pub struct Timer {
    timer: TimerFd,
    set_for: Option<WallTime>,
}

impl Timer {
    /// A timer that is not set.
    pub fn new() -> io::Result<Self> {
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC)?;
        Ok(Self { timer, set_for: None })
    }

    /// Replaces the earlier setting, unless that is the same.
    pub fn set(&mut self, at: WallTime) -> io::Result<()> {
        if self.set_for.replace(at) != Some(at) {
            let at = Expiration::OneShot(at.since(WallTime(0)).into());
            self.timer.set(at, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
        }
        Ok(())
    }

    /// Blocks until `until` or until one of the `sources` is readable, and says which are.
    pub fn wait<'a>(
        &'a mut self,
        until: WallTime,
        sources: impl Iterator<Item = BorrowedFd<'a>>,
    ) -> io::Result<Vec<bool>> {
        let is_due = until <= WallTime::now();
        if !is_due {
            self.set(until)?;
        }
        let all = sources.chain([self.timer.as_fd()]);
        let mut watched: Vec<_> = all.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        match poll(&mut watched, if is_due { PollTimeout::ZERO } else { PollTimeout::NONE }) {
            Ok(_) | Err(Errno::EINTR) => watched.pop(),
            Err(error) => return Err(error.into()),
        };
        Ok(watched.iter().map(|source| source.any() != Some(false)).collect())
    }
}

impl AsFd for Timer {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.timer.as_fd()
    }
}
