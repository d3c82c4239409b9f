//! Knowing that nothing in the run can run.
//!
//! Nodes are apart, so one that was seen asleep stays so until the clock or the timekeeper's
//! process stirs it. Only stirred nodes are looked at, which keeps the cost of a jump the same in a
//! network of any size.

mod group;
mod process;
mod prompter;
mod thread;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::time::Duration;

use nix::unistd::Pid;
use rustc_hash::FxHashMap;

use self::group::Group;
pub use self::process::Process;
use self::prompter::Prompter;
pub use self::thread::{Owner, Thread, namespace_of};
use crate::clock::Sharing;
use crate::processor::{Host, switches};

/// The group of all nodes that share files.
const SHARED: usize = usize::MAX;

/// A process that counts, with its descendants, as part of a node.
pub struct Root {
    pub node: usize,
    pub process: Pid,
    pub sharing: Sharing,
}

/// Where a thread is, in the timekeeper's own numbers.
#[derive(Clone, Copy)]
pub struct Location {
    pub node: usize,
    pub process: Pid,
    pub thread: Pid,
}

/// What has been learnt of threads as they came and went.
#[derive(Default)]
pub struct Index {
    threads: FxHashMap<Owner, Location>,
    /// The node of each PID namespace.
    nodes: FxHashMap<u64, usize>,
    /// Threads whose slots are yet to be freed.
    pub ended: Vec<Owner>,
    /// The processor time of processes that have ended, by name.
    used: BTreeMap<String, Duration>,
    prompter: Prompter,
}

impl Index {
    pub fn locate(&self, owner: Owner) -> Option<Location> {
        self.threads.get(&owner).copied()
    }

    pub fn node_of(&self, namespace: u64) -> Option<usize> {
        self.nodes.get(&namespace).copied()
    }

    fn add(&mut self, node: usize, process: Pid, thread: &Thread) {
        self.threads.insert(thread.owner, Location { node, process, thread: thread.id });
        self.nodes.insert(thread.owner.namespace, node);
    }

    fn remove(&mut self, thread: &Thread) {
        if self.locate(thread.owner).is_some_and(|known| known.thread == thread.id) {
            self.threads.remove(&thread.owner);
            self.ended.push(thread.owner);
        }
    }

    /// Always `None`, as the process is no more.
    fn retire(&mut self, process: &Process) -> Option<Duration> {
        process.threads.iter().for_each(|thread| self.remove(thread));
        *self.used.entry(process.name()).or_default() += process.used;
        None
    }
}

pub struct Census {
    pub index: Index,
    host: Host,
    /// By node, or under [`SHARED`].
    groups: FxHashMap<usize, Group>,
    sharers: BTreeSet<usize>,
    /// The groups that have not been seen asleep since something may have woken them.
    stirred: BTreeSet<usize>,
    /// Processes from outside the run. While one lives, its node may wake at any time.
    visitors: Vec<Root>,
    /// The run's threads in the timekeeper's process. Any node may wake them.
    members: Group,
}

impl Census {
    pub fn new(host: Host) -> Self {
        let (index, groups, sharers, stirred, visitors, members) = Default::default();
        Self { index, host, groups, sharers, stirred, visitors, members }
    }

    pub fn watch(&mut self, root: Root) {
        if root.sharing == Sharing::Files {
            self.sharers.insert(root.node);
        }
        let process = Process::new(root.process, Some(root.node));
        self.groups.entry(self.group_of(root.node)).or_default().add(process);
        self.stir(root.node);
        if root.sharing == Sharing::Everything {
            self.visitors.push(root);
        }
    }

    pub fn stir(&mut self, node: usize) {
        self.stirred.insert(self.group_of(node));
    }

    /// Notes that this process is about to be woken.
    pub fn expect(&mut self, Location { node, process, .. }: Location) {
        let all =
            self.groups.get_mut(&self.group_of(node)).into_iter().flat_map(|it| &mut it.processes);
        all.filter(|known| known.id == process).for_each(|known| known.is_likely = true);
    }

    pub fn join(&mut self, thread: Pid) {
        self.members.add(Process::new(thread, None));
    }

    pub fn leave(&mut self, thread: Pid) {
        for member in self.members.processes.extract_if(.., |member| member.id == thread) {
            self.index.retire(&member);
        }
    }

    /// Whether nothing can run, provided that no request has come meanwhile.
    pub fn is_asleep(&mut self) -> io::Result<bool> {
        // They may have run on another processor.
        let has_visitors = !self.visitors.is_empty();
        for visitor in std::mem::take(&mut self.visitors) {
            self.stir(visitor.node);
            if self.processes_of(visitor.node).any(|process| process.id == visitor.process) {
                self.visitors.push(visitor);
            }
        }
        // Usually one or two processes account for all the time that the timekeeper was away.
        let (switches, index) = (switches()?, &mut self.index);
        let mut left = self.host.time_away(switches).filter(|_| !has_visitors).map(i128::from);
        for likely in [true, false] {
            self.members.account_for(&mut left, likely, index);
            for key in &self.stirred {
                self.groups
                    .get_mut(key)
                    .into_iter()
                    .for_each(|it| it.account_for(&mut left, likely, index));
            }
        }
        let before = switches.all;
        for key in &self.stirred {
            if let Some(group) = self.groups.get_mut(key)
                && !group.has_come_to_rest(index)?
            {
                return Ok(false);
            }
        }
        if !self.members.has_come_to_rest(index)? {
            return Ok(false);
        }
        let load = self.host.load();
        while let Some(key) = self.stirred.first() {
            if let Some(group) = self.groups.get_mut(key)
                && !group.is_asleep(&self.host, load, before, index)?
            {
                return Ok(false);
            }
            self.stirred.pop_first();
        }
        self.members.is_asleep(&self.host, load, before, index)
    }

    pub fn processes_of(&self, node: usize) -> impl Iterator<Item = &Process> {
        let all = self.groups.get(&self.group_of(node)).into_iter().flat_map(|it| &it.processes);
        all.filter(move |process| process.node == Some(node))
    }

    /// The processes that may be running, with their times brought up to date.
    pub fn stirred_processes(&mut self) -> io::Result<impl Iterator<Item = &Process>> {
        for key in &self.stirred {
            let Some(group) = self.groups.get_mut(key) else { continue };
            group.grow(&mut self.index)?;
            group.has_run(&mut self.index);
        }
        let groups = self.stirred.iter().filter_map(|key| self.groups.get(key));
        Ok(groups.flat_map(|group| &group.processes))
    }

    /// The processor time of every program that was seen, by name.
    pub fn used(&self) -> BTreeMap<String, Duration> {
        let mut used = self.index.used.clone();
        for process in self.groups.values().chain([&self.members]).flat_map(|it| &it.processes) {
            *used.entry(process.name()).or_default() += process.used;
        }
        used
    }

    fn group_of(&self, node: usize) -> usize {
        if self.sharers.contains(&node) { SHARED } else { node }
    }
}
