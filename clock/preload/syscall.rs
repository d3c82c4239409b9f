//! `syscall`, through which Rust's and C++'s libraries wait on futexes.

use core::ffi::c_int;
use core::ptr::with_exposed_provenance_mut as pointer;

use crate::glibc::{fail, kernel, number, word};
use crate::time::Timespec;
use crate::wait::timed;
use crate::{clocks, poll, sleep, timerfd};

const FUTEX_COMMAND: usize = 0x7f;
const FUTEX_WAIT: usize = 0;
const FUTEX_LOCK_PI: usize = 6;
const FUTEX_WAIT_BITSET: usize = 9;
const FUTEX_WAIT_REQUEUE_PI: usize = 11;
const FUTEX_LOCK_PI2: usize = 13;

/// C declares it with `...`, which on these processors passes words as plain arguments do.
#[unsafe(no_mangle)]
extern "C" fn syscall(
    call: i64,
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
) -> i64 {
    let futex = |deadline| {
        // SAFETY: it is null or a `timespec`, in each of the calls that come here.
        let time = unsafe { pointer::<Timespec>(d).as_ref() };
        timed(time, deadline, |time| kernel(call, [a, b, c, word(time), e, f]))
    };
    let fd = a as c_int;
    // SAFETY: each pointer is null or of the type that the system call takes there.
    let result = unsafe {
        match (call, b & FUTEX_COMMAND) {
            (number::FUTEX, FUTEX_WAIT) => return futex(Timespec::after_now),
            (number::FUTEX, FUTEX_WAIT_BITSET | FUTEX_WAIT_REQUEUE_PI)
            | (number::FUTEX, FUTEX_LOCK_PI | FUTEX_LOCK_PI2)
            | (number::FUTEX_WAITV, _) => return futex(Timespec::instant),
            (number::CLOCK_GETTIME, _) => clocks::clock_gettime(fd, maybe(b)),
            (number::GETTIMEOFDAY, _) => clocks::gettimeofday(maybe(a), maybe(b)),
            (number::NANOSLEEP, _) => sleep::nanosleep(pointer(a), pointer(b)),
            (number::CLOCK_NANOSLEEP, _) => {
                match sleep::clock_nanosleep(fd, b as c_int, pointer(c), pointer(d)) {
                    0 => 0,
                    error => fail(error),
                }
            }
            (number::PPOLL, _) => poll::ppoll(pointer(a), b, given(c), given(d)),
            (number::EPOLL_PWAIT, _) => {
                poll::epoll_pwait(fd, pointer(b), c as c_int, d as c_int, given(e))
            }
            (number::EPOLL_PWAIT2, _) => {
                poll::epoll_pwait2(fd, pointer(b), c as c_int, given(d), given(e))
            }
            (number::TIMERFD_SETTIME, _) => {
                timerfd::timerfd_settime(fd, b as c_int, pointer(c), pointer(d))
            }
            (number::TIMERFD_GETTIME, _) => timerfd::timerfd_gettime(fd, pointer(b)),
            _ => return kernel(call, [a, b, c, d, e, f]),
        }
    };
    result.into()
}

/// # Safety
/// `address` must be zero, or that of a `T` to write.
unsafe fn maybe<'a, T>(address: usize) -> Option<&'a mut T> {
    // SAFETY: as the caller promises.
    unsafe { pointer::<T>(address).as_mut() }
}

/// # Safety
/// `address` must be zero, or that of a `T` to read.
unsafe fn given<'a, T>(address: usize) -> Option<&'a T> {
    // SAFETY: as the caller promises.
    unsafe { pointer::<T>(address).as_ref() }
}
