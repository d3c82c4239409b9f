//! Reading the time.

use std::mem::zeroed;
use std::ptr::null_mut;
use std::thread::sleep;
use std::time::{Duration, Instant};

use libc::*;

use crate::rig::{HOUR, read};

/// 2030-01-01 00:00 UTC.
const DATE: i64 = 1_893_456_000;

unsafe extern "C" {
    fn timespec_get(time: *mut timespec, base: c_int) -> c_int;
    fn ftime(time: *mut [i64; 2]) -> c_int;
}

/// Asserts that `seconds` reads the fixed date, and an hour later after an hour.
fn gives_the_date(seconds: impl Fn() -> i64) {
    assert_eq!(seconds(), DATE);
    sleep(HOUR);
    assert_eq!(seconds(), DATE + 3600);
}

fn filled<T>(fill: impl FnOnce(&mut T) -> i64) -> T {
    let mut value = unsafe { zeroed() };
    assert!(fill(&mut value) >= 0);
    value
}

on_the_clock! {
    every_clock_of_clock_gettime => {
        let dates = [CLOCK_REALTIME, CLOCK_REALTIME_COARSE, CLOCK_REALTIME_ALARM, CLOCK_TAI];
        let others = [CLOCK_MONOTONIC, CLOCK_MONOTONIC_RAW, CLOCK_MONOTONIC_COARSE, CLOCK_BOOTTIME];
        let before = others.map(read);
        sleep(HOUR);
        assert_eq!(dates.map(read), [Duration::from_secs(DATE as u64) + HOUR; 4]);
        assert_eq!(others.map(read), before.map(|time| time + HOUR));
    };
    processor_time_stays_real => {
        sleep(HOUR);
        assert!((1..60_000_000).contains(&read(CLOCK_PROCESS_CPUTIME_ID).as_micros()));
    };
    of_time => gives_the_date(|| time(null_mut()));
    of_gettimeofday => gives_the_date(|| filled::<timeval>(|to| gettimeofday(to, null_mut()).into()).tv_sec);
    of_timespec_get => gives_the_date(|| filled::<timespec>(|to| timespec_get(to, 1).into()).tv_sec);
    of_ftime => gives_the_date(|| filled::<[i64; 2]>(|to| ftime(to).into())[0]);
    of_syscall_clock_gettime =>
        gives_the_date(|| filled::<timespec>(|to| syscall(SYS_clock_gettime, CLOCK_REALTIME, to)).tv_sec);
    of_syscall_gettimeofday =>
        gives_the_date(|| filled::<timeval>(|to| syscall(SYS_gettimeofday, to, 0_usize)).tv_sec);
    of_times_and_sysinfo => {
        let both = || (times(&mut zeroed()), filled::<sysinfo>(|to| sysinfo(to).into()).uptime);
        let (ticks, uptime) = both();
        sleep(HOUR);
        assert_eq!(both(), (ticks + 360_000, uptime + 3600));
    };
    a_loop_on_the_clock_ends => {
        let began = Instant::now();
        while began.elapsed() < Duration::from_millis(10) {}
        assert_eq!(began.elapsed(), Duration::from_millis(10));
    };
}
