//! Sockets: their timeouts, and telling the timekeeper of TCP.
//!
//! A timeout is kept in the socket, so that it follows every copy of the descriptor, but with
//! decades added, so that the kernel never acts on it.

use core::ffi::c_int;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use crate::glibc::{EAGAIN, EINPROGRESS, EINTR, Opaque, errno, fail, keeping_errno};
use crate::page::family;
use crate::process::{page, thread_slot};
use crate::stamps::{Message, Received, restamp};
use crate::time::Timeval;
use crate::wait::interrupt_at;

pub const SOL_SOCKET: c_int = 1;
const SO_RCVTIMEO: c_int = 20;
const SO_SNDTIMEO: c_int = 21;
const ADDED_SECONDS: i64 = 1 << 31;
const TIMEVAL_SIZE: u32 = size_of::<Timeval>() as u32;

#[unsafe(no_mangle)]
extern "C" fn socket(domain: c_int, kind: c_int, protocol: c_int) -> c_int {
    const AF_INET: c_int = 2;
    const AF_INET6: c_int = 10;
    const SOCK_STREAM: c_int = 1;
    if kind & 0xf == SOCK_STREAM && matches!(domain, AF_INET | AF_INET6) {
        let slot = thread_slot();
        slot.tcp.fetch_or(if domain == AF_INET { family::IPV4 } else { family::IPV6 }, AcqRel);
        page().announce(slot);
    }
    glibc!(socket(domain, kind, protocol))
}

fn is_timeout(level: c_int, name: c_int, size: u32) -> bool {
    level == SOL_SOCKET && matches!(name, SO_RCVTIMEO | SO_SNDTIMEO) && size >= TIMEVAL_SIZE
}

#[unsafe(no_mangle)]
extern "C" fn setsockopt(
    fd: c_int,
    level: c_int,
    name: c_int,
    value: *const Timeval,
    size: u32,
) -> c_int {
    if is_timeout(level, name, size) && !value.is_null() {
        // SAFETY: this option's value is a `timeval`, though perhaps in a string of bytes.
        let mut time = unsafe { value.read_unaligned() };
        if time.nanos().is_some_and(|nanos| nanos > 0) {
            page().has_socket_timeouts.store(1, Release);
            time.seconds = time.seconds.saturating_add(ADDED_SECONDS);
            return glibc!(setsockopt(fd, level, name, &raw const time, TIMEVAL_SIZE));
        }
    }
    glibc!(setsockopt(fd, level, name, value, size))
}

#[unsafe(no_mangle)]
extern "C" fn getsockopt(
    fd: c_int,
    level: c_int,
    name: c_int,
    value: *mut Timeval,
    size: *mut u32,
) -> c_int {
    let result = glibc!(getsockopt(fd, level, name, value, size));
    // SAFETY: the kernel has just written the size, and that many bytes of the value.
    unsafe {
        if result == 0 && is_timeout(level, name, *size) {
            let time = value.read_unaligned();
            if time.seconds >= ADDED_SECONDS {
                value.write_unaligned(Timeval { seconds: time.seconds - ADDED_SECONDS, ..time });
            }
        }
    }
    result
}

/// When a call that starts now times out, if `fd` is a socket with that `option`.
fn deadline_of(fd: c_int, option: c_int) -> Option<i64> {
    if page().has_socket_timeouts.load(Acquire) == 0 {
        return None;
    }
    let (mut time, mut size) = (Timeval::of(0), TIMEVAL_SIZE);
    keeping_errno(|| getsockopt(fd, SOL_SOCKET, option, &mut time, &mut size));
    time.nanos().filter(|&nanos| nanos > 0).and(time.after_now())
}

/// Makes `call` fail with `error` when the socket's timeout has passed.
fn within<T: PartialEq + From<i8>>(
    fd: c_int,
    (option, error): (c_int, c_int),
    call: impl FnOnce() -> T,
) -> T {
    let Some(deadline) = deadline_of(fd, option) else { return call() };
    match interrupt_at(deadline, |_| call()) {
        (result, true) if result == T::from(-1) && errno() == EINTR => fail(error),
        (result, _) => result,
    }
}

const RECEIVING: (c_int, c_int) = (SO_RCVTIMEO, EAGAIN);
const SENDING: (c_int, c_int) = (SO_SNDTIMEO, EAGAIN);
const CONNECTING: (c_int, c_int) = (SO_SNDTIMEO, EINPROGRESS);

/// Replaces functions whose first argument may be a socket with a timeout.
macro_rules! on_a_socket {
    ($way:ident: $($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(fd: c_int, $($argument: $type),*) -> $result {
            within(fd, $way, || glibc!($name(fd, $($argument),*) -> $result))
        }
    )*};
}

on_a_socket! { RECEIVING:
    accept(from: Opaque, size: Opaque) -> c_int;
    accept4(from: Opaque, size: Opaque, flags: c_int) -> c_int;
    read(bytes: Opaque, count: usize) -> isize;
    readv(parts: Opaque, count: c_int) -> isize;
    recv(bytes: Opaque, count: usize, flags: c_int) -> isize;
    recvfrom(bytes: Opaque, count: usize, flags: c_int, from: Opaque, size: Opaque) -> isize;
    __read_chk(bytes: Opaque, count: usize, room: usize) -> isize;
    __recv_chk(bytes: Opaque, count: usize, room: usize, flags: c_int) -> isize;
    __recvfrom_chk(
        bytes: Opaque, count: usize, room: usize, flags: c_int, from: Opaque, size: Opaque
    ) -> isize;
}

on_a_socket! { SENDING:
    send(bytes: Opaque, count: usize, flags: c_int) -> isize;
    sendfile(file: c_int, offset: Opaque, count: usize) -> isize;
    sendfile64(file: c_int, offset: Opaque, count: usize) -> isize;
    sendmmsg(messages: Opaque, count: u32, flags: c_int) -> c_int;
    sendmsg(message: Opaque, flags: c_int) -> isize;
    sendto(bytes: Opaque, count: usize, flags: c_int, to: Opaque, size: u32) -> isize;
    write(bytes: Opaque, count: usize) -> isize;
    writev(parts: Opaque, count: c_int) -> isize;
}

on_a_socket! { CONNECTING:
    connect(to: Opaque, size: u32) -> c_int;
}

#[unsafe(no_mangle)]
extern "C" fn recvmsg(fd: c_int, message: *mut Message, flags: c_int) -> isize {
    let result = within(fd, RECEIVING, || glibc!(recvmsg(fd, message, flags) -> isize));
    if result >= 0 {
        // SAFETY: the kernel has just filled it in.
        unsafe { restamp(&*message) };
    }
    result
}

/// The kernel looks at the call's own timeout only when a message has come, so it ends no wait.
#[unsafe(no_mangle)]
extern "C" fn recvmmsg(
    fd: c_int,
    messages: *mut Received,
    count: u32,
    flags: c_int,
    timeout: Opaque,
) -> c_int {
    let result = within(fd, RECEIVING, || glibc!(recvmmsg(fd, messages, count, flags, timeout)));
    for index in 0..result.max(0) as usize {
        // SAFETY: the kernel has just filled in that many.
        unsafe { restamp(&(*messages.add(index)).message) };
    }
    result
}
