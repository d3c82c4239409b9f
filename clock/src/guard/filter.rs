//! The seccomp filter that stops a thread at `exec`, and at a timeout that bypasses the library.

use libc::{BPF_ABS, BPF_ALU, BPF_AND, BPF_JEQ, BPF_JGT, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
use libc::{SECCOMP_RET_ALLOW, SECCOMP_RET_ERRNO, SECCOMP_RET_USER_NOTIF, c_long, sock_filter};

/// `AUDIT_ARCH_*`. A program for any other is refused when it is executed.
const ARCHITECTURE: u32 = if cfg!(target_arch = "x86_64") { 0xC000_003E } else { 0xC000_00B7 };

/// What a system call does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It executes the path in this argument. The environment is two arguments on.
    Execute(usize),
    Wait,
    SetTimer,
}

/// When the filter stops a call, by one of its arguments.
#[derive(Clone, Copy)]
enum Test {
    Always,
    /// It points to a time, and is aligned as the library's never is.
    Pointer(u32),
    /// As `Pointer(3)`, for the operations that wait.
    Futex,
    Positive(u32),
    Zero(u32),
}

const CALLS: &[(c_long, &str, Purpose, Test)] = &[
    (libc::SYS_futex, "futex", Purpose::Wait, Test::Futex),
    (libc::SYS_ppoll, "ppoll", Purpose::Wait, Test::Pointer(2)),
    (libc::SYS_clock_nanosleep, "clock_nanosleep", Purpose::Wait, Test::Pointer(2)),
    (libc::SYS_epoll_pwait, "epoll_pwait", Purpose::Wait, Test::Positive(3)),
    (libc::SYS_pselect6, "pselect6", Purpose::Wait, Test::Pointer(4)),
    (libc::SYS_timerfd_settime, "timerfd_settime", Purpose::SetTimer, Test::Pointer(2)),
    (libc::SYS_epoll_pwait2, "epoll_pwait2", Purpose::Wait, Test::Pointer(3)),
    (libc::SYS_execve, "execve", Purpose::Execute(0), Test::Always),
    (libc::SYS_execveat, "execveat", Purpose::Execute(1), Test::Always),
    (libc::SYS_futex_waitv, "futex_waitv", Purpose::Wait, Test::Pointer(3)),
    (libc::SYS_mq_timedreceive, "mq_timedreceive", Purpose::Wait, Test::Pointer(4)),
    (libc::SYS_mq_timedsend, "mq_timedsend", Purpose::Wait, Test::Pointer(4)),
    (libc::SYS_nanosleep, "nanosleep", Purpose::Wait, Test::Pointer(0)),
    (libc::SYS_rt_sigtimedwait, "rt_sigtimedwait", Purpose::Wait, Test::Pointer(2)),
    (libc::SYS_semtimedop, "semtimedop", Purpose::Wait, Test::Pointer(3)),
    (libc::SYS_setitimer, "setitimer", Purpose::SetTimer, Test::Zero(0)),
    (libc::SYS_timer_settime, "timer_settime", Purpose::SetTimer, Test::Pointer(2)),
    #[cfg(target_arch = "x86_64")]
    (libc::SYS_alarm, "alarm", Purpose::SetTimer, Test::Positive(0)),
    #[cfg(target_arch = "x86_64")]
    (libc::SYS_epoll_wait, "epoll_wait", Purpose::Wait, Test::Positive(3)),
    #[cfg(target_arch = "x86_64")]
    (libc::SYS_poll, "poll", Purpose::Wait, Test::Positive(2)),
    #[cfg(target_arch = "x86_64")]
    (libc::SYS_select, "select", Purpose::Wait, Test::Pointer(4)),
];

/// The name and the purpose of a call that the filter stops.
pub fn describe(number: c_long) -> Option<(&'static str, Purpose)> {
    CALLS.iter().find(|call| call.0 == number).map(|&(_, name, purpose, _)| (name, purpose))
}

pub fn filter() -> Vec<sock_filter> {
    let mut filter = vec![load(4), jump(BPF_JEQ, ARCHITECTURE, 1, 0), verdict(SECCOMP_RET_ALLOW)];
    filter.push(load(0));
    for &(number, _, _, test) in CALLS {
        let mut steps = steps_of(test);
        steps.extend([SECCOMP_RET_USER_NOTIF, SECCOMP_RET_ALLOW].map(verdict));
        filter.push(jump(BPF_JEQ, number as u32, 0, steps.len() as u8));
        filter.extend(steps);
    }
    // A ring's timeouts are out of sight. Programs do without one, as on an older kernel.
    filter.push(jump(BPF_JEQ, libc::SYS_io_uring_setup as u32, 0, 1));
    filter.extend([SECCOMP_RET_ERRNO | libc::ENOSYS as u32, SECCOMP_RET_ALLOW].map(verdict));
    filter
}

/// They end at the next step to stop the call, and at the one after to allow it.
fn steps_of(test: Test) -> Vec<sock_filter> {
    let argument = |index: u32| load(16 + 8 * index);
    let and = |bits| step(BPF_ALU | BPF_AND, bits, 0, 0);
    match test {
        Test::Always => Vec::new(),
        Test::Pointer(index) => {
            vec![argument(index), jump(BPF_JEQ, 0, 3, 0), and(7), jump(BPF_JEQ, 0, 0, 1)]
        }
        Test::Futex => {
            let [wait, wait_bitset] =
                [libc::FUTEX_WAIT, libc::FUTEX_WAIT_BITSET].map(i32::cast_unsigned);
            let pointer = steps_of(Test::Pointer(3));
            let mut steps = vec![argument(1), and(0x7f), jump(BPF_JEQ, wait, 1, 0)];
            steps.push(jump(BPF_JEQ, wait_bitset, 0, pointer.len() as u8 + 1));
            steps.extend(pointer);
            steps
        }
        Test::Positive(index) => {
            vec![argument(index), jump(BPF_JEQ, 0, 2, 0), jump(BPF_JGT, i32::MAX as u32, 1, 0)]
        }
        Test::Zero(index) => vec![argument(index), jump(BPF_JEQ, 0, 0, 1)],
    }
}

fn step(code: u32, k: u32, jt: u8, jf: u8) -> sock_filter {
    sock_filter { code: code as u16, jt, jf, k }
}

/// The word at `offset` in `seccomp_data`. Of an argument, that is its low half.
fn load(offset: u32) -> sock_filter {
    step(BPF_LD | BPF_W | BPF_ABS, offset, 0, 0)
}

fn jump(test: u32, value: u32, if_so: u8, if_not: u8) -> sock_filter {
    step(BPF_JMP | test, value, if_so, if_not)
}

fn verdict(verdict: u32) -> sock_filter {
    step(BPF_RET, verdict, 0, 0)
}
