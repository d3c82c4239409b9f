//! Timers that send a signal or call a function. The timekeeper fires them.

use core::ffi::c_int;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::glibc::{EAGAIN, EINVAL, Opaque, fail, getpid, kernel, number, word};
use crate::page::{NEVER, SECOND, Slot, kind};
use crate::process::{claim, own_slots, page, release};
use crate::time::{MICROSECOND, Marked, Setting, Time, offset_of};
use crate::wait::Signals;

const ITIMER_REAL: c_int = 0;
const SIGALRM: u32 = 14;
const SIGEV_SIGNAL: c_int = 0;
const SIGEV_NONE: c_int = 1;
const SIGEV_THREAD: c_int = 2;
const SIGEV_THREAD_ID: c_int = 4;
/// In the count of a timer that calls a function.
const DELETED: u32 = u32::MAX;

/// The start of `sigevent`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Notice {
    value: u64,
    signal: u32,
    how: c_int,
    /// A function, or in its low half a thread.
    receiver: u64,
}

/// What is left of a timer, which is zero if it is not set.
pub fn setting_of<const UNIT: i64>(slot: Option<&Slot>) -> Setting<UNIT> {
    let left = match slot.map_or(NEVER, |slot| slot.deadline.load(Acquire)) {
        NEVER => 0,
        deadline => (deadline - page().now()).max(UNIT),
    };
    let interval = slot.map_or(0, |slot| slot.interval.load(Relaxed));
    Setting { interval: Time::of(interval), value: Time::of(left) }
}

/// A setting's deadline and interval, unless it is malformed.
pub fn schedule_of<const UNIT: i64>(setting: &Setting<UNIT>, flags: c_int) -> Option<(i64, i64)> {
    let deadline =
        if setting.value.nanos()? == 0 { NEVER } else { setting.value.deadline(flags)? };
    Some((deadline, setting.interval.nanos()?))
}

pub fn set(slot: &Slot, (deadline, interval): (i64, i64)) {
    slot.interval.store(interval, Relaxed);
    slot.deadline.store(deadline, Release);
    page().announce(slot);
}

/// `old` may be null, or the same as the new setting.
pub fn give_back<const UNIT: i64>(old: *mut Setting<UNIT>, slot: Option<&Slot>) -> c_int {
    // SAFETY: the program passed it for this.
    unsafe { old.as_mut() }.into_iter().for_each(|old| *old = setting_of(slot));
    0
}

/// A copy of a setting that the program passed.
pub fn copy_of<const UNIT: i64>(new: *const Setting<UNIT>) -> Option<Setting<UNIT>> {
    // SAFETY: it is null or a setting.
    unsafe { new.as_ref() }.copied()
}

fn alarm_slot() -> Option<&'static Slot> {
    own_slots().find(|slot| slot.kind.load(Acquire) == kind::ALARM)
}

#[unsafe(no_mangle)]
extern "C" fn setitimer(
    which: c_int,
    new: *const Setting<MICROSECOND>,
    old: *mut Setting<MICROSECOND>,
) -> c_int {
    if which != ITIMER_REAL {
        return glibc!(setitimer(which, new, old));
    }
    let schedule = copy_of(new).map_or(Some((NEVER, 0)), |new| schedule_of(&new, 0));
    let Some(schedule) = schedule else { return fail(EINVAL) };
    let slot = alarm_slot().unwrap_or_else(|| claim(kind::ALARM, getpid()));
    give_back(old, Some(slot));
    set(slot, schedule);
    0
}

#[unsafe(no_mangle)]
extern "C" fn getitimer(which: c_int, now: *mut Setting<MICROSECOND>) -> c_int {
    if which == ITIMER_REAL { give_back(now, alarm_slot()) } else { glibc!(getitimer(which, now)) }
}

/// Returns what was left of the last alarm.
fn set_alarm(value: i64, interval: i64) -> i64 {
    let mut old = setting_of(None);
    let new = Setting { interval: Time::of(interval), value: Time::of(value) };
    setitimer(ITIMER_REAL, &new, &mut old);
    old.value.nanos().unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn alarm(seconds: u32) -> u32 {
    let left = set_alarm(i64::from(seconds) * SECOND, 0);
    ((left.saturating_add(SECOND / 2) / SECOND) as u32).max((left > 0).into())
}

#[unsafe(no_mangle)]
extern "C" fn ualarm(value: u32, interval: u32) -> u32 {
    let left = set_alarm(i64::from(value) * MICROSECOND, i64::from(interval) * MICROSECOND);
    (left / MICROSECOND) as u32
}

/// Our `timer_t` is the address of a slot. Any other is glibc's, on a clock of processor time.
fn timer_slot(timer: usize) -> Option<&'static Slot> {
    let slots = &page().slots;
    slots.get(timer.checked_sub(slots.as_ptr().addr())? / size_of::<Slot>())
}

