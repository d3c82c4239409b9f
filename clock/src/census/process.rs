//! One process, and whether it can run.

use std::time::Duration;
use std::{fs, io};

use nix::time::{ClockId, clock_gettime};
use nix::unistd::{Pid, getpid};

use super::Index;
use super::thread::{Thread, unless_gone};

pub struct Process {
    pub id: Pid,
    /// `None` for a thread of the timekeeper's own process, which stands alone.
    pub node: Option<usize>,
    pub name: Vec<u8>,
    /// Its processor time, which is the cheapest sign that it has run.
    pub used: Duration,
    /// It has not run since its threads were all seen asleep. It may have been woken.
    pub is_unchanged: bool,
    pub threads: Vec<Thread>,
    clock: ClockId,
}

impl Process {
    pub fn new(id: Pid, node: Option<usize>) -> Self {
        // The kernel's MAKE_PROCESS_CPUCLOCK and MAKE_THREAD_CPUCLOCK, with CPUCLOCK_SCHED.
        let clock = ClockId::from_raw(!id.as_raw() << 3 | if node.is_some() { 2 } else { 6 });
        let (name, threads) = (Vec::new(), Vec::new());
        Self { id, node, name, used: Duration::ZERO, is_unchanged: false, threads, clock }
    }

    pub fn name(&self) -> String {
        self.node.map_or("lightlag".into(), |_| String::from_utf8_lossy(&self.name).into_owned())
    }

    /// Whether it has run since the last call. `None` once it is gone.
    pub fn has_run(&mut self) -> Option<bool> {
        let used = clock_gettime(self.clock).ok()?.into();
        let has_run = std::mem::replace(&mut self.used, used) != used;
        self.is_unchanged &= !has_run;
        Some(has_run)
    }

    /// Reads its threads' states, and finds those that have started or ended.
    ///
    /// A thread is in disk wait only if it has run. One that was woken has not run yet, so unless
    /// the host `is_idle`, every thread must be read.
    pub fn is_asleep(&mut self, is_idle: bool, index: &mut Index) -> io::Result<bool> {
        if self.is_unchanged && (is_idle || self.threads.iter().all(Thread::is_blocked)) {
            return Ok(true);
        }
        if let Some(is_asleep) = self.read_states(is_idle)? {
            return Ok(is_asleep);
        }
        self.list_threads(index)?;
        Ok(self.read_states(is_idle)?.unwrap_or(self.threads.is_empty()))
    }

    /// `None` if the list of threads is out of date.
    fn read_states(&mut self, is_idle: bool) -> io::Result<Option<bool>> {
        for (place, thread) in self.threads.iter().enumerate() {
            let Some(stat) = unless_gone(thread.stat())? else { return Ok(None) };
            if place == 0 {
                stat.name().clone_into(&mut self.name);
                if self.node.is_some() && stat.threads() != self.threads.len() {
                    return Ok(None);
                }
            }
            if !thread.is_asleep(&stat, is_idle) {
                return Ok(Some(false));
            }
        }
        Ok((!self.threads.is_empty()).then_some(true))
    }

    pub fn list_threads(&mut self, index: &mut Index) -> io::Result<()> {
        let Some(node) = self.node else {
            self.threads = Vec::from_iter(unless_gone(Thread::open(getpid(), self.id))?);
            return Ok(());
        };
        let ended = self.threads.extract_if(.., |thread| thread.stat().is_err());
        ended.for_each(|thread| index.remove(&thread));
        let entries = unless_gone(fs::read_dir(format!("/proc/{}/task", self.id)))?;
        let names = entries.into_iter().flatten().flatten().map(|entry| entry.file_name());
        for id in names.filter_map(|name| name.to_str()?.parse().ok()).map(Pid::from_raw) {
            if !self.threads.iter().any(|known| known.id == id)
                && let Some(thread) = unless_gone(Thread::open(self.id, id))?
            {
                index.add(node, self.id, &thread);
                self.threads.push(thread);
            }
        }
        Ok(())
    }
}
