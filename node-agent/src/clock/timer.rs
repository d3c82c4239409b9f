//! The agent's sleep: until a descriptor is readable or an instant has come.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use crate::clock::WallTime;

pub struct Alarm {
    /// Unlike a timeout of `poll`, it is absolute and has no slack.
    timer: TimerFd,
    set_for: Option<WallTime>,
}

impl Alarm {
    pub fn new() -> io::Result<Self> {
        let timer = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC)?;
        Ok(Self { timer, set_for: None })
    }

    /// Returns, for each of the `sources`, whether it is readable.
    pub fn sleep<'a>(
        &'a mut self,
        until: WallTime,
        sources: impl Iterator<Item = BorrowedFd<'a>>,
    ) -> io::Result<Vec<bool>> {
        let is_due = until <= WallTime::now();
        if !is_due && self.set_for.replace(until) != Some(until) {
            let at = Duration::from_nanos(until.0.unsigned_abs());
            self.timer.set(Expiration::OneShot(at.into()), TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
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
