//! What happens when a slot's deadline comes.

use std::fs;
use std::io;
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::unistd::Pid;

use crate::agenda::{Entry, owner_of};
use crate::census::{Census, Location, Owner};
use crate::page::{NEVER, Page, Slot, WAKE_SIGNAL, kind};

nix::ioctl_write_ptr!(set_ticks, b'T', 0, u64);

/// The part of `siginfo_t` that a timer fills in.
#[repr(C)]
struct TimerSignal {
    signal: i32,
    error: i32,
    code: i32,
    _padding: i32,
    timer: i32,
    overrun: i32,
    value: u64,
    _rest: [u64; 12],
}

/// Nothing of the run may be running.
pub fn fire(page: &Page, entry: Entry, census: &mut Census) -> io::Result<()> {
    let slot = &page.slots[entry.slot];
    let (kind, interval) = (slot.kind.load(Acquire), slot.interval.load(Relaxed));
    // A timer may be set to have begun long ago.
    let periods = page.now().saturating_sub(entry.deadline).checked_div(interval);
    let ticks = periods.map_or(1, |periods| periods.saturating_add(1));
    let next =
        periods.map_or(NEVER, |_| entry.deadline.saturating_add(ticks.saturating_mul(interval)));
    slot.deadline.store(next, Release);
    if next != NEVER {
        page.announce(slot);
    }
    let location = census.index.locate(owner_of(slot));
    location.into_iter().for_each(|at| census.expect(at));
    let fired = match (kind, location) {
        (kind::TIMERFD, _) => {
            let timer = find_timerfd(entry, slot, location, census)?;
            if timer.is_none() || next == NEVER {
                slot.free();
            }
            timer.map_or(Ok(()), |timer| add_ticks(&timer, ticks.unsigned_abs()))
        }
        (kind::THREAD, _) if slot.target.load(Relaxed) == 1 => {
            slot.set_expired(true);
            wake_futex(&slot.timeout[0])
        }
        (kind::THREAD, Some(Location { process, thread, .. })) => {
            slot.set_expired(true);
            // SAFETY: the call takes no pointer.
            let sent = unsafe { libc::syscall(libc::SYS_tgkill, process, thread, WAKE_SIGNAL) };
            Errno::result(sent).map(drop)
        }
        (kind::ALARM, Some(at)) => nix::sys::signal::kill(at.process, nix::sys::signal::SIGALRM),
        (kind::SIGNAL, Some(at)) => send_timer_signal(slot, at.process, census),
        (kind::CALLBACK, _) => {
            slot.target.fetch_add(1, AcqRel);
            wake_futex(&slot.target)
        }
        _ => Ok(()),
    };
    match fired {
        // It was killed from outside, or has let its signals pile up.
        Err(Errno::ESRCH) => Ok(()),
        Err(Errno::EAGAIN | Errno::EINVAL) if kind == kind::SIGNAL => Ok(()),
        fired => Ok(fired?),
    }
}

fn wake_futex(word: &AtomicU32) -> nix::Result<()> {
    // SAFETY: the word is in the page, and the kernel does not write it.
    let woken = unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), libc::FUTEX_WAKE, 1) };
    Errno::result(woken).map(drop)
}

fn send_timer_signal(slot: &Slot, process: Pid, census: &Census) -> nix::Result<()> {
    let (signal, value) = (slot.target.load(Relaxed).cast_signed(), slot.value.load(Relaxed));
    let (error, code, timer, overrun) = (0, libc::SI_TIMER, 0, 0);
    let details =
        TimerSignal { signal, error, code, _padding: 0, timer, overrun, value, _rest: [0; 12] };
    let details = &raw const details;
    let sent = match slot.thread.load(Relaxed) {
        // SAFETY: `details` is as long as a `siginfo_t`, and the kernel only reads it.
        0 => unsafe { libc::syscall(libc::SYS_rt_sigqueueinfo, process, signal, details) },
        id => {
            let to = census.index.locate(Owner { id, ..owner_of(slot) }).ok_or(Errno::ESRCH)?;
            // SAFETY: as above.
            unsafe {
                libc::syscall(libc::SYS_rt_tgsigqueueinfo, process, to.thread, signal, details)
            }
        }
    };
    Errno::result(sent).map(drop)
}

/// A copy of the slot's timer, unless it has been closed.
fn find_timerfd(
    entry: Entry,
    slot: &Slot,
    setter: Option<Location>,
    census: &Census,
) -> io::Result<Option<OwnedFd>> {
    let label = (entry.slot as u64, slot.value.load(Relaxed));
    let take = |process, fd| match copy_descriptor(process, fd) {
        Ok(copy) => Ok(Some(copy).filter(|copy| label_of(copy) == Some(label))),
        Err(Errno::EBADF | Errno::ESRCH) => Ok(None),
        Err(error) => Err(error),
    };
    if let Some(setter) = setter
        && let Some(timer) = take(setter.process, slot.target.load(Relaxed).cast_signed())?
    {
        return Ok(Some(timer));
    }
    // It has been moved to another number, or passed to another process.
    for process in census.processes_of(entry.node) {
        for file in fs::read_dir(format!("/proc/{}/fd", process.id)).into_iter().flatten().flatten()
        {
            if fs::read_link(file.path()).is_ok_and(|to| to.as_os_str() == "anon_inode:[timerfd]")
                && let Some(fd) = file.file_name().to_str().and_then(|name| name.parse().ok())
                && let Some(timer) = take(process.id, fd)?
            {
                return Ok(Some(timer));
            }
        }
    }
    Ok(None)
}

pub fn copy_descriptor(process: Pid, fd: RawFd) -> nix::Result<OwnedFd> {
    // SAFETY: neither call takes a pointer, and each returns a descriptor that nothing else owns.
    unsafe {
        let own =
            |raw| Errno::result(raw).map(|raw: libc::c_long| OwnedFd::from_raw_fd(raw as RawFd));
        let handle = own(libc::syscall(libc::SYS_pidfd_open, process, 0))?;
        own(libc::syscall(libc::SYS_pidfd_getfd, handle.as_raw_fd(), fd, 0))
    }
}

/// The slot and the serial number that the library keeps in a timer's interval.
fn label_of(timer: &OwnedFd) -> Option<(u64, u64)> {
    let zero = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    let mut setting = libc::itimerspec { it_interval: zero, it_value: zero };
    // SAFETY: the kernel writes one `itimerspec`.
    Errno::result(unsafe { libc::timerfd_gettime(timer.as_raw_fd(), &raw mut setting) }).ok()?;
    Some((setting.it_interval.tv_sec as u64, setting.it_interval.tv_nsec as u64))
}

pub fn add_ticks(timer: &OwnedFd, ticks: u64) -> nix::Result<()> {
    let mut unread = [0; 8];
    if poll(&mut [PollFd::new(timer.as_fd(), PollFlags::POLLIN)], PollTimeout::ZERO)? > 0 {
        nix::unistd::read(timer, &mut unread)?;
    }
    let ticks = ticks.saturating_add(u64::from_ne_bytes(unread));
    // SAFETY: the kernel reads one `u64`.
    unsafe { set_ticks(timer.as_raw_fd(), &raw const ticks) }.map(drop)
}
