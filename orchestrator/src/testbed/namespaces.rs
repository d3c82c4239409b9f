//! Making a run's namespaces, and the launcher that fills them.
//!
//! None has a name: each lives only while a descriptor or a process holds it.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::{Child, Stdio};
use std::time::Duration;

use lightlag_clock::Timekeeper;
use lightlag_node_agent::clock::host::{self, HostTime};
use lightlag_node_agent::launcher::{self, LaunchConfig};
use lightlag_plan::{HostError, NodeId, OrCannot};
use lightlag_scenario::{ClockKind, Node};
use nix::sched::{CloneFlags, unshare};

use super::timekeeping;
use crate::host::on_own_thread;

/// How long the kernel is given to end the nodes' processes.
const TIMEOUT: Duration = Duration::from_secs(10);

/// Dropping it kills every process of every node, and waits until they are gone.
pub struct Launcher {
    process: Child,
    socket: UnixStream,
}

/// A node that has been launched and waits for the order to start its stack.
pub struct LaunchedNode {
    /// It outlives the node's restarts, and with it the node's interfaces.
    pub network: OwnedFd,
    pub agent: UnixStream,
}

impl Launcher {
    /// Also starts the virtual clock, if the scenario has one, for the launcher to hand down.
    pub fn spawn(config: &LaunchConfig) -> Result<(Self, Option<Timekeeper>), HostError> {
        let spawn = || -> io::Result<_> {
            let is_virtual = config.scenario.clock == ClockKind::Virtual;
            let keeper = is_virtual.then(|| timekeeping::start(&config.scenario)).transpose()?;
            let (socket, theirs) = UnixStream::pair()?;
            unshare(CloneFlags::CLONE_NEWPID)?;
            let mut command = crate::reexecution::command("agent");
            command.stdin(OwnedFd::from(theirs)).stdout(Stdio::null());
            let process = match &keeper {
                Some(keeper) => keeper.clock().spawn(&mut command)?,
                None => command.spawn()?,
            };
            Ok((Self { process, socket }, keeper))
        };
        let (launcher, keeper) = on_own_thread(spawn).or_cannot("start the nodes' launcher")?;
        launcher::send_config(&launcher.socket, config)
            .or_cannot("give the scenario to the nodes' launcher")?;
        Ok((launcher, keeper))
    }

    /// Launches each node as soon as it has a network namespace, so that the two overlap.
    pub fn launch_all(&self, nodes: &[Node]) -> Result<Vec<LaunchedNode>, HostError> {
        let launch = |node: &Node| {
            let network = enter_new_network()?;
            Ok(LaunchedNode { agent: self.launch(node.id, 0, &network)?, network })
        };
        on_own_thread(|| nodes.iter().map(launch).collect()).or_cannot("make the nodes' namespaces")
    }

    pub fn launch(&self, node: NodeId, restarts: u32, network: &OwnedFd) -> io::Result<UnixStream> {
        launcher::launch(&self.socket, node, restarts, network.as_fd())
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        // It is PID 1 of the run's namespace, and can be reaped only when that is empty. A stopped
        // `lightlag exec` can hold that up, hence the deadline.
        let _ = self.process.kill();
        let deadline = HostTime::now() + TIMEOUT;
        while matches!(self.process.try_wait(), Ok(None)) && HostTime::now() < deadline {
            host::sleep(Duration::from_millis(1));
        }
    }
}

fn enter_new_network() -> io::Result<OwnedFd> {
    match unshare(CloneFlags::CLONE_NEWNET) {
        Err(nix::Error::ENOSPC) => {
            Err(io::Error::other("sysctl user.max_net_namespaces is too low"))
        }
        made => made.map_err(io::Error::from),
    }?;
    Ok(File::open("/proc/thread-self/ns/net")?.into())
}
