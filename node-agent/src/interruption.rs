//! Ctrl-C for a program that has no event loop. The signal is held back and stays pending, so that
//! every wait in the process can see it.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::OnceLock;
use std::time::Duration;

use nix::poll::PollFlags;
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use crate::clock::host;

static WATCH: OnceLock<SignalFd> = OnceLock::new();

pub(crate) fn signals() -> SigSet {
    Signal::SIGINT | Signal::SIGTERM
}

/// From now on, SIGINT and SIGTERM only make [`is_pending`] true. Call it before any thread starts.
pub fn hold() -> nix::Result<()> {
    let _ = WATCH.set(SignalFd::with_flags(&signals(), SfdFlags::SFD_CLOEXEC)?);
    signals().thread_block()
}

/// Whether the user has asked the program to end, since [`hold`].
pub fn is_pending() -> bool {
    watch().is_some_and(|it| host::wait_for(it, PollFlags::POLLIN, Duration::ZERO) == Ok(true))
}

/// Readable once [`is_pending`].
pub(crate) fn watch() -> Option<BorrowedFd<'static>> {
    WATCH.get().map(AsFd::as_fd)
}
