//! A program with all that it starts, none of which outlives this process.

use std::fs;
use std::io::{self, PipeReader, PipeWriter};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;

use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;

use crate::interruption;

/// Nothing is written to this pipe. Its readers see its end when this process has gone.
static ALIVE: OnceLock<(PipeReader, PipeWriter)> = OnceLock::new();

/// Dropping it kills the program and its descendants.
pub struct ProcessGroup {
    pub leader: Child,
    /// A shell in the group, which kills the group if this process dies without dropping it.
    guard: Option<Child>,
}

impl ProcessGroup {
    /// A group of its own spares the program the terminal's Ctrl-C, which is ours to act on.
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        if interruption::watch().is_some() {
            // SAFETY: between fork and exec this only sets the signal mask.
            unsafe { command.pre_exec(|| Ok(interruption::signals().thread_unblock()?)) };
        }
        let pipe = io::pipe()?;
        let alive = ALIVE.get_or_init(|| pipe).0.try_clone()?;
        let mut group = Self { leader: command.process_group(0).spawn()?, guard: None };
        let mut guard = Command::new("/bin/sh");
        guard.args(["-c", "read line; kill -s KILL 0"]).process_group(group.id().as_raw());
        group.guard = Some(guard.stdin(alive).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?);
        Ok(group)
    }

    fn id(&self) -> Pid {
        Pid::from_raw(self.leader.id().cast_signed())
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        // Some, such as `timeout`, leave the group. They can be found while their parents live.
        let is_running = matches!(self.leader.try_wait(), Ok(None));
        let mut parents = Vec::from_iter(is_running.then(|| self.id()));
        while let Some(parent) = parents.pop() {
            parents.extend(children(parent));
            let _ = kill(parent, Signal::SIGKILL);
        }
        let _ = killpg(self.id(), Signal::SIGKILL);
        let _ = self.leader.wait();
        let _ = self.guard.as_mut().map(Child::wait);
    }
}

fn children(parent: Pid) -> Vec<Pid> {
    let threads = fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten();
    let lists =
        threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok());
    let all: String = lists.collect();
    all.split_whitespace().filter_map(|pid| pid.parse().ok()).map(Pid::from_raw).collect()
}
