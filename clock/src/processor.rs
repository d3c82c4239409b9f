//! The one processor that a run is kept on.
//!
//! There, a wake-up is complete when the call that caused it returns, and nothing of the run can
//! have moved while the timekeeper was running.

use std::fs::File;
use std::io;
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::AsRawFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::FileExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::Duration;

use nix::errno::Errno;
use nix::sched::{CloneFlags, CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity, unshare};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::statfs::{PROC_SUPER_MAGIC, fstatfs};
use nix::unistd::Pid;

/// Beyond this many runs on every processor, a new one does not say where it is.
const MOST_RUNS: usize = 16;

/// A processor, and the name by which other runs see that it is taken.
pub struct Processor {
    pub index: usize,
    _claim: Option<UnixDatagram>,
}

impl Processor {
    /// The one with the fewest runs; of those, the one that the kernel chose for this thread.
    pub fn claim() -> io::Result<Self> {
        let (allowed, here) = (sched_getaffinity(Pid::from_raw(0))?, sched_getcpu()?);
        let all = (here..CpuSet::count()).chain(0..here);
        let all: Vec<_> = all.filter(|&index| allowed.is_set(index) == Ok(true)).collect();
        let claim = |(index, runs): (usize, usize)| {
            let name = SocketAddr::from_abstract_name(format!("lightlag-processor/{index}/{runs}"));
            Some(Self { index, _claim: Some(UnixDatagram::bind_addr(&name.ok()?).ok()?) })
        };
        let mut places = (0..MOST_RUNS).flat_map(|runs| all.iter().map(move |&at| (at, runs)));
        Ok(places.find_map(claim).unwrap_or(Self { index: here, _claim: None }))
    }
}

/// Keeps the calling thread, and all that it starts, on a run's `processor`.
pub fn confine(processor: usize) -> io::Result<()> {
    let mut only = CpuSet::new();
    only.set(processor)?;
    sched_setaffinity(Pid::from_raw(0), &only)?;
    take_turns(true);
    Ok(())
}

/// A thread that takes turns does not preempt the one that woke it, so their order repeats.
pub fn take_turns(is_on: bool) {
    let policy = if is_on { libc::SCHED_BATCH } else { libc::SCHED_OTHER };
    // SAFETY: the kernel only reads the parameter. If it refuses, only speed is lost.
    unsafe { libc::sched_setscheduler(0, policy, &libc::sched_param { sched_priority: 0 }) };
}

/// How often a thread has left its processor.
#[derive(Clone, Copy)]
pub struct Switches {
    pub all: i64,
    /// Those for which it slept, and did not just give way.
    slept: i64,
}

/// Those of the calling thread.
pub fn switches() -> io::Result<Switches> {
    let usage = getrusage(UsageWho::RUSAGE_THREAD)?;
    let slept = usage.voluntary_context_switches();
    Ok(Switches { all: slept + usage.involuntary_context_switches(), slept })
}

/// What the kernel says of the whole host.
pub struct Host {
    /// `None` in a container that shows a made-up one.
    load: Option<File>,
    echo: UdpSocket,
    /// The calling thread's `schedstat`.
    schedule: Option<File>,
    /// At the last reading: its sleeps, and its nanoseconds on the run queue.
    away: Option<(i64, u64)>,
}

/// A reading of `/proc/loadavg`.
#[derive(Clone, Copy)]
pub struct Load {
    /// No thread of the host can run but the one that asked.
    pub is_idle: bool,
    /// It changes whenever a process or a thread starts.
    pub last_pid: Option<u32>,
}

impl Host {
    /// Where it can, this moves the calling thread to a network namespace of its own.
    pub fn open() -> io::Result<Self> {
        let is_real =
            |file: &File| fstatfs(file).is_ok_and(|fs| fs.filesystem_type() == PROC_SUPER_MAGIC);
        if unshare(CloneFlags::CLONE_NEWNET).is_ok() {
            raise_loopback()?;
        }
        let echo = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        echo.connect(echo.local_addr()?)?;
        echo.set_read_timeout(Some(Duration::from_millis(100)))?;
        let load = File::open("/proc/loadavg").ok().filter(is_real);
        Ok(Self {
            load,
            echo,
            schedule: File::open("/proc/thread-self/schedstat").ok(),
            away: None,
        })
    }

    /// For how many nanoseconds others have had the processor since the last call, if that is known.
    ///
    /// The scheduler counts this and their processor time between the same instants, so the two
    /// agree exactly.
    pub fn time_away(&mut self, Switches { slept, .. }: Switches) -> Option<u64> {
        let mut text = [0; 64];
        let length = self.schedule.as_ref().and_then(|file| file.read_at(&mut text, 0).ok());
        let fields = str::from_utf8(&text[..length.unwrap_or(0)]).unwrap_or_default().split(' ');
        // A kernel that does not count gives zeroes.
        let queued =
            fields.skip(1).take(1).find_map(|it| it.parse().ok()).filter(|&it: &u64| it > 0);
        let now = queued.map(|queued| (slept, queued));
        let (slept_before, queued_before) = std::mem::replace(&mut self.away, now)?;
        queued?.checked_sub(queued_before).filter(|_| slept == slept_before)
    }

    pub fn load(&self) -> Load {
        let mut text = [0; 128];
        let length = self.load.as_ref().and_then(|file| file.read_at(&mut text, 0).ok());
        let text = str::from_utf8(&text[..length.unwrap_or(0)]).unwrap_or_default();
        let mut fields = text.split_ascii_whitespace().skip(3);
        Load {
            is_idle: fields.next().is_some_and(|threads| threads.starts_with("1/")),
            last_pid: fields.next().and_then(|pid| pid.parse().ok()),
        }
    }

    /// Whether every packet that was queued inside the kernel has reached its socket.
    ///
    /// A processor has one such queue, so a packet that is sent now comes out after them.
    pub fn flush_packets(&self) -> bool {
        self.echo.send(&[]).and_then(|_| self.echo.recv(&mut [])).is_ok()
    }
}

fn raise_loopback() -> io::Result<()> {
    let socket = UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?;
    // SAFETY: `ifreq` is plain data, and the kernel only reads it.
    Errno::result(unsafe {
        let mut request: libc::ifreq = std::mem::zeroed();
        request.ifr_name[..2].copy_from_slice(&b"lo".map(|letter| letter as libc::c_char));
        request.ifr_ifru.ifru_flags = libc::IFF_UP as libc::c_short;
        libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &raw const request)
    })?;
    Ok(())
}
