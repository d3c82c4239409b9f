//! Timers that are descriptors.
//!
//! The kernel's timer is never set; the timekeeper adds its ticks. Its interval holds its slot's
//! index and a serial number, so that every copy of the descriptor leads to the same slot.

use core::ffi::c_int;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::glibc::{EFAULT, EINVAL, fail, getpid, kernel, number, word};
use crate::page::{NEVER, SECOND, Slot, kind};
use crate::process::{adopt, claim, page, release};
use crate::time::{Marked, Setting, Timespec};
use crate::timers::{copy_of, give_back, schedule_of, set, setting_of};

/// The slot of a timer that is set. The outer `None` is for a descriptor that is no timer.
fn slot_of(fd: c_int) -> Option<Option<&'static Slot>> {
    let mut real = setting_of::<1>(None);
    let arguments = [fd as usize, word(&raw mut real), 0, 0, 0, 0];
    (kernel(number::TIMERFD_GETTIME, arguments) == 0).then(|| {
        let Timespec { seconds: index, fraction: serial } = real.interval;
        let slot = page().slots.get(index as usize)?;
        let is_its = slot.value.load(Relaxed) == serial as u64 && serial != 0;
        (is_its && slot.kind.load(Acquire) == kind::TIMERFD).then_some(slot)
    })
}

fn new_slot() -> &'static Slot {
    let slot = claim(kind::TIMERFD, getpid());
    let serial = page().serial.fetch_add(1, AcqRel) % (SECOND as u32 - 1) + 1;
    slot.value.store(serial.into(), Relaxed);
    slot
}

#[unsafe(no_mangle)]
pub extern "C" fn timerfd_settime(
    fd: c_int,
    flags: c_int,
    new: *const Setting<1>,
    old: *mut Setting<1>,
) -> c_int {
    let Some(new) = copy_of(new) else { return fail(EFAULT) };
    let Some(schedule) = schedule_of(&new, flags) else { return fail(EINVAL) };
    let Some(slot) = slot_of(fd) else { return -1 };
    give_back(old, slot);
    let mut real = setting_of::<1>(None);
    if schedule.0 == NEVER {
        slot.into_iter().for_each(release);
    } else {
        let slot = slot.unwrap_or_else(new_slot);
        let (index, serial) = (page().index_of(slot), slot.value.load(Relaxed));
        real.interval = Timespec { seconds: index as i64, fraction: serial as i64 };
        slot.target.store(fd as u32, Relaxed);
        adopt(slot, getpid());
        set(slot, schedule);
    }
    // This also forgets the ticks that have not been read.
    let real = Marked::new(real);
    kernel(number::TIMERFD_SETTIME, [fd as usize, 0, word(real.pointer()), 0, 0, 0]) as c_int
}

#[unsafe(no_mangle)]
pub extern "C" fn timerfd_gettime(fd: c_int, now: *mut Setting<1>) -> c_int {
    slot_of(fd).map_or(-1, |slot| give_back(now, slot))
}
