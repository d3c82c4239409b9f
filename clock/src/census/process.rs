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
        String::from_utf8_lossy(&self.name).into_owned()
    }

    /// Whether it has run since the last call. `None` once it is gone.
    pub fn has_run(&mut self) -> Option<bool> {
        let used = clock_gettime(self.clock).ok()?.into();
        let has_run = std::mem::replace(&mut self.used, used) != used;
        self.is_unchanged &= !has_run;
        Some(has_run)
    }

    /// Reads its threads' states, and finds those that have started or ended.
    pub fn is_asleep(&mut self, index: &mut Index) -> io::Result<bool> {
        let mut is_complete = !self.threads.is_empty();
        for (place, thread) in self.threads.iter().enumerate() {
            let Some(stat) = unless_gone(thread.stat())? else {
                is_complete = false;
                continue;
            };
            if place == 0 && !self.is_unchanged {
                stat.name().clone_into(&mut self.name);
                is_complete &= self.node.is_none() || stat.threads() == self.threads.len();
            }
            if stat.is_busy() {
                return Ok(false);
            }
        }
        if is_complete {
            return Ok(true);
        }
        self.list_threads(index)?;
        let mut is_asleep = true;
        for stat in self.threads.iter().filter_map(|thread| thread.stat().ok()) {
            is_asleep &= !stat.is_busy();
            if self.name.is_empty() {
                self.name = stat.name().to_owned();
            }
        }
        Ok(is_asleep)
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
