//! The library that is preloaded into every process of a run on the virtual clock.
//!
//! It replaces glibc's calls that read a clock or wait with a timeout. A clock is read from the
//! shared [`page`]. A wait is glibc's own, but with its deadline in a slot of the page and no real
//! timeout: the timekeeper interrupts it when the deadline comes.
//!
//! Signal handlers call these functions, so none takes a lock or allocates. `pthread_cancel` and
//! `longjmp` leave them at any point, so none holds a value with a destructor. Pointers mean what
//! the manual page of each function says.

#![no_std]

// Only when cargo builds it, to lint it.
#[cfg(panic = "unwind")]
extern crate std;

#[macro_use]
mod glibc;

mod clocks;
mod locks;
#[allow(dead_code, reason = "the timekeeper uses the rest")]
#[path = "../src/page.rs"]
mod page;
mod poll;
mod process;
mod sleep;
mod sockets;
mod stamps;
mod syscall;
mod time;
mod timerfd;
mod timers;
mod wait;

#[cfg(panic = "abort")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    glibc::abort()
}
