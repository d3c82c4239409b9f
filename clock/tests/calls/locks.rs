//! Waiting for other threads and processes.

use std::mem::zeroed;
use std::os::unix::thread::JoinHandleExt;
use std::ptr::{null, null_mut};
use std::sync::mpsc;

use libc::*;

use crate::rig::*;

type Time = *const timespec;

unsafe extern "C" {
    fn cnd_timedwait(
        condition: *mut pthread_cond_t,
        mutex: *mut pthread_mutex_t,
        at: Time,
    ) -> c_int;
    fn mtx_timedlock(mutex: *mut pthread_mutex_t, at: Time) -> c_int;
    fn pthread_clockjoin_np(thread: pthread_t, result: usize, clock: clockid_t, at: Time) -> c_int;
    fn pthread_cond_clockwait(
        condition: *mut pthread_cond_t,
        mutex: *mut pthread_mutex_t,
        clock: clockid_t,
        at: Time,
    ) -> c_int;
    fn pthread_mutex_clocklock(mutex: *mut pthread_mutex_t, clock: clockid_t, at: Time) -> c_int;
    fn pthread_rwlock_clockrdlock(lock: *mut pthread_rwlock_t, clock: clockid_t, at: Time)
    -> c_int;
    fn pthread_rwlock_clockwrlock(lock: *mut pthread_rwlock_t, clock: clockid_t, at: Time)
    -> c_int;
    fn pthread_rwlock_timedrdlock(lock: *mut pthread_rwlock_t, at: Time) -> c_int;
    fn pthread_rwlock_timedwrlock(lock: *mut pthread_rwlock_t, at: Time) -> c_int;
    fn sem_clockwait(semaphore: *mut sem_t, clock: clockid_t, at: Time) -> c_int;
    fn semtimedop(set: c_int, operations: *mut sembuf, count: usize, length: Time) -> c_int;
}

const THRD_TIMEDOUT: c_int = 4;

fn date() -> timespec {
    in_an_hour(CLOCK_REALTIME)
}

fn instant() -> timespec {
    in_an_hour(CLOCK_MONOTONIC)
}

/// glibc's locks, conditions and semaphores all start as zeroes.
fn fresh<T>() -> *mut T {
    Box::into_raw(Box::new(unsafe { zeroed() }))
}

/// A lock that a thread has taken, and keeps.
fn taken<T>(take: unsafe extern "C" fn(*mut T) -> c_int) -> *mut T
where
    T: 'static,
{
    let (lock, (done, wait)) = (fresh::<T>().expose_provenance(), mpsc::channel());
    std::thread::spawn(move || {
        done.send(unsafe { take(lock as *mut T) }).unwrap();
        std::thread::sleep(100 * HOUR);
    });
    assert_eq!(wait.recv(), Ok(0));
    lock as *mut T
}

fn own_mutex() -> *mut pthread_mutex_t {
    let mutex = fresh();
    unsafe { pthread_mutex_lock(mutex) };
    mutex
}

fn sleeper() -> pthread_t {
    std::thread::spawn(|| std::thread::sleep(2 * HOUR)).into_pthread_t()
}

/// A message queue with room for one byte.
fn queue() -> mqd_t {
    let name = std::ffi::CString::new(format!("/lightlag-test-{}", std::process::id())).unwrap();
    unsafe {
        let mut sizes: mq_attr = zeroed();
        (sizes.mq_maxmsg, sizes.mq_msgsize) = (1, 1);
        let queue = mq_open(name.as_ptr(), O_RDWR | O_CREAT, 0o600, &sizes);
        mq_unlink(name.as_ptr());
        queue
    }
}

extern "C" fn sleep_a_minute(_: c_int) {
    unsafe { sleep(60) };
}

