//! The process that starts nodes.
//!
//! It has one thread, so it can fork safely, and none of the orchestrator's memory or descriptors,
//! so forking is quick and stalls no link. Its nodes share one copy of the scenario. It is PID 1 of
//! a namespace that holds them all, and it exits when the orchestrator's end of its socket closes:
//! however the orchestrator ends, the kernel then kills every process of the run.

use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lightlag_node::SharedPlan;
use lightlag_plan::{NodeId, OrCannot};
use lightlag_scenario::Scenario;
use nix::sched::{CloneFlags, setns, unshare};
use nix::sys::signal::{SigHandler, Signal, signal};
use nix::sys::socket::{ControlMessage, ControlMessageOwned, MsgFlags, recvmsg, sendmsg};
use nix::unistd::{ForkResult, Pid, fork, setpgid, setsid};
use serde::{Deserialize, Serialize};

use crate::agent::ControlSocket;
pub use crate::deprecated::in_launcher::*;
use crate::folders::Folders;
use crate::isolation::{self, NodeInit};
use crate::protocol::Report;
use crate::stack::Site;

/// What all the nodes of a run start from.
#[derive(Serialize, Deserialize)]
pub struct LaunchConfig {
    /// The scenario of the run.
    pub scenario: Arc<Scenario>,
    /// Where the nodes' files go.
    pub folders: Folders,
}

/// A node's number and its count of restarts. Its two descriptors travel with it.
type Request = [[u8; 8]; 2];

/// The first thing that the orchestrator sends.
pub fn send_config(mut launcher: &UnixStream, config: &LaunchConfig) -> io::Result<()> {
    let text = serde_json::to_vec(config)?;
    launcher.write_all(&(text.len() as u64).to_le_bytes())?;
    launcher.write_all(&text)
}

/// Asks for `node` to be started in the namespace `network`, and returns the socket to its agent.
pub fn launch(
    launcher: &UnixStream,
    node: NodeId,
    restarts: u32,
    network: BorrowedFd<'_>,
) -> io::Result<UnixStream> {
    let (ours, theirs) = UnixStream::pair()?;
    let request: Request = [node.0.to_le_bytes(), u64::from(restarts).to_le_bytes()];
    let descriptors = [theirs.as_raw_fd(), network.as_raw_fd()];
    let (text, rights) =
        ([IoSlice::new(request.as_flattened())], [ControlMessage::ScmRights(&descriptors)]);
    loop {
        match sendmsg::<()>(launcher.as_raw_fd(), &text, &rights, MsgFlags::MSG_NOSIGNAL, None) {
            Err(nix::Error::EINTR) => {}
            sent => return Ok(sent.map(|_| ours)?),
        }
    }
}

/// Serves the orchestrator, whose socket is standard input. The process must have one thread.
pub fn serve() -> io::Result<()> {
    if std::process::id() != 1 {
        return Err(io::Error::other("only `lightlag run` starts this command"));
    }
    // The terminal's Ctrl-C is for the orchestrator, which stops the nodes in good order.
    leave_terminal()?;
    nix::sys::prctl::set_name(c"lightlag-nodes")?;
    // SAFETY: this process owns no descriptor above 2 yet. Those that the user's shell left open
    // must not reach the nodes; on a kernel before 5.9 the call fails and they do.
    unsafe { libc::syscall(libc::SYS_close_range, 3, u32::MAX, 0) };
    // SAFETY: no handler is installed. With this the kernel reaps the nodes' inits.
    unsafe { signal(Signal::SIGCHLD, SigHandler::SigIgn) }?;

    let orchestrator = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    nix::unistd::dup2_stdin(File::open("/dev/null")?)?;
    let config = receive_config(&orchestrator)?;
    // A node is given the epoch later, with its clock.
    let briefing = Arc::new(SharedPlan::new(Arc::clone(&config.scenario), 0));
    let prepared = prepare(&config);
    while let Some((request, control, network)) = receive_request(&orchestrator)? {
        let mut control = ControlSocket::new(control.into());
        let forked = prepared.as_ref().map_err(|error| io::Error::other(error.to_string()));
        match forked.and_then(|(own_pids, reachable)| Ok((fork_init(own_pids)?, reachable))) {
            Ok((ForkResult::Parent { .. }, _)) => {}
            Ok((ForkResult::Child, reachable)) => {
                drop(orchestrator);
                // The child keeps a reference to the plan for good. Freeing it would write to, and
                // so copy, every page that it shares with the other nodes.
                let site = site(&config, Arc::clone(&briefing), request)?;
                let folders = &config.folders;
                NodeInit { site, folders, reachable, network }.run(control);
            }
            // The orchestrator may have given the node up already.
            Err(error) => drop(control.report(&Report::Failed(error.to_string()))),
        }
    }
    Ok(())
}

