//! Lets a thread wake on time without letting it starve the host.

use std::time::Duration;

use lightlag_node_agent::clock::host::thread_time;
use lightlag_node_agent::clock::{WallTime, virtual_time};

/// How often a thread's use of its processor is looked at, in nanoseconds.
const REVIEW: i64 = 50_000_000;
/// A thread that is busier than this is scheduled like any other until it has calmed down.
const REAL_TIME_SHARE: f64 = 0.75;
/// Even then it gets nine parts of a core to an ordinary thread's one.
const BUSY_NICE: i32 = -10;
/// Since Linux 6.12 an ordinary thread that asks for short turns is woken sooner.
const SHORT_TURN_NANOS: u64 = 100_000;

/// The calling thread's priority: real-time where that is permitted, while it mostly sleeps.
pub struct Priority {
    may_be_real_time: bool,
    is_real_time: bool,
    reviewed: WallTime,
    used: Duration,
}

impl Priority {
    /// The host may refuse any of this. The audit shows whether the thread was on time.
    pub fn claim() -> Self {
        let _ = nix::sys::prctl::set_timerslack(1);
        // A virtual clock waits for the thread, however late it is.
        let can_be_late = !virtual_time::is_followed();
        let is_real_time = can_be_late && schedule(true, 0);
        if can_be_late && !is_real_time {
            schedule(false, 0);
        }
        let (reviewed, used) = (WallTime::now(), thread_time());
        Self { may_be_real_time: is_real_time, is_real_time, reviewed, used }
    }

    /// Call on every turn of the thread's loop.
    pub fn review(&mut self, now: WallTime) {
        let elapsed = now.0 - self.reviewed.0;
        if !self.may_be_real_time || elapsed < REVIEW {
            return;
        }
        let used = thread_time();
        let share = used.saturating_sub(self.used).as_nanos() as f64 / elapsed as f64;
        let deserves = share < REAL_TIME_SHARE;
        if deserves != self.is_real_time && (schedule(deserves, BUSY_NICE) || schedule(deserves, 0))
        {
            self.is_real_time = deserves;
        }
        (self.reviewed, self.used) = (now, used);
    }
}

fn schedule(real_time: bool, nice: i32) -> bool {
    let attributes = libc::sched_attr {
        size: size_of::<libc::sched_attr>() as u32,
        sched_policy: if real_time { libc::SCHED_FIFO } else { libc::SCHED_OTHER } as u32,
        sched_flags: 0,
        sched_nice: nice,
        sched_priority: real_time.into(),
        sched_runtime: if real_time { 0 } else { SHORT_TURN_NANOS },
        sched_deadline: 0,
        sched_period: 0,
    };
    // SAFETY: the kernel only reads `attributes`, whose size it is told. Thread 0 is the caller.
    unsafe { libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0) == 0 }
}
