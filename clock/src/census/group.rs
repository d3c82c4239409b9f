//! Processes that can wake one another, and so must be seen asleep together.

use std::io;
use std::time::Duration;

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

impl Group {
    pub fn add(&mut self, process: Process) {
        if !self.processes.iter().any(|known| known.id == process.id) {
            self.processes.push(process);
            self.last_pid = None;
        }
    }

    /// Whether every process that has run is asleep again. Only those can be in disk wait.
    pub fn has_come_to_rest(&mut self, index: &mut Index) -> io::Result<bool> {
        self.all(|process| process.has_come_to_rest(index))
    }

    /// Whether, having come to rest before `load` was read, none of its threads can run.
    ///
    /// One that was woken has not run yet, so unless the host is idle every thread must be read.
    /// `switches_before` is the timekeeper's count from before it began to look.
    pub fn is_asleep(
        &mut self,
        host: &Host,
        Load { is_idle, last_pid }: Load,
        switches_before: i64,
        index: &mut Index,
    ) -> io::Result<bool> {
        let is_node = self.processes.first().is_some_and(|first| first.node.is_some());
        if is_node && (last_pid.is_none() || last_pid != self.last_pid) && self.grow(index)? {
            return Ok(false);
        }
        let is_woken = !is_idle
            && (is_node && !host.flush_packets() || !self.all(|it| it.is_still_asleep(index))?);
        // If another thread had the processor meanwhile, it must not have been one of these.
        if is_woken || switches()?.all != switches_before && (is_idle || self.has_run(index)) {
            return Ok(false);
        }
        self.last_pid = last_pid;
        Ok(true)
    }

    fn all(&mut self, mut holds: impl FnMut(&mut Process) -> io::Result<bool>) -> io::Result<bool> {
        let count = self.processes.len();
        for place in (self.busy..count).chain(0..self.busy.min(count)) {
            if !holds(&mut self.processes[place])? {
                self.busy = place;
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether any has run, or ended, since it was last asked.
    pub fn has_run(&mut self, index: &mut Index) -> bool {
        let mut any = false;
        self.processes.retain_mut(|process| {
            let ran_for = process.ran_for();
            any |= ran_for != Some(Duration::ZERO);
            ran_for.or_else(|| index.retire(process)).is_some()
        });
        any
    }

    /// Asks those that are `likely` to have run, or else the others, until `left` comes to nothing.
    pub fn account_for(&mut self, left: &mut Option<i128>, likely: bool, index: &mut Index) {
        self.processes.retain_mut(|process| {
            if *left == Some(0) || process.is_likely != likely {
                return true;
            }
            let ran_for = process.ran_for();
            *left = left.zip(ran_for).map(|(left, time)| left - time.as_nanos().cast_signed());
            ran_for.or_else(|| index.retire(process)).is_some()
        });
    }

    /// Adds the processes' new threads and children, and theirs. Says whether there were any.
    pub fn grow(&mut self, index: &mut Index) -> io::Result<bool> {
        let (before, mut place, mut has_grown) = (self.processes.len(), 0, false);
        let mut children = Vec::<Pid>::new();
        while let Some(parent) = self.processes.get_mut(place) {
            has_grown |= parent.grow(index)?;
            for thread in &parent.threads {
                unless_gone(thread.children(&mut children))?;
            }
            let node = parent.node;
            children.drain(..).for_each(|child| self.add(Process::new(child, node)));
            place += 1;
        }
        Ok(has_grown || self.processes.len() > before)
    }
}
