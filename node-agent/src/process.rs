//! Learning that a process has ended, without polling and without `SIGCHLD`.

use std::io;
use std::os::fd::{AsFd, FromRawFd, OwnedFd};
use std::process::{Child, ExitStatus};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::PollFlags;

use crate::clock::host;

/// A descriptor that is readable once the process has ended.
pub fn pidfd(pid: u32) -> io::Result<OwnedFd> {
    // SAFETY: the call takes no pointer, and returns a new descriptor that nothing else owns.
    unsafe {
        let raw = Errno::result(libc::syscall(libc::SYS_pidfd_open, pid, 0))?;
        Ok(OwnedFd::from_raw_fd(raw as i32))
    }
}

/// `None` if the child still runs after `limit`.
pub fn wait(child: &mut Child, limit: Duration) -> io::Result<Option<ExitStatus>> {
    // Once a child is reaped, its number may be another's.
    if child.try_wait()?.is_none() {
        host::wait_for(pidfd(child.id())?.as_fd(), PollFlags::POLLIN, limit)?;
    }
    child.try_wait()
}
