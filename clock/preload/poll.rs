//! Waiting for descriptors.
//!
//! glibc copies these calls' timeouts, so a wait is given none. A look that does not wait goes
//! straight to the kernel, with a zero that the seccomp filter knows for ours.

use core::ffi::c_int;
use core::ptr::{from_ref, null};

use crate::glibc::{EINVAL, Opaque, abort, fail, kernel, number, word};
use crate::page::NEVER;
use crate::time::{MICROSECOND, MILLISECOND, Timespec, Timeval, after};
use crate::wait::{Signals, Timeout, until};

const NONE: *const Timespec = null();
const MASK_SIZE: usize = size_of::<u64>();

/// `None` if the timeout is malformed.
fn deadline_of(timeout: Option<&Timespec>) -> Option<i64> {
    timeout.map_or(Some(NEVER), Timespec::after_now)
}

fn in_milliseconds(timeout: c_int) -> Option<i64> {
    Some(if timeout < 0 { NEVER } else { after(i64::from(timeout) * MILLISECOND) })
}

/// `call` also gets the signals to block meanwhile.
fn wait(
    deadline: Option<i64>,
    blocked: Option<&u64>,
    mut call: impl FnMut(Timeout, *const Signals) -> c_int,
) -> c_int {
    let blocked = blocked.map(Signals::without_wake);
    let blocked = blocked.as_ref().map_or(null(), from_ref);
    match deadline {
        None => fail(EINVAL),
        Some(NEVER) => call(Timeout { pointer: NONE, is_zero: false }, blocked),
        Some(deadline) => until(deadline, |timeout| call(timeout, blocked)),
    }
}

fn poll_until(fds: Opaque, count: usize, deadline: Option<i64>, blocked: Option<&u64>) -> c_int {
    wait(deadline, blocked, |timeout, blocked| {
        if !timeout.is_zero {
            return glibc!(ppoll(fds, count, NONE, blocked));
        }
        let arguments = [word(fds), count, word(timeout.pointer), word(blocked), MASK_SIZE, 0];
        kernel(number::PPOLL, arguments) as c_int
    })
}

#[unsafe(no_mangle)]
extern "C" fn poll(fds: Opaque, count: usize, timeout: c_int) -> c_int {
    poll_until(fds, count, in_milliseconds(timeout), None)
}

#[unsafe(no_mangle)]
pub extern "C" fn ppoll(
    fds: Opaque,
    count: usize,
    timeout: Option<&Timespec>,
    blocked: Option<&u64>,
) -> c_int {
    poll_until(fds, count, deadline_of(timeout), blocked)
}

/// What `_FORTIFY_SOURCE` asks of an array of `pollfd`.
fn check_room(count: usize, bytes: usize) {
    if bytes / 8 < count {
        abort();
    }
}

#[unsafe(no_mangle)]
extern "C" fn __poll_chk(fds: Opaque, count: usize, timeout: c_int, bytes: usize) -> c_int {
    check_room(count, bytes);
    poll(fds, count, timeout)
}

#[unsafe(no_mangle)]
extern "C" fn __ppoll_chk(
    fds: Opaque,
    count: usize,
    timeout: Option<&Timespec>,
    blocked: Option<&u64>,
    bytes: usize,
) -> c_int {
    check_room(count, bytes);
    ppoll(fds, count, timeout, blocked)
}

fn select_until(
    count: c_int,
    [read, write, other]: [Opaque; 3],
    deadline: Option<i64>,
    blocked: Option<&u64>,
) -> c_int {
    wait(deadline, blocked, |timeout, blocked| {
        if !timeout.is_zero {
            return glibc!(pselect(count, read, write, other, NONE, blocked));
        }
        let (zero, mask) = (word(timeout.pointer), [word(blocked), MASK_SIZE]);
        let arguments = [count as usize, word(read), word(write), word(other), zero, word(&mask)];
        kernel(number::PSELECT6, arguments) as c_int
    })
}

#[unsafe(no_mangle)]
extern "C" fn select(
    count: c_int,
    read: Opaque,
    write: Opaque,
    other: Opaque,
    timeout: Option<&mut Timeval>,
) -> c_int {
    // Here alone, the microseconds may be more than a second's.
    let deadline = timeout.as_deref().map_or(Some(NEVER), |&Timeval { seconds, fraction }| {
        let whole = Timeval { seconds, fraction: 0 }.after_now().filter(|_| fraction >= 0)?;
        Some(whole.saturating_add(fraction.saturating_mul(MICROSECOND)))
    });
    let result = select_until(count, [read, write, other], deadline, None);
    if let Some((left, deadline)) = timeout.zip(deadline) {
        *left = Timeval::until(deadline);
    }
    result
}

#[unsafe(no_mangle)]
extern "C" fn pselect(
    count: c_int,
    read: Opaque,
    write: Opaque,
    other: Opaque,
    timeout: Option<&Timespec>,
    blocked: Option<&u64>,
) -> c_int {
    select_until(count, [read, write, other], deadline_of(timeout), blocked)
}

fn epoll_until(
    epoll: c_int,
    events: Opaque,
    room: c_int,
    deadline: Option<i64>,
    blocked: Option<&u64>,
) -> c_int {
    wait(deadline, blocked, |timeout, blocked| {
        glibc!(epoll_pwait(epoll, events, room, if timeout.is_zero { 0 } else { -1 }, blocked))
    })
}

#[unsafe(no_mangle)]
extern "C" fn epoll_wait(epoll: c_int, events: Opaque, room: c_int, timeout: c_int) -> c_int {
    epoll_until(epoll, events, room, in_milliseconds(timeout), None)
}

#[unsafe(no_mangle)]
pub extern "C" fn epoll_pwait(
    epoll: c_int,
    events: Opaque,
    room: c_int,
    timeout: c_int,
    blocked: Option<&u64>,
) -> c_int {
    epoll_until(epoll, events, room, in_milliseconds(timeout), blocked)
}

#[unsafe(no_mangle)]
pub extern "C" fn epoll_pwait2(
    epoll: c_int,
    events: Opaque,
    room: c_int,
    timeout: Option<&Timespec>,
    blocked: Option<&u64>,
) -> c_int {
    epoll_until(epoll, events, room, deadline_of(timeout), blocked)
}