#[unsafe(no_mangle)]
extern "C" fn timer_create(clock: c_int, notice: Option<&Notice>, timer: &mut usize) -> c_int {
    if offset_of(clock).is_none() {
        return glibc!(timer_create(clock, notice, timer));
    }
    let alarm = Notice { value: 0, signal: SIGALRM, how: SIGEV_SIGNAL, receiver: 0 };
    let Notice { value, signal, how, receiver } = notice.copied().unwrap_or(alarm);
    let (kind, target, thread) = match (how, signal) {
        (SIGEV_SIGNAL, 1..=64) => (kind::SIGNAL, signal, 0),
        (SIGEV_THREAD_ID, 1..=64) => (kind::SIGNAL, signal, receiver as u32),
        (SIGEV_NONE, _) => (kind::SIGNAL, 0, 0),
        (SIGEV_THREAD, _) => (kind::CALLBACK, 0, 0),
        _ => return fail(EINVAL),
    };
    let slot = claim(kind, getpid());
    slot.value.store(value, Relaxed);
    slot.target.store(target, Relaxed);
    slot.thread.store(thread, Relaxed);
    *timer = word(slot);
    if kind == kind::CALLBACK && !start_caller(slot, receiver) {
        release(slot);
        return fail(EAGAIN);
    }
    0
}

#[unsafe(no_mangle)]
extern "C" fn timer_settime(
    timer: usize,
    flags: c_int,
    new: *const Setting<1>,
    old: *mut Setting<1>,
) -> c_int {
    let Some(new) = copy_of(new) else { return fail(EINVAL) };
    let Some(slot) = timer_slot(timer) else {
        let new = Marked::new(new);
        return glibc!(timer_settime(timer, flags, new.pointer(), old));
    };
    let Some(schedule) = schedule_of(&new, flags) else { return fail(EINVAL) };
    give_back(old, Some(slot));
    set(slot, schedule);
    0
}

#[unsafe(no_mangle)]
extern "C" fn timer_gettime(timer: usize, now: *mut Setting<1>) -> c_int {
    match timer_slot(timer) {
        None => glibc!(timer_gettime(timer, now)),
        slot => give_back(now, slot),
    }
}

/// Every expiry is delivered, as time waits for the receiver.
#[unsafe(no_mangle)]
extern "C" fn timer_getoverrun(timer: usize) -> c_int {
    if timer_slot(timer).is_some() { 0 } else { glibc!(timer_getoverrun(timer)) }
}

#[unsafe(no_mangle)]
extern "C" fn timer_delete(timer: usize) -> c_int {
    const FUTEX_WAKE: usize = 1;
    let Some(slot) = timer_slot(timer) else { return glibc!(timer_delete(timer)) };
    if !own_slots().any(|own| core::ptr::eq(own, slot)) {
        return fail(EINVAL);
    }
    if slot.kind.load(Acquire) == kind::CALLBACK {
        // Its thread frees the slot.
        set(slot, (NEVER, 0));
        slot.target.store(DELETED, Release);
        kernel(number::FUTEX, [word(&slot.target), FUTEX_WAKE, 1, 0, 0, 0]);
    } else {
        release(slot);
    }
    0
}

/// Starts the thread that calls `function` at each expiry of a timer.
fn start_caller(slot: &'static Slot, function: u64) -> bool {
    const SET_MASK: c_int = 2;
    let job = glibc!(malloc(size_of::<[usize; 2]>()) -> Option<&'static mut [usize; 2]>);
    let Some(job) = job else { return false };
    *job = [word(slot), function as usize];
    // The program's signals are not for this thread.
    let mut blocked = Signals::ALL;
    glibc!(pthread_sigmask(SET_MASK, &Signals::ALL, &raw mut blocked));
    let is_started = spawn(call_at_each_expiry as *const () as usize, word(job));
    glibc!(pthread_sigmask(SET_MASK, &raw const blocked, 0_usize));
    is_started
}

fn spawn(function: usize, argument: usize) -> bool {
    let mut thread = 0_usize;
    glibc!(pthread_create(&raw mut thread, 0_usize, function, argument)) == 0
        && glibc!(pthread_detach(thread)) == 0
}

extern "C" fn call_at_each_expiry(job: *mut [usize; 2]) -> Opaque {
    const FUTEX_WAIT: usize = 0;
    // SAFETY: `start_caller` filled it in, for this thread to free.
    let [timer, function] = unsafe { *job };
    glibc!(free(job) -> ());
    let mut seen = 0;
    while let Some(slot) = timer_slot(timer) {
        match slot.target.load(Acquire) {
            DELETED => {
                release(slot);
                break;
            }
            count if count == seen => {
                kernel(number::FUTEX, [word(&slot.target), FUTEX_WAIT, seen as usize, 0, 0, 0]);
            }
            count => {
                seen = count;
                spawn(function, slot.value.load(Relaxed) as usize);
            }
        }
    }
    core::ptr::null_mut()
}
