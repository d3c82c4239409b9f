//! The one way in which every call waits.

use core::ffi::c_int;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicI64, AtomicU32};

use crate::glibc::{EINTR, errno, keeping_errno, kernel, number, word};
use crate::page::{Slot, WAKE_SIGNAL};
use crate::process::{page, thread_slot};
use crate::time::{MICROSECOND, Marked, Timespec};

/// A process may look at the clock this often in one instant before it counts as spinning on it.
const FREE_LOOKS: u32 = 20_000;
/// From then on, so many looks take so long.
const LOOKS: u32 = 1_000;
const LOOKS_TAKE: i64 = 100 * MICROSECOND;

const WAKE_BIT: u64 = 1 << (WAKE_SIGNAL - 1);

static ZERO: Marked<Timespec> = Marked::new(Timespec { seconds: 0, fraction: 0 });

/// The timeout to give the real call.
#[derive(Clone, Copy)]
pub struct Timeout {
    /// As a length or an instant, it is far off until the deadline and zero after it. So a call
    /// that glibc repeats when it is interrupted times out all the same.
    pub pointer: *const Timespec,
    pub is_zero: bool,
}

/// `sigset_t`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Signals([u64; 16]);

impl Signals {
    pub const ALL: Self = Self([u64::MAX; 16]);

    /// The kernel reads only the first word, and a caller of `syscall` may have no more.
    pub fn without_wake(first: &u64) -> Self {
        let mut signals = [0; 16];
        signals[0] = first & !WAKE_BIT;
        Self(signals)
    }
}

#[repr(C)]
struct Action {
    handler: extern "C" fn(c_int),
    blocked: Signals,
    flags: c_int,
    restorer: usize,
}

unsafe extern "C" {
    safe fn sigaction(signal: c_int, action: &Action, old: usize) -> c_int;
}

/// Makes `call`, which must block until a signal comes, and has the timekeeper interrupt it at
/// `deadline`. Also says whether it did.
pub fn interrupt_at<T>(deadline: i64, call: impl FnOnce(Timeout) -> T) -> (T, bool) {
    accept_wake_signal();
    with_deadline(deadline, false, |slot| {
        call(Timeout { pointer: slot.timeout.as_ptr().cast(), is_zero: false })
    })
}

/// Sleeps until `deadline`, or until a signal is handled, and says whether it was the former. The
/// timekeeper ends this wait through a futex, which costs less than a signal.
pub fn sleep_until(deadline: i64) -> bool {
    const FUTEX_WAIT: usize = 0;
    let sleep = |slot: &Slot| {
        // A futex that has a timeout is not restarted after a handler.
        let far = word(&slot.timeout);
        let wait = || kernel(number::FUTEX, [far, FUTEX_WAIT, u32::MAX as usize, far, 0, 0]);
        while !is_expired(slot) && (wait() == 0 || errno() != EINTR) {}
    };
    keeping_errno(|| with_deadline(deadline, true, sleep).1)
}

fn with_deadline<T>(deadline: i64, is_futex: bool, call: impl FnOnce(&Slot) -> T) -> (T, bool) {
    let (page, slot) = (page(), thread_slot());
    // A signal handler may wait in the middle of another wait.
    let (outer, outer_expired) = (slot.deadline.swap(deadline, AcqRel), is_expired(slot));
    let outer_is_futex = slot.target.swap(is_futex.into(), AcqRel);
    slot.set_expired(false);
    page.announce(slot);
    let result = call(slot);
    let has_expired = is_expired(slot);
    slot.set_expired(outer_expired);
    slot.target.store(outer_is_futex, Release);
    slot.deadline.store(outer, Release);
    page.announce(slot);
    (result, has_expired)
}

fn is_expired(slot: &Slot) -> bool {
    slot.timeout[0].load(Acquire) == 0
}

/// Makes `call` time out at `deadline`, with whatever result it gives for that.
pub fn until<T: PartialEq + From<i8>>(deadline: i64, mut call: impl FnMut(Timeout) -> T) -> T {
    if deadline <= page().now() {
        look();
    } else {
        let (result, is_expired) = interrupt_at(deadline, &mut call);
        if !(is_expired && result == T::from(-1) && errno() == EINTR) {
            return result;
        }
    }
    call(Timeout { pointer: ZERO.pointer(), is_zero: true })
}

/// As [`until`], for a call that takes a `timespec`. One that is absent or malformed is passed on.
pub fn timed<T: PartialEq + From<i8>>(
    time: Option<&Timespec>,
    deadline: fn(&Timespec) -> Option<i64>,
    mut call: impl FnMut(*const Timespec) -> T,
) -> T {
    match time.and_then(deadline) {
        Some(deadline) => until(deadline, |timeout| call(timeout.pointer)),
        None => call(time.map_or(core::ptr::null(), core::ptr::from_ref)),
    }
}

/// Programs block and reset all signals without a thought, so this is done before every wait.
fn accept_wake_signal() {
    const RESTART: c_int = 0x1000_0000;
    const UNBLOCK: usize = 1;
    extern "C" fn ignore(_: c_int) {}
    static ACTION: Action =
        Action { handler: ignore, blocked: Signals([0; 16]), flags: RESTART, restorer: 0 };
    sigaction(WAKE_SIGNAL, &ACTION, 0);
    kernel(number::RT_SIGPROCMASK, [UNBLOCK, word(&WAKE_BIT), 0, size_of::<u64>(), 0, 0]);
}

/// The time now. Looking costs none, unless the process does little else: a loop that waits for
/// the clock to move would otherwise never end.
pub fn look() -> i64 {
    static INSTANT: AtomicI64 = AtomicI64::new(0);
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let now = page().now();
    let count = if INSTANT.load(Relaxed) == now { COUNT.load(Relaxed) + 1 } else { 0 };
    if count < FREE_LOOKS {
        INSTANT.store(now, Relaxed);
        COUNT.store(count, Relaxed);
        return now;
    }
    sleep_until(now + LOOKS_TAKE);
    let now = page().now();
    INSTANT.store(now, Relaxed);
    COUNT.store(FREE_LOOKS - LOOKS, Relaxed);
    now
}
