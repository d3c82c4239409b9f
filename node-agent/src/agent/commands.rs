//! The scenario's shell commands for one node.

use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, ExitStatus};
use std::{fs, io};

use lightlag_event::{Event, Happening};
use lightlag_plan::{OrCannot, PlanTime, Window};
use lightlag_scenario::{Command, Scenario};

use crate::clock::Clock;
use crate::folders::{Folders, open_log};
use crate::{environment, process};

pub struct Commands<'a> {
    clock: Clock,
    /// In order of time, each with its log.
    waiting: VecDeque<(&'a Command, PathBuf)>,
    running: Vec<Running<'a>>,
}

struct Running<'a> {
    command: &'a Command,
    child: Child,
    /// Readable once the child has ended. Unlike SIGCHLD it leaves the stack's children alone.
    pidfd: OwnedFd,
}

impl<'a> Commands<'a> {
    /// The commands of `node` that fall in `life`.
    pub fn new(
        scenario: &'a Scenario,
        node: &lightlag_scenario::Node,
        folders: &Folders,
        clock: Clock,
        life: Window,
    ) -> Self {
        let due = |command: &&Command| {
            command.node == node.id && life.contains(command.at.max(clock.start))
        };
        let mut waiting: Vec<_> = scenario.commands.iter().filter(due).collect();
        waiting.sort_by_key(|command| command.at);
        let waiting = waiting.into_iter().map(|each| (each, folders.log(node, &each.name)));
        Self { clock, waiting: waiting.collect(), running: Vec::new() }
    }

    pub fn next_time(&self) -> Option<PlanTime> {
        self.waiting.front().map(|(command, _)| command.at.max(self.clock.start))
    }

    pub fn wakes(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.running.iter().map(|running| running.pidfd.as_fd())
    }

    pub fn start_due(&mut self, now: PlanTime) -> io::Result<()> {
        while self.next_time().is_some_and(|at| at <= now)
            && let Some((command, log)) = self.waiting.pop_front()
        {
            tracing::debug!(name = command.name, "command starts");
            let started = open_log(&log).and_then(|log| self.start(command, log));
            self.running.push(started.or_cannot(format_args!("run command `{}`", command.name))?);
        }
        Ok(())
    }

    fn start(&self, command: &'a Command, log: fs::File) -> io::Result<Running<'a>> {
        let child = environment::shell(&command.run)
            .envs(environment::of_clock(&self.clock))
            .stdout(log.try_clone()?)
            .stderr(log)
            .spawn()?;
        Ok(Running { command, pidfd: process::pidfd(child.id())?, child })
    }

    /// Reports the commands that have ended.
    pub fn reap(&mut self, now: PlanTime, events: &mut Vec<Event>) {
        self.running.retain_mut(|running| {
            let Some(status) = running.child.try_wait().transpose() else { return true };
            events.push(ended(running.command, now, status.ok()));
            false
        });
    }

    /// Whether none is left to run, and the node holds no process but its init and its agent.
    pub fn are_over(&self) -> bool {
        let is_process = |entry: &fs::DirEntry| {
            entry.file_name().to_str().is_some_and(|name| name.parse::<u32>().is_ok())
        };
        self.waiting.is_empty()
            && self.running.is_empty()
            && fs::read_dir("/proc").is_ok_and(|all| all.flatten().filter(is_process).count() <= 2)
    }

    /// Reports the commands that are about to be killed with the node.
    pub fn abandon(&mut self, now: PlanTime, events: &mut Vec<Event>) {
        self.reap(now, events);
        events.extend(self.running.drain(..).map(|running| ended(running.command, now, None)));
    }
}

fn ended(command: &Command, at: PlanTime, status: Option<ExitStatus>) -> Event {
    let (exit_code, signal) = status.map_or((None, None), |it| (it.code(), it.signal()));
    let name = command.name.as_str().into();
    Event::new(at, Happening::CommandEnded { node: command.node, name, exit_code, signal })
}
