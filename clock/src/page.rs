//! The memory that the timekeeper shares with every process of a run.
//!
//! The preloaded library is compiled from this file too, so it uses only `core`.

use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicI64, AtomicU32, AtomicU64};

/// Nanoseconds in a second.
pub const SECOND: i64 = 1_000_000_000;
/// What `CLOCK_MONOTONIC` reads when a run starts. Programs take a zero for "never".
pub const START: i64 = 1_000 * SECOND;
/// What `CLOCK_REALTIME` is ahead by: a run starts on 2030-01-01 at 00:00 UTC.
pub const UNIX_OFFSET: i64 = 1_893_456_000 * SECOND - START;
/// The deadline of a slot that waits for nothing.
pub const NEVER: i64 = i64::MAX;
/// Interrupts a thread whose deadline has come. The library takes it out of the real-time range.
pub const WAKE_SIGNAL: i32 = 64;
/// The page's file is named like the library's, with this added.
pub const SUFFIX: &str = ".page";
/// The most threads and timers that can wait at once.
pub const SLOTS: usize = 64 * 64 * 16;
/// How many of the latest jumps are remembered.
pub const JUMPS: usize = 4096;

/// What a slot stands for.
pub mod kind {
    pub const FREE: u32 = 0;
    /// A thread's wait. `target` is 1 if it waits on its `timeout` as a futex, and needs no signal.
    pub const THREAD: u32 = 1;
    /// `alarm` and `setitimer`.
    pub const ALARM: u32 = 2;
    /// A timerfd. `target` is its descriptor, and `value` its serial number.
    pub const TIMERFD: u32 = 3;
    /// A POSIX timer that sends the signal `target` with `value`, to `thread` unless that is 0.
    pub const SIGNAL: u32 = 4;
    /// A POSIX timer for which `target` counts up, as a futex.
    pub const CALLBACK: u32 = 5;
}

/// Bits of [`Slot::tcp`].
pub mod family {
    pub const IPV4: u32 = 1;
    pub const IPV6: u32 = 2;
}

/// It starts as zeroes.
#[repr(C)]
pub struct Page {
    /// Nanoseconds on the virtual `CLOCK_MONOTONIC`.
    pub now: AtomicI64,
    /// No slot from this index on has ever been taken.
    pub used: AtomicU32,
    /// Set once a process has found no free slot.
    pub is_full: AtomicU32,
    /// Set once any socket has been given a timeout. Until then, none is asked for one.
    pub has_socket_timeouts: AtomicU32,
    /// The last serial number of a timerfd.
    pub serial: AtomicU32,
    /// A bit for each word of `changed` that has one set.
    changed_words: [AtomicU64; SLOTS / 64 / 64],
    /// A bit for each slot that the timekeeper has to read again.
    changed: [AtomicU64; SLOTS / 64],
    /// The count of jumps so far.
    pub jumps: AtomicU64,
    /// A ring of jumps: the host's `CLOCK_REALTIME` at each, and the time that it left.
    pub history: [[AtomicI64; 2]; JUMPS],
    pub slots: [Slot; SLOTS],
}

/// One thread's wait, or one timer.
#[repr(C)]
pub struct Slot {
    pub kind: AtomicU32,
    /// The `timespec` that a waiting thread gives the kernel: far off, until the timekeeper zeroes
    /// it. No program's own is misaligned, as this is, so the seccomp filter can tell them apart.
    pub timeout: [AtomicU32; 4],
    /// The thread, or a timer's process, as its own PID namespace numbers it.
    pub owner: AtomicU32,
    /// The inode of that namespace.
    pub namespace: AtomicU64,
    pub deadline: AtomicI64,
    pub interval: AtomicI64,
    pub value: AtomicU64,
    pub target: AtomicU32,
    pub thread: AtomicU32,
    /// The families in which the thread has made TCP sockets.
    pub tcp: AtomicU32,
}

impl Page {
    pub fn now(&self) -> i64 {
        self.now.load(Acquire)
    }

    pub fn index_of(&self, slot: &Slot) -> usize {
        (core::ptr::from_ref(slot).addr() - self.slots.as_ptr().addr()) / size_of::<Slot>()
    }

    /// Has the timekeeper read `slot` again.
    pub fn announce(&self, slot: &Slot) {
        let index = self.index_of(slot) % SLOTS;
        self.changed[index / 64].fetch_or(1 << (index % 64), AcqRel);
        self.changed_words[index / 64 / 64].fetch_or(1 << (index / 64 % 64), AcqRel);
    }

    /// Calls `each` with the index of every slot announced since the last call.
    pub fn take_announced(&self, mut each: impl FnMut(usize)) {
        for (high, words) in self.changed_words.iter().enumerate() {
            for word in take_bits(words).map(|bit| high * 64 + bit) {
                take_bits(&self.changed[word]).for_each(|bit| each(word * 64 + bit));
            }
        }
    }
}

fn take_bits(word: &AtomicU64) -> impl Iterator<Item = usize> {
    let mut bits = if word.load(Acquire) == 0 { 0 } else { word.swap(0, AcqRel) };
    core::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}

impl Slot {
    /// Makes the thread's timeout 136 years, or else zero.
    pub fn set_expired(&self, is_expired: bool) {
        self.timeout[0].store(if is_expired { 0 } else { u32::MAX }, Release);
    }

    pub fn free(&self) {
        self.deadline.store(NEVER, Relaxed);
        self.owner.store(0, Relaxed);
        self.kind.store(kind::FREE, Release);
    }
}
