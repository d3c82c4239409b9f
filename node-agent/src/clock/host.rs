//! The host's real time, for watchdogs, progress and the cost of a run. No result depends on it.

use std::os::fd::BorrowedFd;
pub use std::thread::sleep;
use std::time::Duration;
pub use std::time::Instant as HostTime;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::time::ClockId;
pub use tokio::time::{sleep as delay, timeout};

/// The host's date, as the time since 1970-01-01 UTC.
pub fn unix_time() -> Duration {
    super::read(ClockId::CLOCK_REALTIME)
}

/// The processor time that the calling thread has used.
pub fn thread_time() -> Duration {
    super::read(ClockId::CLOCK_THREAD_CPUTIME_ID)
}

/// Blocks until `source` is ready for `events`. False if `limit` passes first.
pub fn wait_for(source: BorrowedFd, events: PollFlags, limit: Duration) -> nix::Result<bool> {
    let began = HostTime::now();
    loop {
        let left = limit.saturating_sub(began.elapsed());
        let timeout = PollTimeout::try_from(left.as_micros().div_ceil(1000));
        match poll(&mut [PollFd::new(source, events)], timeout.unwrap_or(PollTimeout::MAX)) {
            Ok(0) if left.is_zero() => return Ok(false),
            Ok(0) | Err(Errno::EINTR) => {}
            ready => return ready.map(|_| true),
        }
    }
}
