//! Waiting for an instant of the run and for descriptors at once.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::task::Wake;

use lightlag_clock::Alarm;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::eventfd::{EfdFlags, EventFd};
use nix::sys::timerfd::{ClockId, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};

use super::{WallTime, virtual_time};

/// A descriptor that is readable from a set instant on. Unlike a timeout, it has no slack.
pub struct Timer {
    source: Source,
    set_for: Option<WallTime>,
}

enum Source {
    Kernel(TimerFd),
    Virtual(Arc<Bell>, Option<Alarm>),
}

struct Bell(EventFd);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        // It fails only if the counter is full, and then it is readable anyway.
        let _ = self.0.write(1);
    }
}

impl Timer {
    /// A timer that is not set, for threads that follow the same clock as this one.
    pub fn new() -> io::Result<Self> {
        let source = if virtual_time::is_followed() {
            let bell = EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?;
            Source::Virtual(Arc::new(Bell(bell)), None)
        } else {
            Source::Kernel(TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC)?)
        };
        Ok(Self { source, set_for: None })
    }

    /// Replaces the earlier setting, unless that is the same.
    pub fn set(&mut self, at: WallTime) -> io::Result<()> {
        if self.set_for.replace(at) == Some(at) {
            return Ok(());
        }
        match &mut self.source {
            Source::Kernel(timer) => {
                let at = Expiration::OneShot(at.since(WallTime(0)).into());
                timer.set(at, TimerSetTimeFlags::TFD_TIMER_ABSTIME)?;
            }
            Source::Virtual(bell, alarm) => {
                // First, or it could ring once more and leave the timer readable before its time.
                *alarm = None;
                // It fails if the bell has not rung.
                let _ = bell.0.read();
                *alarm = virtual_time::alarm(at, &Arc::clone(bell).into());
            }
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
        let all = sources.chain([Self::as_fd(self)]);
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
        match &self.source {
            Source::Kernel(timer) => timer.as_fd(),
            Source::Virtual(bell, _) => bell.0.as_fd(),
        }
    }
}
