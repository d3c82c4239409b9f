//! Finds a process that keeps the clock still for ever.

use std::io;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use rustc_hash::FxHashMap;

use crate::census::Census;
use crate::fault::{Fault, Offence};

const PERIOD: Duration = Duration::from_millis(100);

/// It goes by processor time, so a busy or paused host accuses nobody.
pub struct SpinWatch {
    limit: Duration,
    instant: i64,
    sampled: Instant,
    /// Each process's time with its children's, and how much of that is from this instant.
    processes: FxHashMap<Pid, (Duration, Duration)>,
}

impl SpinWatch {
    pub fn new(limit: Duration) -> Self {
        Self { limit, instant: 0, sampled: Instant::now(), processes: FxHashMap::default() }
    }

    /// Stops a process that has reached the limit, so that the run can end.
    pub fn check(&mut self, now: i64, census: &mut Census) -> io::Result<Option<Fault>> {
        if std::mem::replace(&mut self.instant, now) != now {
            self.sampled = Instant::now();
            self.processes.clear();
        }
        let elapsed = self.sampled.elapsed();
        if elapsed < PERIOD {
            return Ok(None);
        }
        self.sampled = Instant::now();
        for process in census.stirred_processes()? {
            let stat = process.threads.first().and_then(|thread| thread.stat().ok());
            let total = process.used + stat.map_or(Duration::ZERO, |stat| stat.children_time());
            let (before, spent) =
                self.processes.entry(process.id).or_insert((total, Duration::ZERO));
            // A child that is reaped brings the time of its whole life.
            *spent += total.saturating_sub(std::mem::replace(before, total)).min(elapsed);
            if *spent >= self.limit {
                *spent = Duration::ZERO;
                let _ = kill(process.id, Signal::SIGSTOP);
                let offence = Offence::Spins(self.limit);
                let program = crate::program::command_line(process.id);
                return Ok(Some(Fault::Program { node: process.node, program, offence }));
            }
        }
        Ok(None)
    }
}
