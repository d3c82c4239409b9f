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
    /// It is worth asking first whether it has run.
    pub is_likely: bool,
    /// It has not run since its threads were last counted.
    is_counted: bool,
    pub threads: Vec<Thread>,
    clock: ClockId,
}

impl Process {
    pub fn new(id: Pid, node: Option<usize>) -> Self {
        // The kernel's MAKE_PROCESS_CPUCLOCK and MAKE_THREAD_CPUCLOCK, with CPUCLOCK_SCHED.
        let clock = ClockId::from_raw(!id.as_raw() << 3 | if node.is_some() { 2 } else { 6 });
        let (name, used, threads) = Default::default();
        let (is_unchanged, is_likely, is_counted) = (false, true, false);
        Self { id, node, name, used, is_unchanged, is_likely, is_counted, threads, clock }
    }

    pub fn name(&self) -> String {
        self.node.map_or("lightlag".into(), |_| String::from_utf8_lossy(&self.name).into_owned())
    }

    /// How long it has run since the last call. `None` once it is gone.
    pub fn ran_for(&mut self) -> Option<Duration> {
        let used: Duration = clock_gettime(self.clock).ok()?.into();
        let ran_for = used.abs_diff(std::mem::replace(&mut self.used, used));
        self.is_likely = !ran_for.is_zero();
        self.is_unchanged &= ran_for.is_zero();
        self.is_counted &= ran_for.is_zero();
        Some(ran_for)
    }

    /// Whether none of its threads is still at work, if it has run.
    pub fn has_come_to_rest(&mut self, index: &mut Index) -> io::Result<bool> {
        if !self.is_unchanged {
            let mut states = self.read_states(index)?;
            if states.is_none() {
                self.list_threads(index)?;
                states = self.read_states(index)?;
            }
            self.is_unchanged = states.unwrap_or(self.threads.is_empty());
        }
        Ok(self.is_unchanged)
    }

    /// Whether none of its threads has been woken since it came to rest.
    pub fn is_still_asleep(&mut self, index: &mut Index) -> io::Result<bool> {
        self.is_unchanged &= self.threads.iter().all(Thread::is_blocked);
        self.has_come_to_rest(index)
    }

    /// `None` if a thread has ended, or none is known yet.
    fn read_states(&self, index: &mut Index) -> io::Result<Option<bool>> {
        for thread in &self.threads {
            match unless_gone(thread.is_asleep(&mut index.prompter))? {
                Some(true) => {}
                other => return Ok(other),
            }
        }
        Ok((!self.threads.is_empty()).then_some(true))
    }

    /// Finds the threads that it has started, and says whether there may be any.
    pub fn grow(&mut self, index: &mut Index) -> io::Result<bool> {
        if std::mem::replace(&mut self.is_counted, true) {
            return Ok(false);
        }
        let stat = self.threads.first().and_then(|first| first.stat().ok());
        stat.iter().for_each(|stat| stat.name().clone_into(&mut self.name));
        // One that has ended could make up for one that has started.
        let is_complete = stat.is_some_and(|stat| stat.threads() == self.threads.len())
            && self.threads.iter().skip(1).all(|thread| thread.stat().is_ok());
        if !is_complete {
            self.is_unchanged = false;
            self.list_threads(index)?;
        }
        Ok(!is_complete)
    }

    fn list_threads(&mut self, index: &mut Index) -> io::Result<()> {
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
