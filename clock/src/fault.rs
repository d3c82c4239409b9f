//! Why the clock cannot go on.

use std::io;
use std::time::Duration;

use crate::page::SLOTS;
use crate::program::Obstacle;

/// The clock has stopped, as to go on would give a false result or none.
#[derive(Debug, thiserror::Error)]
pub enum Fault {
    /// A program does not follow the clock.
    #[error("`{program}` {offence}")]
    Program {
        /// The node that runs it, if that is known.
        node: Option<usize>,
        /// Its path or its name.
        program: String,
        /// What it does.
        offence: Offence,
    },
    /// The shared page has no free slot.
    #[error("more than {SLOTS} threads and timers are waiting on the virtual clock")]
    Full,
    /// The host failed the timekeeper.
    #[error("the virtual clock failed: {0}")]
    Host(#[from] io::Error),
}

/// What a program does that the clock cannot allow.
#[derive(Debug, thiserror::Error)]
pub enum Offence {
    /// The library cannot get into it.
    #[error("cannot follow the virtual clock: {0}")]
    Unreachable(Obstacle),
    /// It made this system call without the library.
    #[error("waits on the host's clock: it calls the kernel's `{0}` directly")]
    HostTimer(&'static str),
    /// It used this much processor time in one instant.
    #[error("has kept the virtual clock still for {0:?} of processor time, and never waits")]
    Spins(Duration),
}
