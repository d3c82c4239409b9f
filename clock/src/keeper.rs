//! The thread that moves the clock: it waits until nothing can run, and wakes one sleeper.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::task::Waker;
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime};

use nix::time::{ClockId, clock_gettime};

use crate::agenda::Agenda;
use crate::census::Census;
use crate::clock::{Phase, Request, Shared, VirtualClock};
use crate::fault::Fault;
use crate::fire::fire;
use crate::guard::Guard;
use crate::page::{JUMPS, NEVER, Page};
use crate::processor::{Host, Processor, confine, switches};
use crate::spin::SpinWatch;
use crate::tcp::{Pace, Pacer};
use crate::usage::Usage;

/// While the run waits for something other than the processor, the keeper's naps grow between these.
const SHORTEST_NAP: Duration = Duration::from_micros(20);
const LONGEST_NAP: Duration = Duration::from_millis(1);

/// How a [`Timekeeper`] behaves.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The processor time that one process may use in one instant.
    pub spin_limit: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self { spin_limit: Duration::from_secs(20) }
    }
}

/// The thread that moves a run's clock. It stops when this is dropped.
pub struct Timekeeper {
    clock: VirtualClock,
    thread: Option<JoinHandle<()>>,
}

impl Timekeeper {
    /// Puts the library and its page in `folder`, which must be empty and allow programs.
    pub fn start(folder: &Path, options: Options) -> io::Result<Self> {
        let (page, processor) = (crate::files::install(folder)?, Processor::claim()?);
        let shared = Shared { page, folder: folder.into(), processor, state: Default::default() };
        let clock = VirtualClock(Arc::new(shared));
        let own = clock.clone();
        let thread =
            std::thread::Builder::new().name("timekeeper".into()).spawn(move || match confine(
                own.processor(),
            )
            .and_then(|()| Host::open())
            {
                Ok(host) => Keeper::new(&own, host, options).run(),
                Err(error) => freeze(&own, error.into()),
            })?;
        Ok(Self { clock, thread: Some(thread) })
    }

    /// Its clock.
    pub fn clock(&self) -> VirtualClock {
        self.clock.clone()
    }

    /// Stops the thread, and says where the time went.
    pub fn finish(self) -> Usage {
        let clock = self.clock();
        drop(self);
        std::mem::take(&mut clock.state().usage)
    }
}

impl Drop for Timekeeper {
    fn drop(&mut self) {
        self.clock.state().phase = Phase::Stopped;
        let _ = self.thread.take().map(JoinHandle::join);
        // They hold tasks, which hold the clock.
        let mut state = self.clock.state();
        let wakers = (std::mem::take(&mut state.alarms), state.awaits_fault.take());
        drop((state, wakers));
    }
}

fn freeze(clock: &VirtualClock, fault: Fault) {
    let mut state = clock.state();
    if state.phase == Phase::Running {
        (state.phase, state.fault) = (Phase::Frozen, Some(fault));
        state.awaits_fault.iter().for_each(Waker::wake_by_ref);
    }
}

struct Keeper<'a> {
    clock: &'a VirtualClock,
    page: &'a Page,
    census: Census,
    agenda: Agenda,
    guard: Guard,
    pacer: Pacer,
    spin: SpinWatch,
    usage: Usage,
    nap: Duration,
    /// How often it has given way since it woke a sleeper, and its count of switches last time.
    yields: u64,
    switches: Option<i64>,
}

/// What to do before the next look.
enum Next {
    Look,
    /// Let the threads that can run do so.
    Yield,
    Sleep(Duration),
    Stop,
}

impl<'a> Keeper<'a> {
    fn new(clock: &'a VirtualClock, host: Host, options: Options) -> Self {
        let (agenda, guard, pacer, usage) = Default::default();
        let (census, spin) = (Census::new(host), SpinWatch::new(options.spin_limit));
        Self {
            clock,
            page: &clock.0.page,
            census,
            agenda,
            guard,
            pacer,
            spin,
            usage,
            nap: SHORTEST_NAP,
            yields: 0,
            switches: None,
        }
    }

    fn run(mut self) {
        // Its naps are short, and the default slack is 50 µs.
        let _ = nix::sys::prctl::set_timerslack(1);
        loop {
            let outcome = self.step().and_then(|next| {
                match next {
                    Next::Look => {}
                    Next::Yield => self.give_way()?,
                    Next::Sleep(length) => drop(self.serve_guard(length)),
                    Next::Stop => return Ok(false),
                }
                Ok(true)
            });
            match outcome {
                Ok(true) => {}
                Ok(false) => break,
                Err(fault) => {
                    freeze(self.clock, fault);
                    self.serve_guard(LONGEST_NAP);
                }
            }
        }
        let mut programs: Vec<_> = self.census.used().into_iter().collect();
        programs.sort_by_key(|(_, used)| std::cmp::Reverse(*used));
        let keeping = clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map(Duration::from);
        let keeping = keeping.unwrap_or_default();
        self.clock.state().usage = Usage { programs, keeping, ..self.usage };
    }