on_the_clock! {
    a_condition => hour_then(ETIMEDOUT, || pthread_cond_timedwait(fresh(), own_mutex(), &date()));
    a_monotonic_condition => {
        let (condition, kind) = (fresh(), fresh());
        pthread_condattr_setclock(kind, CLOCK_MONOTONIC);
        pthread_cond_init(condition, kind);
        hour_then(ETIMEDOUT, || pthread_cond_timedwait(condition, own_mutex(), &instant()));
    };
    a_condition_on_a_named_clock =>
        hour_then(ETIMEDOUT, || pthread_cond_clockwait(fresh(), own_mutex(), CLOCK_MONOTONIC, &instant()));
    a_c11_condition => hour_then(THRD_TIMEDOUT, || cnd_timedwait(fresh(), own_mutex(), &date()));
    a_condition_outlasts_a_handler_that_sleeps => {
        catch(SIGUSR1, sleep_a_minute);
        after(HOUR / 2, || _ = kill(getpid(), SIGUSR1));
        hour_then(ETIMEDOUT, || pthread_cond_timedwait(fresh(), own_mutex(), &date()));
    };
    a_mutex => hour_then(ETIMEDOUT, || pthread_mutex_timedlock(taken(pthread_mutex_lock), &date()));
    a_mutex_on_a_named_clock => hour_then(ETIMEDOUT, || {
        pthread_mutex_clocklock(taken(pthread_mutex_lock), CLOCK_MONOTONIC, &instant())
    });
    a_c11_mutex => hour_then(THRD_TIMEDOUT, || mtx_timedlock(taken(pthread_mutex_lock), &date()));
    a_lock_for_readers_and_writers => {
        let lock = taken(pthread_rwlock_wrlock);
        hour_then(ETIMEDOUT, || pthread_rwlock_timedrdlock(lock, &date()));
        hour_then(ETIMEDOUT, || pthread_rwlock_timedwrlock(lock, &date()));
        hour_then(ETIMEDOUT, || pthread_rwlock_clockrdlock(lock, CLOCK_MONOTONIC, &instant()));
        hour_then(ETIMEDOUT, || pthread_rwlock_clockwrlock(lock, CLOCK_MONOTONIC, &instant()));
    };
    a_thread => hour_then(ETIMEDOUT, || pthread_timedjoin_np(sleeper(), null_mut(), &date()));
    a_thread_on_a_named_clock =>
        hour_then(ETIMEDOUT, || pthread_clockjoin_np(sleeper(), 0, CLOCK_MONOTONIC, &instant()));
    a_semaphore => hour_then_fails(ETIMEDOUT, || sem_timedwait(fresh(), &date()));
    a_semaphore_on_a_named_clock =>
        hour_then_fails(ETIMEDOUT, || sem_clockwait(fresh(), CLOCK_MONOTONIC, &instant()));
    a_semaphore_that_is_posted => {
        let semaphore = fresh::<sem_t>().expose_provenance();
        after(HOUR / 2, move || _ = sem_post(semaphore as *mut sem_t));
        assert_eq!(takes(HOUR / 2, || sem_timedwait(semaphore as *mut sem_t, &date())), 0);
    };
    a_system_v_semaphore => {
        let (set, mut take) = (semget(IPC_PRIVATE, 1, 0o600), sembuf { sem_num: 0, sem_op: -1, sem_flg: 0 });
        let outcome = takes(HOUR, || (semtimedop(set, &mut take, 1, &spec(HOUR)), errno()));
        semctl(set, 0, IPC_RMID);
        assert_eq!(outcome, (-1, EAGAIN));
    };
    a_message_queue => {
        let queue = queue();
        hour_then_fails(ETIMEDOUT, || mq_timedreceive(queue, &mut 0, 1, null_mut(), &date()) as i64);
        assert_eq!(mq_timedsend(queue, &0, 1, 0, &date()), 0);
        hour_then_fails(ETIMEDOUT, || mq_timedsend(queue, &0, 1, 0, &date()));
    };
    a_signal => hour_then_fails(EAGAIN, || sigtimedwait(&all_signals(), null_mut(), &spec(HOUR)));
    a_futex => hour_then_fails(ETIMEDOUT, || syscall(SYS_futex, &0, FUTEX_WAIT, 0, &spec(HOUR)));
    a_futex_until_a_date => hour_then_fails(ETIMEDOUT, || {
        syscall(SYS_futex, &0, FUTEX_WAIT_BITSET | FUTEX_CLOCK_REALTIME, 0, &date(), null::<u32>(), -1)
    });
    a_rust_channel => {
        let (_sender, receiver) = mpsc::channel::<()>();
        hour_then(Err(mpsc::RecvTimeoutError::Timeout), || receiver.recv_timeout(HOUR));
    };
}
