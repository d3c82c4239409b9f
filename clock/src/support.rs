//! What the clock needs of the program's build and of the kernel.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use nix::sys::timerfd::{ClockId, TimerFd, TimerFlags};
use nix::unistd::{Pid, getpid, gettid};

use crate::census::Thread;
use crate::files::CODE;
use crate::fire::{add_ticks, copy_descriptor};
use crate::guard::Listener;

/// Why this host cannot have a virtual clock.
#[derive(Debug, thiserror::Error)]
pub enum Unsupported {
    /// The library was not built.
    #[error("this build has no virtual clock, which is for glibc on x86-64 and AArch64")]
    Build,
    /// The kernel is too old, was built without something, or is told to refuse it.
    #[error("the virtual clock needs {0}, which this kernel does not give: {1}")]
    Kernel(&'static str, io::Error),
}

/// Tries everything that the clock needs.
pub fn check_support() -> Result<(), Unsupported> {
    if CODE.is_empty() || cfg!(target_feature = "crt-static") {
        return Err(Unsupported::Build);
    }
    let needs = |what| move |error| Unsupported::Kernel(what, error);
    File::open("/proc/thread-self/children").map_err(needs("CONFIG_PROC_CHILDREN"))?;
    let copy = TimerFd::new(ClockId::CLOCK_MONOTONIC, TimerFlags::TFD_CLOEXEC)
        .and_then(|timer| copy_descriptor(getpid(), timer.as_fd().as_raw_fd()));
    let copy = copy.map_err(io::Error::from).map_err(needs("pidfd_getfd (Linux 5.6)"))?;
    add_ticks(&copy, 1).map_err(io::Error::from).map_err(needs("CONFIG_CHECKPOINT_RESTORE"))?;
    // A filter lasts as long as its thread.
    let caller = gettid();
    let probe = move || {
        is_seen_to_block(caller)
            .map_err(needs("`wchan` in /proc (Linux 5.16, CONFIG_KALLSYMS)"))?;
        Listener::install().map(drop).map_err(needs("a seccomp listener of its own"))
    };
    let thread = std::thread::Builder::new().spawn(probe).map_err(needs("another thread"))?;
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// `thread` is about to wait for the calling one.
fn is_seen_to_block(thread: Pid) -> io::Result<()> {
    let thread = Thread::open(getpid(), thread)?;
    for _ in 0..2_000 {
        if thread.is_blocked() {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    Err(io::Error::other("it says nothing of a thread that waits"))
}
