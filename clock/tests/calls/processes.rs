//! Processes and threads that start, end or are ended while they wait.

use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Command;
use std::ptr::{null, null_mut};
use std::time::Duration;

use libc::*;

use crate::rig::*;

fn sleep_for(seconds: &str) -> Command {
    let mut command = Command::new("sleep");
    command.arg(seconds);
    command
}

/// Forks, and returns the child's status.
fn forked(child: impl FnOnce() -> c_int) -> c_int {
    let mut status = 0;
    match unsafe { fork() } {
        0 => unsafe { _exit(child()) },
        id => assert_eq!(unsafe { waitpid(id, &mut status, 0) }, id),
    }
    status
}

fn hour_timer() -> itimerspec {
    itimerspec { it_value: spec(HOUR), it_interval: spec(Duration::ZERO) }
}

extern "C" fn sleep_an_hour(_: *mut c_void) -> *mut c_void {
    unsafe { sleep(3600) };
    null_mut()
}

on_the_clock! {
    a_program_sleeps => hour_then(true, || sleep_for("3600").status().unwrap().success());
    a_forked_child_has_its_own_deadline_and_no_alarm => {
        catch(SIGALRM, nothing);
        sleep(1);
        alarm(60);
        hour_then(0, || forked(|| sleep(3600) as c_int));
    };
    an_alarm_outlives_exec => {
        let mut command = sleep_for("7200");
        command.pre_exec(|| {
            alarm(3600);
            Ok(())
        });
        hour_then(Some(SIGALRM), || command.status().unwrap().signal());
    };
    a_posix_timer_does_not => {
        let mut command = sleep_for("7200");
        command.pre_exec(|| {
            let mut timer = null_mut();
            timer_create(CLOCK_MONOTONIC, null_mut(), &mut timer);
            timer_settime(timer, 0, &hour_timer(), null_mut());
            Ok(())
        });
        assert!(takes(2 * HOUR, || command.status().unwrap().success()));
    };
    a_timerfd_outlives_the_process_that_set_it => {
        let fd = timerfd_create(CLOCK_MONOTONIC, 0);
        assert_eq!(forked(|| timerfd_settime(fd, 0, &hour_timer(), null_mut())), 0);
        hour_then(1, || poll(&mut pollfd { fd, events: POLLIN, revents: 0 }, 1, -1));
    };
    a_stopped_process_wakes_when_it_goes_on => {
        let mut child = sleep_for("60").spawn().unwrap();
        sleep(1);
        kill(child.id() as pid_t, SIGSTOP);
        sleep(3600);
        kill(child.id() as pid_t, SIGCONT);
        assert!(takes(Duration::ZERO, || child.wait().unwrap().success()));
    };
}

/// Asserts that the clock stopped only for the test's own two sleeps.
fn leaves_no_deadline(end_a_sleeper: impl FnOnce()) {
    let outcome = inside(|| {
        end_a_sleeper();
        std::thread::sleep(2 * HOUR);
    });
    outcome.into_iter().for_each(|usage| assert_eq!(usage.unwrap().jumps, 2));
}

#[test]
fn a_killed_process_leaves_no_deadline() {
    leaves_no_deadline(|| {
        let mut child = sleep_for("3600").spawn().unwrap();
        std::thread::sleep(HOUR / 2);
        child.kill().and_then(|()| child.wait()).unwrap();
    });
}

#[test]
fn a_cancelled_thread_leaves_no_deadline() {
    leaves_no_deadline(|| unsafe {
        let (mut thread, mut result) = (0, null_mut());
        pthread_create(&mut thread, null(), sleep_an_hour, null_mut());
        sleep(1800);
        assert_eq!((pthread_cancel(thread), pthread_join(thread, &mut result)), (0, 0));
        assert_eq!(result.addr(), usize::MAX, "PTHREAD_CANCELED");
    });
}
