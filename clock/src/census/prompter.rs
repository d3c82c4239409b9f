//! Asks the kernel which system call a thread is blocked in.
//!
//! Since Linux 6.12, a thread that has just gone to sleep lingers on the run queue, where it looks
//! like one that was preempted. The question takes it off at once, but on the first of those
//! kernels it waits for a tick instead.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

const WAIT: Duration = Duration::from_micros(500);
const SLOW_READ: u32 = 8;
const TOO_SLOW: u32 = 20 * SLOW_READ;

/// Calls that only ever wait for an event.
const WAITS: &[libc::c_long] = &[
    #[cfg(target_arch = "x86_64")]
    libc::SYS_epoll_wait,
    #[cfg(target_arch = "x86_64")]
    libc::SYS_poll,
    libc::SYS_clock_nanosleep,
    libc::SYS_futex,
    libc::SYS_ppoll,
    libc::SYS_pselect6,
    libc::SYS_epoll_pwait,
    libc::SYS_recvfrom,
    libc::SYS_recvmsg,
];

pub enum Answer {
    Running,
    Waiting,
    /// It is off the run queue, perhaps for the disk.
    Blocked,
}

#[derive(Default)]
pub struct Prompter {
    /// It rises with each question that had to wait, and falls with each that did not.
    slowness: u32,
}

impl Prompter {
    /// Reads the thread's `syscall` file. `None` if that cannot say, or not quickly.
    pub fn ask<'a>(&mut self, file: impl FnOnce() -> Option<&'a File>) -> Option<Answer> {
        let file = (self.slowness < TOO_SLOW).then(file)??;
        let (began, mut text) = (Instant::now(), [0; 7]);
        file.read_at(&mut text, 0).ok()?;
        self.slowness = match began.elapsed() > WAIT {
            true => self.slowness + SLOW_READ,
            false => self.slowness.saturating_sub(1),
        };
        Some(match str::from_utf8(&text).ok()?.split(' ').next()? {
            "running" => Answer::Running,
            call if call.parse().is_ok_and(|number| WAITS.contains(&number)) => Answer::Waiting,
            _ => Answer::Blocked,
        })
    }
}
