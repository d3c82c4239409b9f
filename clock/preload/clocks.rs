//! Reading the time.

use core::ffi::c_int;

use crate::glibc::{EFAULT, Opaque, fail, kernel, number, word};
use crate::page::{SECOND, UNIX_OFFSET};
use crate::time::{MILLISECOND, Timespec, Timeval, offset_of};
use crate::wait::look;

#[repr(C)]
struct Timeb {
    seconds: i64,
    milliseconds: u16,
    zone: [i16; 2],
}

fn date() -> i64 {
    look() + UNIX_OFFSET
}

#[unsafe(no_mangle)]
pub extern "C" fn clock_gettime(clock: c_int, time: Option<&mut Timespec>) -> c_int {
    let Some(time) = time else { return fail(EFAULT) };
    let Some(offset) = offset_of(clock) else {
        return kernel(number::CLOCK_GETTIME, [clock as usize, word(&raw mut *time), 0, 0, 0, 0])
            as c_int;
    };
    *time = Timespec::of(look() + offset);
    0
}

#[unsafe(no_mangle)]
pub extern "C" fn gettimeofday(time: Option<&mut Timeval>, zone: Option<&mut [c_int; 2]>) -> c_int {
    time.into_iter().for_each(|time| *time = Timeval::of(date()));
    zone.into_iter().for_each(|zone| *zone = [0; 2]);
    0
}

#[unsafe(no_mangle)]
extern "C" fn time(copy: Option<&mut i64>) -> i64 {
    let seconds = date() / SECOND;
    copy.into_iter().for_each(|copy| *copy = seconds);
    seconds
}

#[unsafe(no_mangle)]
extern "C" fn timespec_get(time: &mut Timespec, base: c_int) -> c_int {
    const TIME_UTC: c_int = 1;
    const TIME_MONOTONIC: c_int = 2;
    let known = glibc!(timespec_get(&raw mut *time, base));
    match known {
        TIME_UTC => *time = Timespec::of(date()),
        TIME_MONOTONIC => *time = Timespec::of(look()),
        _ => {}
    }
    known
}

#[unsafe(no_mangle)]
extern "C" fn ftime(time: &mut Timeb) -> c_int {
    let Timespec { seconds, fraction } = Timespec::of(date());
    *time = Timeb { seconds, milliseconds: (fraction / MILLISECOND) as u16, zone: [0; 2] };
    0
}

/// Its result is the time, in hundredths of a second.
#[unsafe(no_mangle)]
extern "C" fn times(processor_times: Opaque) -> i64 {
    glibc!(times(processor_times) -> i64);
    look() / (10 * MILLISECOND)
}

/// The structure begins with the seconds since boot.
#[unsafe(no_mangle)]
extern "C" fn sysinfo(information: &mut i64) -> c_int {
    let result = glibc!(sysinfo(&raw mut *information));
    *information = look() / SECOND;
    result
}
