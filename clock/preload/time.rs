//! C's types for time, and their values in nanoseconds.

use core::ffi::c_int;

use crate::page::{NEVER, SECOND, UNIX_OFFSET};
use crate::process::page;

pub const MICROSECOND: i64 = 1_000;
pub const MILLISECOND: i64 = 1_000_000;
pub const CLOCK_REALTIME: c_int = 0;
pub const CLOCK_MONOTONIC: c_int = 1;
/// The flag for a time that is an instant, in every call that has one.
pub const ABSOLUTE: c_int = 1;

/// An instant beyond this, in 2017, is a date. A condition variable does not say which clock it has.
const EARLIEST_DATE: i64 = 1_500_000_000 * SECOND;

/// Seconds, and a fraction in units of `UNIT` nanoseconds.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Time<const UNIT: i64> {
    pub seconds: i64,
    pub fraction: i64,
}

pub type Timespec = Time<1>;
pub type Timeval = Time<MICROSECOND>;

/// `itimerspec` and `itimerval`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Setting<const UNIT: i64> {
    pub interval: Time<UNIT>,
    pub value: Time<UNIT>,
}

impl<const UNIT: i64> Time<UNIT> {
    pub fn of(nanos: i64) -> Self {
        Self { seconds: nanos / SECOND, fraction: nanos % SECOND / UNIT }
    }

    /// `None` if it is malformed.
    pub fn nanos(&self) -> Option<i64> {
        let is_valid = self.seconds >= 0 && (0..SECOND / UNIT).contains(&self.fraction);
        is_valid.then(|| self.seconds.saturating_mul(SECOND).saturating_add(self.fraction * UNIT))
    }

    /// The deadline that is this long from now.
    pub fn after_now(&self) -> Option<i64> {
        self.nanos().map(after)
    }

    /// The deadline that is this instant, on whichever clock.
    pub fn instant(&self) -> Option<i64> {
        let nanos = Self { seconds: self.seconds.max(0), ..*self }.nanos()?;
        Some(if (EARLIEST_DATE..NEVER).contains(&nanos) { nanos - UNIX_OFFSET } else { nanos })
    }

    pub fn deadline(&self, flags: c_int) -> Option<i64> {
        if flags & ABSOLUTE == 0 { self.after_now() } else { self.instant() }
    }

    /// What is left until `deadline`.
    pub fn until(deadline: i64) -> Self {
        Self::of((deadline - page().now()).max(0))
    }
}

pub fn after(nanos: i64) -> i64 {
    page().now().saturating_add(nanos)
}

/// What `clock` is ahead of the page by. `None` for one that counts processor time.
pub fn offset_of(clock: c_int) -> Option<i64> {
    match clock {
        // REALTIME, with its COARSE and ALARM forms, and TAI.
        0 | 5 | 8 | 11 => Some(UNIX_OFFSET),
        // MONOTONIC, with its RAW and COARSE forms, and BOOTTIME with its ALARM form.
        1 | 4 | 6 | 7 | 9 => Some(0),
        _ => None,
    }
}

/// A copy of a value at an address that the seccomp filter lets pass; see `Slot::timeout`.
#[repr(C, align(8))]
pub struct Marked<T: Copy>(u32, Unaligned<T>);

#[repr(C, packed)]
struct Unaligned<T: Copy>(T);

impl<T: Copy> Marked<T> {
    pub const fn new(value: T) -> Self {
        Self(0, Unaligned(value))
    }

    pub fn pointer(&self) -> *const T {
        &raw const self.1.0
    }
}
