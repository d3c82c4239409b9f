//! Timers that send a signal, call a function or make a descriptor readable.

use std::mem::zeroed;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use libc::*;

use crate::rig::{self, *};

unsafe extern "C" {
    fn ualarm(value: u32, interval: u32) -> u32;
}

fn setting(value: timespec, interval: Duration) -> itimerspec {
    itimerspec { it_value: value, it_interval: spec(interval) }
}

fn next_signal() -> siginfo_t {
    let mut found = unsafe { zeroed() };
    assert!(unsafe { sigwaitinfo(&all_signals(), &mut found) } > 0);
    found
}

fn hour_then_alarm() {
    block(&all_signals());
    hour_then(SIGALRM, || next_signal().si_signo);
}

/// A timer that goes off every hour, with the value 7.
fn hourly(how: c_int, fill: impl FnOnce(&mut sigevent)) -> timer_t {
    unsafe {
        let (mut notice, mut timer): (sigevent, _) = (zeroed(), null_mut());
        (notice.sigev_notify, notice.sigev_signo) = (how, SIGUSR1);
        notice.sigev_value.sival_ptr = 7 as *mut c_void;
        fill(&mut notice);
        assert_eq!(timer_create(CLOCK_REALTIME, &mut notice, &mut timer), 0);
        let first = setting(in_an_hour(CLOCK_REALTIME), HOUR);
        assert_eq!(timer_settime(timer, TIMER_ABSTIME, &first, null_mut()), 0);
        timer
    }
}

fn signals_hourly(timer: timer_t) {
    block(&all_signals());
    for _ in 0..2 {
        let found = takes(HOUR, next_signal);
        let value = unsafe { found.si_value() }.sival_ptr.addr();
        assert_eq!((found.si_signo, found.si_code, value), (SIGUSR1, SI_TIMER, 7));
    }
    assert_eq!(unsafe { (timer_getoverrun(timer), timer_delete(timer)) }, (0, 0));
    hour_then_fails(EAGAIN, || unsafe { sigtimedwait(&all_signals(), null_mut(), &spec(HOUR)) });
}

fn timerfd(flags: c_int, setting: itimerspec) -> c_int {
    let fd = unsafe { timerfd_create(CLOCK_MONOTONIC, 0) };
    assert_eq!(unsafe { timerfd_settime(fd, flags, &setting, null_mut()) }, 0);
    fd
}

fn ticks(fd: c_int) -> u64 {
    let mut ticks = 0_u64;
    assert_eq!(unsafe { libc::read(fd, (&raw mut ticks).cast(), 8) }, 8);
    ticks
}

static CALLED: AtomicUsize = AtomicUsize::new(0);

extern "C" fn count(value: usize) {
    CALLED.fetch_add(value, SeqCst);
}

on_the_clock! {
    of_alarm => {
        assert_eq!((alarm(60), alarm(3600)), (0, 60));
        hour_then_alarm();
    };
    of_ualarm => {
        ualarm(3_600_000_000, 0);
        hour_then_alarm();
    };
    an_alarm_that_is_cancelled => {
        assert_eq!((alarm(60), alarm(0)), (0, 60));
        hour_then(0, || sleep(3600));
    };
    of_setitimer => {
        let hour = timeval { tv_sec: 3600, tv_usec: 0 };
        let mut timer = itimerval { it_interval: hour, it_value: hour };
        assert_eq!(setitimer(ITIMER_REAL, &timer, null_mut()), 0);
        hour_then_alarm();
        hour_then_alarm();
        sleep(600);
        assert_eq!((getitimer(ITIMER_REAL, &mut timer), timer.it_value.tv_sec), (0, 3000));
    };
    a_timer_for_the_process => signals_hourly(hourly(SIGEV_SIGNAL, |_| {}));
    a_timer_for_a_thread =>
        signals_hourly(hourly(SIGEV_THREAD_ID, |notice| notice.sigev_notify_thread_id = gettid()));
    a_timer_that_is_only_read => {
        let (timer, mut left) = (hourly(SIGEV_NONE, |_| {}), zeroed());
        sleep(4200);
        assert_eq!((timer_gettime(timer, &mut left), left.it_value.tv_sec), (0, 3000));
    };
    a_timer_that_calls_a_function => {
        let timer = hourly(SIGEV_THREAD, |notice| {
            // The function shares its place with the thread's number.
            std::ptr::from_mut(notice).cast::<usize>().add(2).write(count as *const () as usize);
        });
        sleep(3 * 3600 + 1);
        assert_eq!(timer_delete(timer), 0);
        sleep(3 * 3600);
        assert_eq!(CALLED.load(SeqCst), 3 * 7);
    };
    a_timer_of_processor_time_stays_real => {
        let mut timer = null_mut();
        block(&all_signals());
        assert_eq!(timer_create(CLOCK_PROCESS_CPUTIME_ID, null_mut(), &mut timer), 0);
        let soon = Duration::from_millis(1);
        assert_eq!(timer_settime(timer, 0, &setting(spec(soon), Duration::ZERO), null_mut()), 0);
        let until = rig::read(CLOCK_PROCESS_CPUTIME_ID) + 30 * soon;
        while rig::read(CLOCK_PROCESS_CPUTIME_ID) < until {}
        assert_eq!((takes(Duration::ZERO, next_signal).si_signo, timer_delete(timer)), (SIGALRM, 0));
    };
    a_timerfd => hour_then(1, || ticks(timerfd(0, setting(spec(HOUR), Duration::ZERO))));
    a_timerfd_counts_what_was_not_read => {
        let fd = timerfd(TFD_TIMER_ABSTIME, setting(in_an_hour(CLOCK_MONOTONIC), HOUR));
        let mut left = zeroed();
        sleep(3 * 3600 + 600);
        assert_eq!((timerfd_gettime(fd, &mut left), left.it_value.tv_sec), (0, 3000));
        assert_eq!(takes(Duration::ZERO, || ticks(fd)), 3);
    };
    a_timerfd_that_is_set_again => {
        let fd = timerfd(0, setting(spec(HOUR / 4), HOUR / 4));
        sleep(1000);
        timerfd_settime(dup(fd), 0, &setting(spec(HOUR), Duration::ZERO), null_mut());
        hour_then(1, || ticks(fd));
    };
    a_timerfd_whose_number_is_used_again => {
        let fd = timerfd(0, setting(spec(HOUR), Duration::ZERO));
        let moved = dup(fd);
        close(fd);
        assert_eq!(timerfd_create(CLOCK_MONOTONIC, 0), fd);
        hour_then(1, || ticks(moved));
        assert_eq!(poll(&mut pollfd { fd, events: POLLIN, revents: 0 }, 1, 0), 0);
    };
}
