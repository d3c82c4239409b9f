//! Waiting for other threads and processes: locks, conditions, semaphores, queues and signals.

use core::ffi::c_int;

use crate::glibc::Opaque;
use crate::time::Timespec;
use crate::wait::{Signals, timed};

/// Replaces functions whose last argument is a timeout, which `$deadline` reads.
macro_rules! ending_in_a_timeout {
    ($deadline:path: $($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name($($argument: $type,)* time: Option<&Timespec>) -> $result {
            timed(time, $deadline, |time| glibc!($name($($argument,)* time) -> $result))
        }
    )*};
}

ending_in_a_timeout! { Timespec::instant:
    cnd_timedwait(condition: Opaque, mutex: Opaque) -> c_int;
    mq_timedreceive(queue: c_int, text: Opaque, room: usize, priority: Opaque) -> isize;
    mq_timedsend(queue: c_int, text: Opaque, length: usize, priority: u32) -> c_int;
    mtx_timedlock(mutex: Opaque) -> c_int;
    pthread_clockjoin_np(thread: usize, result: Opaque, clock: c_int) -> c_int;
    pthread_cond_clockwait(condition: Opaque, mutex: Opaque, clock: c_int) -> c_int;
    pthread_mutex_clocklock(mutex: Opaque, clock: c_int) -> c_int;
    pthread_mutex_timedlock(mutex: Opaque) -> c_int;
    pthread_rwlock_clockrdlock(lock: Opaque, clock: c_int) -> c_int;
    pthread_rwlock_clockwrlock(lock: Opaque, clock: c_int) -> c_int;
    pthread_rwlock_timedrdlock(lock: Opaque) -> c_int;
    pthread_rwlock_timedwrlock(lock: Opaque) -> c_int;
    pthread_timedjoin_np(thread: usize, result: Opaque) -> c_int;
    sem_clockwait(semaphore: Opaque, clock: c_int) -> c_int;
    sem_timedwait(semaphore: Opaque) -> c_int;
}

ending_in_a_timeout! { Timespec::after_now:
    semtimedop(set: c_int, operations: Opaque, count: usize) -> c_int;
}

/// glibc has two functions of this name, and `dlsym` may find the one for an older kind of condition.
#[unsafe(no_mangle)]
extern "C" fn pthread_cond_timedwait(
    condition: Opaque,
    mutex: Opaque,
    time: Option<&Timespec>,
) -> c_int {
    pthread_cond_clockwait(condition, mutex, crate::time::CLOCK_REALTIME, time)
}

#[unsafe(no_mangle)]
extern "C" fn sigtimedwait(wanted: &u64, found: Opaque, time: Option<&Timespec>) -> c_int {
    let wanted = Signals::without_wake(wanted);
    timed(time, Timespec::after_now, |time| glibc!(sigtimedwait(&raw const wanted, found, time)))
}