/// On a virtual clock the nodes stay in the orchestrator's session. The kernel schedules a session
/// as a group, and the timekeeper can give way only to threads of its own.
fn leave_terminal() -> io::Result<()> {
    if !Path::new(isolation::CLOCK_STAGE).join(lightlag_clock::LIBRARY).exists() {
        return Ok(setsid().map(drop)?);
    }
    if let Ok(terminal) = File::open("/dev/tty") {
        // SAFETY: the request takes no argument.
        unsafe { libc::ioctl(terminal.as_raw_fd(), libc::TIOCNOTTY) };
    }
    Ok(setpgid(Pid::from_raw(0), Pid::from_raw(0))?)
}

/// Does once what is the same for every node.
fn prepare(config: &LaunchConfig) -> io::Result<(File, Vec<PathBuf>)> {
    isolation::mount_hosts(&config.scenario)?;
    // On a kernel without seccomp, only the few programs that change their user are the worse.
    let _ = isolation::excuse_changes_of_user();
    let own_pids = File::open("/proc/self/ns/pid").or_cannot("open the run's PID namespace")?;
    Ok((own_pids, isolation::reachable(&config.scenario, &config.folders)))
}

/// Forks a child that is PID 1 of a new namespace.
fn fork_init(own_pids: &File) -> io::Result<ForkResult> {
    // A process may make a PID namespace only while its children would start in its own.
    setns(own_pids, CloneFlags::CLONE_NEWPID)
        .and_then(|()| unshare(CloneFlags::CLONE_NEWPID))
        .or_cannot("make a PID namespace")?;
    // SAFETY: the launcher has one thread, so the child may do anything.
    Ok(unsafe { fork() }.or_cannot("start a process")?)
}

fn site(config: &LaunchConfig, briefing: Arc<SharedPlan>, request: Request) -> io::Result<Site> {
    let [id, restarts] = request.map(u64::from_le_bytes);
    let node = config.scenario.node(NodeId(id)).ok_or(io::ErrorKind::NotFound)?;
    let (scenario, folder) = (Arc::clone(&config.scenario), config.folders.working(node));
    Ok(Site { scenario, briefing, node: node.id, folder, restarts: restarts as u32 })
}

fn receive_config(mut orchestrator: &UnixStream) -> io::Result<LaunchConfig> {
    let mut length = [0; 8];
    orchestrator.read_exact(&mut length)?;
    let mut text = Vec::new();
    orchestrator.take(u64::from_le_bytes(length)).read_to_end(&mut text)?;
    Ok(serde_json::from_slice(&text)?)
}

/// `None` once the orchestrator has gone.
fn receive_request(orchestrator: &UnixStream) -> io::Result<Option<(Request, OwnedFd, OwnedFd)>> {
    let mut request = Request::default();
    let mut text = [IoSliceMut::new(request.as_flattened_mut())];
    let mut space = nix::cmsg_space!([RawFd; 2]);
    let flags = MsgFlags::MSG_CMSG_CLOEXEC;
    let message = recvmsg::<()>(orchestrator.as_raw_fd(), &mut text, Some(&mut space), flags)?;
    let Some(ControlMessageOwned::ScmRights(descriptors)) = message.cmsgs()?.next() else {
        return Ok(None);
    };
    // SAFETY: the kernel has just made these descriptors for this process, and nothing else has them.
    let mut owned = descriptors.into_iter().map(|raw| unsafe { OwnedFd::from_raw_fd(raw) });
    Ok(owned.next().zip(owned.next()).map(|(control, network)| (request, control, network)))
}
