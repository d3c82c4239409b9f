//! Running a program inside a node, with the caller's own terminal and files.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::Command;

use lightlag_node_agent::applications;
use lightlag_node_agent::isolation::excuse_changes_of_user;
use lightlag_node_agent::protocol::Whereabouts;
use lightlag_plan::OrCannot;
use nix::sched::{CloneFlags, setns};
use nix::sys::signal::{SigSet, Signal, kill, killpg, raise};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::{Pid, getpgrp, getpid, tcgetpgrp, tcsetpgrp};

use super::Location;
use crate::exit::Failure;
use crate::host::find_program;
use crate::progress::note;

/// The user namespace comes first, since it gives the right to enter the others.
const NAMESPACES: [&str; 6] = ["user", "net", "ipc", "uts", "pid", "mnt"];
const PASSED_ON: [Signal; 4] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP, Signal::SIGQUIT];

/// Returns the program's exit status as a shell would. The process must have one thread.
pub fn run_inside(node: &Location, program: &OsString, args: &[OsString]) -> Result<i32, Failure> {
    // A shell needs a process group that it can see from inside the node. In a pipeline the
    // terminal stays with the group that it has.
    let interactive = io::stdout().is_terminal() && is_foreground(getpgrp());
    enter(node.whereabouts).or_cannot("enter the node")?;
    std::env::set_current_dir(&node.folder).or_cannot("enter the node's working folder")?;
    if let Some(processor) = node.processor {
        lightlag_clock::confine(processor).or_cannot("join the run on its processor")?;
        if let Some(found) = find_program(program).and_then(|it| lightlag_clock::obstacle(&it)) {
            note(format_args!("warning: {} keeps the host's time: {found}", program.display()));
        }
    }

    // Without SIGTTOU a process can hand over a terminal that it does not have.
    let signals = SigSet::from_iter(PASSED_ON) | Signal::SIGCHLD | Signal::SIGTTOU;
    signals.thread_block().or_cannot("block signals")?;
    let mut command = Command::new(program);
    command.args(args).envs([applications::path_variable()]).envs(node.environment.iter().cloned());
    if interactive {
        command.process_group(0);
    }
    let prepare = move || {
        if interactive {
            tcsetpgrp(io::stdin(), getpid())?;
        }
        nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?;
        Ok(signals.thread_unblock()?)
    };
    // SAFETY: this process has one thread, so the child may do anything before it executes.
    let status = match unsafe { command.pre_exec(prepare) }.spawn() {
        Ok(child) => wait_for(Pid::from_raw(child.id() as i32), &signals, interactive),
        Err(error) => {
            note(format_args!("cannot run {} in the node: {error}", program.display()));
            Ok(if error.kind() == io::ErrorKind::NotFound { 127 } else { 126 })
        }
    };
    if interactive {
        give_terminal(getpgrp());
    }
    Ok(status.or_cannot("wait for the program")?)
}

fn enter(node: Whereabouts) -> io::Result<()> {
    let mut different = Vec::new();
    for kind in NAMESPACES {
        let namespace = File::open(format!("/proc/{}/ns/{kind}", node.pid))?;
        let inode = namespace.metadata()?.ino();
        if kind == "pid" && inode != node.pid_namespace {
            return Err(io::Error::other("it has ended, or its run is in another container"));
        }
        if inode != fs::metadata(format!("/proc/self/ns/{kind}"))?.ino() {
            different.push((kind, namespace));
        }
    }
    for (kind, namespace) in different {
        if kind == "mnt" {
            // It reads /proc/self, which the node's /proc lacks. Few programs need it to succeed.
            let _ = excuse_changes_of_user();
        }
        setns(namespace, CloneFlags::empty())?;
    }
    Ok(())
}

/// Passes signals on to `child`, and stops when it stops, until it ends.
fn wait_for(child: Pid, signals: &SigSet, interactive: bool) -> nix::Result<i32> {
    loop {
        let signal = signals.wait()?;
        if PASSED_ON.contains(&signal) {
            kill(child, signal)?;
        }
        match waitpid(child, Some(WaitPidFlag::WNOHANG | WaitPidFlag::WUNTRACED))? {
            WaitStatus::Exited(_, code) => return Ok(code),
            WaitStatus::Signaled(_, signal, _) => return Ok(128 + signal as i32),
            WaitStatus::Stopped(..) if interactive => {
                give_terminal(getpgrp());
                raise(Signal::SIGTSTP)?;
                if is_foreground(getpgrp()) {
                    give_terminal(child);
                }
                killpg(child, Signal::SIGCONT)?;
            }
            _ => {}
        }
    }
}

fn is_foreground(group: Pid) -> bool {
    tcgetpgrp(io::stdin()) == Ok(group)
}

fn give_terminal(group: Pid) {
    // It fails if the terminal has hung up, and then nobody wants it.
    let _ = tcsetpgrp(io::stdin(), group);
}
