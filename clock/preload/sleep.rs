//! Sleeping.

use core::ffi::c_int;

use crate::glibc::{EINTR, EINVAL, fail};
use crate::page::SECOND;
use crate::process::page;
use crate::time::{ABSOLUTE, CLOCK_MONOTONIC, MICROSECOND, Marked, Timespec, offset_of};
use crate::wait::{look, sleep_until};

const CANCEL_AT_ONCE: c_int = 1;

/// Unlike the others, it returns the error's number.
#[unsafe(no_mangle)]
pub extern "C" fn clock_nanosleep(
    clock: c_int,
    flags: c_int,
    time: *const Timespec,
    left: *mut Timespec,
) -> c_int {
    // SAFETY: it is null or a `timespec`. It is copied, as `left` may be the same one.
    let Some(time) = (unsafe { time.as_ref() }).copied() else { return crate::glibc::EFAULT };
    if offset_of(clock).is_none() {
        let time = Marked::new(time);
        return glibc!(clock_nanosleep(clock, flags, time.pointer(), left));
    }
    let Some(deadline) = time.deadline(flags) else { return EINVAL };
    if deadline <= page().now() {
        look();
        return 0;
    }
    // A sleeping thread can be cancelled.
    let mut before: c_int = 0;
    glibc!(pthread_setcanceltype(CANCEL_AT_ONCE, &raw mut before));
    let has_slept = sleep_until(deadline);
    glibc!(pthread_setcanceltype(before, 0_usize));
    if has_slept {
        return 0;
    }
    // SAFETY: it is null or a `timespec`.
    if let Some(left) = unsafe { left.as_mut() }.filter(|_| flags & ABSOLUTE == 0) {
        *left = Timespec::until(deadline);
    }
    EINTR
}

#[unsafe(no_mangle)]
pub extern "C" fn nanosleep(time: *const Timespec, left: *mut Timespec) -> c_int {
    match clock_nanosleep(CLOCK_MONOTONIC, 0, time, left) {
        0 => 0,
        error => fail(error),
    }
}

#[unsafe(no_mangle)]
extern "C" fn usleep(microseconds: u32) -> c_int {
    nanosleep(&Timespec::of(i64::from(microseconds) * MICROSECOND), core::ptr::null_mut())
}

#[unsafe(no_mangle)]
extern "C" fn sleep(seconds: u32) -> u32 {
    let mut left = Timespec::of(0);
    nanosleep(&Timespec::of(i64::from(seconds) * SECOND), &mut left);
    left.seconds as u32
}

#[unsafe(no_mangle)]
extern "C" fn thrd_sleep(time: *const Timespec, left: *mut Timespec) -> c_int {
    match clock_nanosleep(CLOCK_MONOTONIC, 0, time, left) {
        0 => 0,
        EINTR => -1,
        _ => -2,
    }
}

/// A loop that yields may be waiting for a thread that sleeps.
#[unsafe(no_mangle)]
extern "C" fn sched_yield() -> c_int {
    look();
    glibc!(sched_yield())
}
