//! Sleeping.

use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use libc::*;

use crate::rig::*;

unsafe extern "C" {
    fn thrd_sleep(time: *const timespec, left: *mut timespec) -> c_int;
}

fn until_an_hour_on(clock: clockid_t) {
    let time = in_an_hour(clock);
    hour_then(0, || unsafe { clock_nanosleep(clock, TIMER_ABSTIME, &time, null_mut()) });
}

on_the_clock! {
    in_sleep => hour_then(0, || sleep(3600));
    in_usleep => hour_then(0, || usleep(3_600_000_000));
    in_nanosleep => hour_then(0, || nanosleep(&spec(HOUR), null_mut()));
    in_thrd_sleep => hour_then(0, || thrd_sleep(&spec(HOUR), null_mut()));
    in_clock_nanosleep => hour_then(0, || clock_nanosleep(CLOCK_REALTIME, 0, &spec(HOUR), null_mut()));
    until_a_date => until_an_hour_on(CLOCK_REALTIME);
    until_an_instant => until_an_hour_on(CLOCK_MONOTONIC);
    in_syscall_nanosleep => hour_then(0, || syscall(SYS_nanosleep, &spec(HOUR), 0_usize));
    in_syscall_clock_nanosleep =>
        hour_then(0, || syscall(SYS_clock_nanosleep, CLOCK_MONOTONIC, 0, &spec(HOUR), 0_usize));
    a_malformed_time_is_refused => {
        let time = timespec { tv_sec: 0, tv_nsec: 1_000_000_000 };
        assert_eq!((nanosleep(&time, null_mut()), errno()), (-1, EINVAL));
    };
    with_all_signals_blocked_and_reset => {
        (1..=64).for_each(|number| _ = signal(number, SIG_DFL));
        block(&all_signals());
        hour_then(0, || sleep(3600));
    };
    a_signal_ends_it_and_says_what_was_left => {
        catch(SIGUSR1, nothing);
        after(HOUR, || _ = kill(getpid(), SIGUSR1));
        let mut time = spec(3 * HOUR);
        hour_then_fails(EINTR, || nanosleep(&raw const time, &raw mut time));
        assert_eq!((time.tv_sec, time.tv_nsec), (7200, 0));
        // The deadline that was given up does not end the next wait.
        assert_eq!(takes(5 * HOUR, || sleep(5 * 3600)), 0);
    };
    a_loop_that_yields_lets_a_sleeper_wake => {
        static IS_DONE: AtomicBool = AtomicBool::new(false);
        after(Duration::from_micros(100), || IS_DONE.store(true, SeqCst));
        while !IS_DONE.load(SeqCst) {
            sleep(0);
        }
    };
}
