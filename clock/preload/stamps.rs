//! The kernel stamps packets with the host's time, which is turned here into the run's.

use core::ffi::c_int;
use core::sync::atomic::Ordering::{Acquire, Relaxed};

use crate::page::{JUMPS, UNIX_OFFSET};
use crate::process::page;
use crate::sockets::SOL_SOCKET;
use crate::time::{MICROSECOND, Time};

/// `msghdr`.
#[repr(C)]
pub struct Message {
    address_and_data: [usize; 4],
    control: *mut u8,
    control_size: usize,
    flags: c_int,
}

/// `mmsghdr`.
#[repr(C)]
pub struct Received {
    pub message: Message,
    length: u32,
}

/// `cmsghdr`.
#[repr(C)]
struct Control {
    size: usize,
    level: c_int,
    kind: c_int,
}

/// What the run's clock read when the host's read `host`, as far back as the page remembers.
fn date_at(host: i64) -> i64 {
    let page = page();
    let jumps = page.jumps.load(Acquire) as usize;
    let latest = (jumps.saturating_sub(JUMPS)..jumps).rev().map(|at| &page.history[at % JUMPS]);
    let since = latest.take_while(|[when, _]| when.load(Relaxed) > host);
    since.last().map_or(page.now(), |[_, left]| left.load(Relaxed)) + UNIX_OFFSET
}

/// # Safety
/// `stamp` must point to a `Time<UNIT>`, which need not be aligned.
unsafe fn convert<const UNIT: i64>(stamp: *mut Time<UNIT>) {
    // SAFETY: as the caller promises.
    unsafe {
        if let Some(host) = stamp.read_unaligned().nanos().filter(|&host| host > 0) {
            // The stamp was rounded down, perhaps to before the last jump.
            stamp.write_unaligned(Time::of(date_at(host.saturating_add(UNIT - 1))));
        }
    }
}

/// # Safety
/// The kernel must have filled in `message`.
pub unsafe fn restamp(message: &Message) {
    const HEADER: usize = size_of::<Control>();
    let mut at = 0;
    while at + HEADER + size_of::<Time<1>>() <= message.control_size {
        // SAFETY: a header and a time fit in what is left of the buffer.
        unsafe {
            let control = message.control.add(at).cast::<Control>().read_unaligned();
            let data = message.control.add(at + HEADER);
            match (control.level, control.kind) {
                // SO_TIMESTAMP, in its old and new forms.
                (SOL_SOCKET, 29 | 63) => convert::<MICROSECOND>(data.cast()),
                // SO_TIMESTAMPNS, and SO_TIMESTAMPING, whose first stamp is the kernel's.
                (SOL_SOCKET, 35 | 64 | 37 | 65) => convert::<1>(data.cast()),
                _ => {}
            }
            at += control.size.max(HEADER).next_multiple_of(size_of::<usize>());
        }
    }
}

/// C declares it with `...`, which on these processors passes a pointer as a plain argument does.
#[unsafe(no_mangle)]
extern "C" fn ioctl(fd: c_int, request: u64, argument: *mut u8) -> c_int {
    const SIOCGSTAMP: u32 = 0x8906;
    const SIOCGSTAMPNS: u32 = 0x8907;
    let result = glibc!(ioctl(fd, request, argument));
    // SAFETY: for these requests the kernel has just written a time there.
    unsafe {
        match (result, request as u32) {
            (0, SIOCGSTAMP) => convert::<MICROSECOND>(argument.cast()),
            (0, SIOCGSTAMPNS) => convert::<1>(argument.cast()),
            _ => {}
        }
    }
    result
}