    fn step(&mut self) -> Result<Next, Fault> {
        let (phase, is_held) = self.take_requests();
        if phase == Phase::Stopped {
            return Ok(Next::Stop);
        }
        let now = self.page.now();
        self.spin.check(now, &mut self.census)?.map_or(Ok(()), Err)?;
        self.agenda.listen(self.page);
        if !self.census.is_asleep()? {
            return Ok(Next::Yield);
        }
        if is_held || phase == Phase::Frozen {
            return Ok(Next::Sleep(self.longer_nap()));
        }
        // A thread that the guard has stopped looks asleep.
        if self.serve_guard(Duration::ZERO) {
            return Ok(Next::Yield);
        }
        let mut state = self.clock.state();
        if !state.requests.is_empty() || state.holds > 0 || self.agenda.listen(self.page) {
            return Ok(Next::Look);
        }
        self.guard.find_sleeper().map_or(Ok(()), Err)?;
        if self.page.is_full.swap(0, Acquire) != 0 {
            return Err(Fault::Full);
        }
        let pacer = &mut self.pacer;
        self.agenda
            .update(self.page, &mut self.census.index, |at, kinds| pacer.uses_tcp(at, kinds));

        let alarm = state.alarms.first_key_value().map_or(NEVER, |(key, _)| key.0);
        let entry = self.agenda.first().filter(|entry| entry.deadline < alarm);
        let deadline = entry.map_or(alarm, |entry| entry.deadline);
        if deadline > now {
            match self.pacer.pace(now, deadline, &mut self.census, &mut self.usage) {
                Pace::Wait(length) => return Ok(Next::Sleep(length)),
                Pace::To(NEVER) => return Ok(Next::Sleep(self.longer_nap())),
                Pace::To(time) => self.jump(time),
            }
            if self.page.now() < deadline {
                return Ok(Next::Look);
            }
        }
        (self.nap, self.yields, self.switches) = (SHORTEST_NAP, 0, None);
        if let Some(entry) = entry {
            drop(state);
            self.agenda.remove(entry.slot);
            self.stir(entry.node);
            fire(self.page, entry, &mut self.census)?;
        } else if let Some((_, waker)) = state.alarms.pop_first() {
            // Under the lock, so that an alarm which has been dropped can no longer ring.
            waker.wake_by_ref();
            drop(state);
        }
        Ok(Next::Yield)
    }

    /// Returns the run's phase, and whether the clock is held.
    fn take_requests(&mut self) -> (Phase, bool) {
        let mut state = self.clock.state();
        for request in state.requests.drain(..) {
            match request {
                Request::Watch(root) => self.census.watch(root),
                Request::Stir(node) => self.stir(node),
                Request::Join(thread) => self.census.join(thread),
                Request::Leave(thread) => self.census.leave(thread),
                Request::Guard(listener) => self.guard.add(listener),
            }
        }
        (state.phase, state.holds > 0)
    }

    fn stir(&mut self, node: usize) {
        self.census.stir(node);
        self.pacer.stir(node);
    }

    fn jump(&mut self, to: i64) {
        let host = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i64;
        let [when, left] = &self.page.history[self.usage.jumps as usize % JUMPS];
        when.store(host, Relaxed);
        left.store(self.page.now(), Relaxed);
        self.usage.jumps += 1;
        self.page.jumps.store(self.usage.jumps, Release);
        self.page.now.store(to, Release);
    }

    /// Yielding costs least. If nobody takes the processor, the run is waiting for something else.
    fn give_way(&mut self) -> io::Result<()> {
        std::thread::yield_now();
        self.yields += 1;
        if self.yields > 1 {
            let switches = Some(switches()?.all);
            if std::mem::replace(&mut self.switches, switches) == switches {
                let nap = self.longer_nap();
                self.serve_guard(nap);
                self.switches = None;
            } else if self.yields > 3 {
                // A parent in `vfork` does not rest until the guard has let its child go, and on a
                // busy host somebody always takes the processor.
                self.serve_guard(Duration::ZERO);
            }
        }
        Ok(())
    }

    fn longer_nap(&mut self) -> Duration {
        let longer = (self.nap + self.nap / 4).min(LONGEST_NAP);
        std::mem::replace(&mut self.nap, longer)
    }

    /// Sleeps for `length`, unless the guard has a thread to let go. Says whether it had.
    fn serve_guard(&mut self, length: Duration) -> bool {
        let on_fault = |fault| freeze(self.clock, fault);
        let Some(node) = self.guard.serve(length, &self.census.index, on_fault) else {
            return false;
        };
        node.into_iter().for_each(|node| self.stir(node));
        true
    }
}
