//! A node's PID 1. It isolates the node, forks the agent, reaps orphans and ends them all.

use std::fs;
use std::io::{self, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::exit;

use lightlag_plan::OrCannot;
use lightlag_scenario::Node;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sched::{CloneFlags, setns, unshare};
use nix::sys::prctl;
use nix::sys::signal::{SigHandler, SigSet, Signal, kill, signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::{ForkResult, Pid, dup2_stderr, dup2_stdout, fork, sethostname};

use super::{mounts, named};
use crate::agent::{self, ControlSocket};
use crate::folders::{Folders, open_log};
use crate::protocol::{Report, Whereabouts};
use crate::stack::Site;
use crate::{applications, environment};

/// What a fresh PID 1 needs to become a node.
pub struct NodeInit<'a> {
    pub site: Site,
    pub folders: &'a Folders,
    pub reachable: &'a [PathBuf],
    pub network: OwnedFd,
}

impl NodeInit<'_> {
    /// The process must have one thread.
    pub fn run(self, mut control: ControlSocket) -> ! {
        if let Err(error) = self.isolate_and_fork(&mut control) {
            let _ = control.report(&Report::Failed(error.to_string()));
        }
        // The kernel would kill the rest too, but only after the socket had closed, and a restart
        // must not find the old processes on its ports. In PID 1, -1 reaches this node alone, but
        // the kernel looks at every process of the host, so it is spared when none is left.
        if std::process::id() == 1
            && waitpid(None, Some(WaitPidFlag::WNOHANG)) != Err(Errno::ECHILD)
        {
            let _ = kill(Pid::from_raw(-1), Signal::SIGKILL);
            while waitpid(None, None) != Err(Errno::ECHILD) {}
        }
        exit(0)
    }

    /// Returns in both the init and the agent, when each has done its work.
    fn isolate_and_fork(self, control: &mut ControlSocket) -> io::Result<()> {
        let node = self.site.scenario.node(self.site.node).ok_or(io::ErrorKind::NotFound)?;
        let whereabouts = whereabouts().or_cannot("find the node in /proc")?;
        self.isolate(node)?;
        control.report(&Report::Isolated(whereabouts))?;
        drop(self.network);

        // SAFETY: no handler is installed. The launcher ignores the signal, which defeats `wait`.
        unsafe { signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
        let child_ended = SigSet::from(Signal::SIGCHLD);
        child_ended.thread_block()?;
        // SAFETY: this process has one thread, so the child may do anything.
        match unsafe { fork() }.or_cannot("start the node's agent")? {
            ForkResult::Child => {
                prctl::set_name(c"lightlag-agent")?;
                child_ended.thread_unblock()?;
                agent::run(self.site, self.folders, control)
            }
            ForkResult::Parent { child } => {
                prctl::set_name(c"lightlag-init")?;
                reap(child, control, &SignalFd::with_flags(&child_ended, SfdFlags::SFD_CLOEXEC)?)
            }
        }
    }

    fn isolate(&self, node: &Node) -> io::Result<()> {
        let path = self.folders.node_log(node);
        let log = open_log(&path).or_cannot(format_args!("create {}", path.display()))?;
        dup2_stdout(&log).and_then(|()| dup2_stderr(&log))?;
        let Site { scenario, folder, .. } = &self.site;
        fs::create_dir_all(folder).or_cannot(format_args!("create {}", folder.display()))?;
        named::link_into(folder, scenario, node)?;

        setns(&self.network, CloneFlags::CLONE_NEWNET).or_cannot("enter the network namespace")?;
        unshare(CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWIPC | CloneFlags::CLONE_NEWUTS)
            .or_cannot("make mount, IPC and UTS namespaces")?;
        sethostname(&node.host).or_cannot("set the host name")?;
        mounts::mount_node(self.reachable, scenario.clock)?;
        std::env::set_current_dir(folder).or_cannot(format_args!("enter {}", folder.display()))?;
        applications::install_program().or_cannot("put `lightlag` on the node's PATH")?;
        let of_node = environment::of_node(node, &scenario.folder, folder).into_iter();
        let of_node = of_node
            .chain(applications::socket_variable(node))
            .chain([applications::path_variable()]);
        for (name, value) in of_node.chain(environment::of_clock_kind(scenario.clock)) {
            // SAFETY: this process has one thread.
            unsafe { std::env::set_var(name, value) };
        }
        Ok(())
    }
}

/// Must be asked while `/proc` is still the host's.
fn whereabouts() -> io::Result<Whereabouts> {
    let pid = fs::read_link("/proc/self")?.to_string_lossy().parse().map_err(io::Error::other)?;
    Ok(Whereabouts { pid, pid_namespace: fs::metadata("/proc/self/ns/pid")?.ino() })
}

/// Reaps until the agent has ended or the orchestrator has shut its half of the socket.
fn reap(agent: Pid, control: &ControlSocket, children: &SignalFd) -> io::Result<()> {
    let hung_up = PollFlags::from_bits_retain(libc::POLLRDHUP);
    loop {
        let mut watched = [
            PollFd::new(control.as_fd(), hung_up),
            PollFd::new(children.as_fd(), PollFlags::POLLIN),
        ];
        match poll(&mut watched, PollTimeout::NONE) {
            Err(Errno::EINTR) => continue,
            polled => polled?,
        };
        if watched[0].any() != Some(false) {
            return Ok(());
        }
        children.read_signal()?;
        loop {
            match waitpid(None, Some(WaitPidFlag::WNOHANG)) {
                Ok(WaitStatus::StillAlive) => break,
                // Not reported on the socket, where the agent may have left half a message.
                Ok(WaitStatus::Signaled(pid, signal, _)) if pid == agent => {
                    let _ = writeln!(io::stderr(), "the node's agent was killed by {signal}");
                    return Ok(());
                }
                Ok(status) if status.pid() == Some(agent) => return Ok(()),
                Err(Errno::ECHILD) => return Ok(()),
                Ok(_) | Err(_) => {}
            }
        }
    }
}
