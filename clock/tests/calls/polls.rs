//! Waiting for descriptors.

use std::io::Write;
use std::mem::zeroed;
use std::os::fd::{AsRawFd, IntoRawFd};
use std::ptr::{null, null_mut};
use std::time::Duration;

use libc::*;

use crate::rig::*;

unsafe extern "C" {
    fn __poll_chk(fds: *mut pollfd, count: nfds_t, timeout: c_int, bytes: usize) -> c_int;
    fn __ppoll_chk(
        fds: *mut pollfd,
        count: nfds_t,
        timeout: *const timespec,
        blocked: *const sigset_t,
        bytes: usize,
    ) -> c_int;
}

/// Asserts that `wait`, for a pipe and with an hour's timeout, times out and then sees a byte on time.
fn waits(wait: impl Fn(c_int) -> c_int) {
    let (reader, mut writer) = std::io::pipe().unwrap();
    after(HOUR + HOUR / 2, move || {
        writer.write_all(b"x").unwrap();
        let _ = writer.into_raw_fd();
    });
    hour_then(0, || wait(reader.as_raw_fd()));
    assert_eq!(takes(HOUR / 2, || wait(reader.as_raw_fd())), 1);
}

fn readable(fd: c_int) -> pollfd {
    pollfd { fd, events: POLLIN, revents: 0 }
}

fn in_a_set(fd: c_int, wait: impl FnOnce(*mut fd_set) -> c_int) -> c_int {
    unsafe {
        let mut set = zeroed();
        FD_SET(fd, &mut set);
        let count = wait(&mut set);
        assert_eq!(FD_ISSET(fd, &set), count == 1);
        count
    }
}

fn in_an_epoll(fd: c_int, wait: impl FnOnce(c_int, *mut epoll_event) -> c_int) -> c_int {
    let (epoll, mut event) = (unsafe { epoll_create1(0) }, epoll_event { events: 1, u64: 0 });
    assert_eq!(unsafe { epoll_ctl(epoll, EPOLL_CTL_ADD, fd, &mut event) }, 0);
    wait(epoll, &mut event)
}

on_the_clock! {
    in_poll => waits(|fd| poll(&mut readable(fd), 1, HOUR_MS));
    in_poll_chk => waits(|fd| __poll_chk(&mut readable(fd), 1, HOUR_MS, 8));
    in_ppoll => waits(|fd| ppoll(&mut readable(fd), 1, &spec(HOUR), &all_signals()));
    in_ppoll_chk => waits(|fd| __ppoll_chk(&mut readable(fd), 1, &spec(HOUR), null(), 8));
    in_syscall_ppoll =>
        waits(|fd| syscall(SYS_ppoll, &mut readable(fd), 1_usize, &spec(HOUR), 0_usize, 8_usize) as c_int);
    in_select => waits(|fd| in_a_set(fd, |set| {
        let mut left = timeval { tv_sec: 3599, tv_usec: 1_000_000 };
        let count = select(fd + 1, set, null_mut(), null_mut(), &mut left);
        assert_eq!((left.tv_sec, left.tv_usec), (1800 * i64::from(count), 0));
        count
    }));
    in_pselect => waits(|fd| {
        in_a_set(fd, |set| pselect(fd + 1, set, null_mut(), null_mut(), &spec(HOUR), &all_signals()))
    });
    in_epoll_wait => waits(|fd| in_an_epoll(fd, |epoll, to| epoll_wait(epoll, to, 1, HOUR_MS)));
    in_epoll_pwait =>
        waits(|fd| in_an_epoll(fd, |epoll, to| epoll_pwait(epoll, to, 1, HOUR_MS, &all_signals())));
    // The library's `epoll_pwait2`, which glibc has only from 2.35 on.
    in_epoll_pwait2 => waits(|fd| in_an_epoll(fd, |epoll, to| {
        syscall(SYS_epoll_pwait2, epoll, to, 1, &spec(HOUR), 0_usize, 8_usize) as c_int
    }));
    a_zero_timeout_takes_no_time => {
        assert_eq!(takes(Duration::ZERO, || poll(null_mut(), 0, 0)), 0);
        let none = null_mut();
        assert_eq!(takes(Duration::ZERO, || select(0, none, none, none, &mut zeroed())), 0);
    };
    a_signal_ends_it => {
        catch(SIGUSR1, nothing);
        after(HOUR, || _ = kill(getpid(), SIGUSR1));
        hour_then_fails(EINTR, || poll(null_mut(), 0, 2 * HOUR_MS));
    };
}
