//! How the timekeeper's own process takes part in a run.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use nix::sched::{CpuSet, sched_getaffinity, sched_setaffinity};
use nix::unistd::{Pid, gettid};

use crate::census::Root;
use crate::fault::Fault;
use crate::files::{Mapping, preloading};
use crate::guard::Listener;
use crate::processor::{self, Processor};
use crate::usage::Usage;

/// A handle on a run's clock. Times are nanoseconds on its `CLOCK_MONOTONIC`.
#[derive(Clone)]
pub struct VirtualClock(pub(crate) Arc<Shared>);

pub(crate) struct Shared {
    pub page: Mapping,
    pub folder: PathBuf,
    pub processor: Processor,
    pub state: Mutex<State>,
}

/// Time moves only while the timekeeper has this locked.
#[derive(Default)]
pub(crate) struct State {
    pub holds: usize,
    pub requests: Vec<Request>,
    pub alarms: BTreeMap<AlarmKey, Waker>,
    pub alarms_made: u64,
    pub fault: Option<Fault>,
    pub awaits_fault: Option<Waker>,
    pub phase: Phase,
    pub usage: Usage,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Running,
    /// After a fault.
    Frozen,
    /// The results are in, and faults no longer matter.
    Ending,
    Stopped,
}

pub(crate) enum Request {
    Watch(Root),
    Stir(usize),
    Join(Pid),
    Leave(Pid),
    Guard(Listener),
}

/// The deadline, the sleeper's name and a serial number: the order in which alarms go off.
pub(crate) type AlarmKey = (i64, &'static str, u64);

/// What, beside the clock and [`VirtualClock::stir`], may wake a node's processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    /// Only one another.
    Nothing,
    /// Also those of other such nodes, through a named pipe or a lock in a folder that they share.
    Files,
    /// Anything: the process came from outside the run, perhaps with a terminal.
    Everything,
}

/// Time stands still until this is dropped.
pub struct Hold(VirtualClock);

/// Its thread counts as one of the run's until this is dropped, which that thread must do.
pub struct Member {
    clock: VirtualClock,
    processors: Option<CpuSet>,
}

/// A wake-up that is to come. Dropping it cancels that.
pub struct Alarm {
    clock: VirtualClock,
    key: AlarmKey,
}

impl VirtualClock {
    /// The time.
    pub fn now(&self) -> i64 {
        self.0.page.now()
    }

    /// The processor on which the whole run is kept.
    pub fn processor(&self) -> usize {
        self.0.processor.index
    }

    /// For work that the timekeeper cannot see, such as a thread or a process that is starting.
    pub fn hold(&self) -> Hold {
        self.state().holds += 1;
        Hold(self.clone())
    }

    /// From now on, time stands still while the calling thread can run.
    pub fn join(&self) -> io::Result<Member> {
        let processors = sched_getaffinity(Pid::from_raw(0)).ok();
        processor::confine(self.processor())?;
        self.request(Request::Join(gettid()));
        Ok(Member { clock: self.clone(), processors })
    }

    /// Calls `waker` at `deadline`. Of those due together, the first `name` goes first.
    pub fn alarm(&self, deadline: i64, name: &'static str, waker: Waker) -> Alarm {
        let mut state = self.state();
        state.alarms_made += 1;
        let key = (deadline, name, state.alarms_made);
        state.alarms.insert(key, waker);
        Alarm { clock: self.clone(), key }
    }

    /// Starts a program on this clock, with all that it starts. Call [`Self::watch`] next.
    ///
    /// The calling thread is left confined as the program is, so it should be one that then ends.
    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        processor::confine(self.processor())?;
        self.request(Request::Guard(Listener::install()?));
        command.env("LD_PRELOAD", preloading(&self.0.folder)).spawn()
    }

    /// From now on, time stands still while `process` or a descendant can run.
    pub fn watch(&self, node: usize, process: u32, sharing: Sharing) {
        let process = Pid::from_raw(process.cast_signed());
        self.request(Request::Watch(Root { node, process, sharing }));
    }

    /// Call after anything that may have woken a process of `node`, such as writing it a packet.
    pub fn stir(&self, node: usize) {
        let requests = &mut self.state().requests;
        if !matches!(requests.last(), Some(&Request::Stir(last)) if last == node) {
            requests.push(Request::Stir(node));
        }
    }

    /// Why the clock has stopped, once. It stays stopped until [`Self::end`].
    pub fn take_fault(&self) -> Option<Fault> {
        self.state().fault.take()
    }

    /// Completes with what [`Self::take_fault`] gives, once that is something.
    pub async fn fault(self) -> Fault {
        let poll = |cx: &mut Context<'_>| {
            let mut state = self.state();
            state.awaits_fault = Some(cx.waker().clone());
            state.fault.take().map_or(Poll::Pending, Poll::Ready)
        };
        std::future::poll_fn(poll).await
    }

    /// Says that the run is over. Time goes on, for what must wait while it stops.
    pub fn end(&self) {
        let mut state = self.state();
        if state.phase != Phase::Stopped {
            state.phase = Phase::Ending;
        }
    }

    fn request(&self, request: Request) {
        self.state().requests.push(request);
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.0.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.0.state().holds -= 1;
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        self.clock.request(Request::Leave(gettid()));
        processor::take_turns(false);
        // If its processors have gone meanwhile, the thread keeps the one that it has.
        let _ = self.processors.map(|all| sched_setaffinity(Pid::from_raw(0), &all));
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let waker = self.clock.state().alarms.remove(&self.key);
        // Not under the lock: it may be the last of a task that has alarms of its own.
        drop(waker);
    }
}
