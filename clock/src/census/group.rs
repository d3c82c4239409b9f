//! Processes that can wake one another, and so must be seen asleep together.

use std::io;

use nix::unistd::Pid;

use super::Index;
use super::process::Process;
use super::thread::unless_gone;
use crate::processor::{Host, Load, switches};

#[derive(Default)]
pub struct Group {
    pub processes: Vec<Process>,
    /// As it was when the processes were last known to be all there are.
    last_pid: Option<u32>,
    /// The place of the process that was last found busy. It is the likeliest to be so again.
    busy: usize,
}

/// What the timekeeper saw of the host, and how often it had been switched out by then.
#[derive(Clone, Copy)]
pub struct Reading {
    load: Load,
    switches: i64,
}

impl Reading {
    pub fn take(host: &Host) -> io::Result<Self> {
        Ok(Self { switches: switches()?, load: host.load() })
    }
}

impl Group {
    pub fn add(&mut self, process: Process) {
        if !self.processes.iter().any(|known| known.id == process.id) {
            self.processes.push(process);
            self.last_pid = None;
        }
    }

    /// Whether there was an instant during this call at which none of its threads could run.
    pub fn is_asleep(
        &mut self,
        host: &Host,
        reading: &mut Reading,
        index: &mut Index,
    ) -> io::Result<bool> {
        let Load { is_idle, last_pid } = reading.load;
        self.has_run(index);
        let is_node = self.processes.first().is_some_and(|first| first.node.is_some());
        let may_have_grown = last_pid.is_none() || last_pid != self.last_pid;
        if is_node && may_have_grown && self.grow(index)? {
            self.has_run(index);
            // A child may have started between the list and those times.
            if self.grow(index)? {
                return Ok(false);
            }
        }
        if is_node && !is_idle && !host.flush_packets() {
            return Ok(false);
        }
        let count = self.processes.len();
        for place in (self.busy..count).chain(0..self.busy.min(count)) {
            if !self.processes[place].is_asleep(is_idle, index)? {
                self.busy = place;
                return Ok(false);
            }
        }
        // If another thread had the processor meanwhile, it must not have been one of these.
        if switches()? != reading.switches {
            *reading = Reading::take(host)?;
            let missed_a_start = !may_have_grown && reading.load.last_pid != last_pid;
            if is_idle || missed_a_start || self.has_run(index) {
                return Ok(false);
            }
        }
        self.processes.iter_mut().for_each(|process| process.is_unchanged = true);
        self.last_pid = last_pid;
        Ok(true)
    }

    /// Whether any has run, or ended, since the last call.
    pub fn has_run(&mut self, index: &mut Index) -> bool {
        let mut any = false;
        self.processes.retain_mut(|process| {
            let has_run = process.has_run();
            any |= has_run != Some(false);
            has_run.or_else(|| index.retire(process)).is_some()
        });
        any
    }

    /// Adds the processes' new children, and theirs. Says whether there were any.
    pub fn grow(&mut self, index: &mut Index) -> io::Result<bool> {
        let (before, mut place) = (self.processes.len(), 0);
        let mut children = Vec::<Pid>::new();
        while let Some(parent) = self.processes.get_mut(place) {
            if parent.threads.is_empty() {
                parent.list_threads(index)?;
            }
            for thread in &parent.threads {
                unless_gone(thread.children(&mut children))?;
            }
            let node = parent.node;
            children.drain(..).for_each(|child| self.add(Process::new(child, node)));
            place += 1;
        }
        Ok(self.processes.len() > before)
    }
}
