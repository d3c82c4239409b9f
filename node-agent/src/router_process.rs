//! Runs a router that is another program, for the testbed and the simulator alike.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::process::{ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::time::Duration;

use lightlag_plan::NodeId;
use lightlag_routing::{Launcher, Program, RouterError};
use lightlag_scenario::Scenario;
use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::clock::host::HostTime;
use crate::process_group::ProcessGroup;
use crate::{interruption, process};

/// The longest answer.
const MAX_LINE: usize = 1 << 20;

/// How long a program has to end by itself once its input is closed.
const GRACE: Duration = Duration::from_millis(200);

/// Starts routers' programs with `sh -c` in the scenario's folder. They share our standard error.
#[derive(Clone, Copy, Debug)]
pub struct RouterLauncher<'a>(pub &'a Scenario);

impl Launcher for RouterLauncher<'_> {
    fn launch(
        &self,
        _: NodeId,
        command: &str,
        timeout: Duration,
    ) -> Result<Box<dyn Program>, RouterError> {
        let mut shell = Command::new("sh");
        shell.args(["-c", command]).current_dir(&self.0.folder);
        match RouterProcess::spawn(shell, timeout) {
            Ok(process) => Ok(Box::new(process)),
            Err(error) => Err(RouterError(format!(
                "cannot start the router `{command}` in {}: {error}",
                self.0.folder.display()
            ))),
        }
    }

    fn nodes(&self) -> Vec<(NodeId, String)> {
        self.0.nodes.iter().map(|node| (node.id, node.name.clone())).collect()
    }

    fn neighbours(&self, node: NodeId) -> Vec<NodeId> {
        self.0.links_from(node).iter().map(|link| link.to).collect()
    }

    fn link_types(&self) -> Vec<String> {
        self.0.planned.link_types.clone()
    }
}

struct RouterProcess {
    group: ProcessGroup,
    /// `None` once it is closed.
    input: Option<ChildStdin>,
    output: ChildStdout,
    timeout: Duration,
}

impl RouterProcess {
    fn spawn(mut shell: Command, timeout: Duration) -> io::Result<Self> {
        let mut group = ProcessGroup::spawn(shell.stdin(Stdio::piped()).stdout(Stdio::piped()))?;
        let (input, output) =
            (group.leader.stdin.take(), group.leader.stdout.take().ok_or(ErrorKind::BrokenPipe)?);
        let process = Self { group, input, output, timeout };
        for pipe in process.input.iter().map(AsFd::as_fd).chain([process.output.as_fd()]) {
            fcntl(pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        }
        Ok(process)
    }

    /// Writes and reads at once, so that a program which does only one of them cannot block us.
    fn converse(&mut self, mut question: &[u8]) -> io::Result<Vec<u8>> {
        let (began, mut answer, mut chunk) = (HostTime::now(), Vec::new(), [0; 4096]);
        loop {
            let input = self.input.as_mut().ok_or(ErrorKind::BrokenPipe)?;
            if !question.is_empty() {
                question = &question[unless_blocked(input.write(question))?.unwrap_or(0)..];
            }
            let left = self.timeout.checked_sub(began.elapsed()).ok_or(ErrorKind::TimedOut)?;
            let readable = [self.output.as_fd()].into_iter().chain(interruption::watch());
            let mut watched: Vec<_> =
                readable.map(|it| PollFd::new(it, PollFlags::POLLIN)).collect();
            if !question.is_empty() {
                watched.push(PollFd::new((*input).as_fd(), PollFlags::POLLOUT));
            }
            match poll(&mut watched, PollTimeout::try_from(left).unwrap_or(PollTimeout::MAX)) {
                Ok(_) if interruption::watch().is_some() && watched[1].any() == Some(true) => {
                    return Err(ErrorKind::Interrupted.into());
                }
                Ok(_) | Err(Errno::EINTR) => {}
                Err(errno) => return Err(errno.into()),
            }
            match unless_blocked(self.output.read(&mut chunk))? {
                Some(0) => return Err(ErrorKind::BrokenPipe.into()),
                Some(length) => answer.extend(&chunk[..length]),
                None => {}
            }
            if answer.len() > MAX_LINE {
                return Err(ErrorKind::FileTooLarge.into());
            }
            if answer.ends_with(b"\n") && question.is_empty() {
                return Ok(answer);
            }
        }
    }

    /// Closes its input, and waits a little for it to end.
    fn finish(&mut self) -> Option<ExitStatus> {
        self.input = None;
        let grace = if interruption::is_pending() { Duration::ZERO } else { GRACE };
        process::wait(&mut self.group.leader, grace).ok().flatten()
    }
}

impl Program for RouterProcess {
    fn exchange(&mut self, line: &str) -> Result<String, String> {
        let answer = self.converse(line.as_bytes()).map_err(|error| match error.kind() {
            ErrorKind::TimedOut => format!(
                "did not answer within {:?}; it must write one line for each that it reads, and \
                 flush its output (if it only needs longer, raise the router's `timeout`)",
                self.timeout
            ),
            ErrorKind::FileTooLarge => format!("wrote more than {MAX_LINE} bytes for one answer"),
            ErrorKind::BrokenPipe => match self.finish() {
                Some(status) => format!("ended without answering ({status})"),
                None => "closed its standard input or output without answering".to_owned(),
            },
            _ => format!("could not be reached: {error}"),
        })?;
        Ok(String::from_utf8_lossy(&answer).into_owned())
    }
}

impl Drop for RouterProcess {
    fn drop(&mut self) {
        self.finish();
    }
}

fn unless_blocked(result: io::Result<usize>) -> io::Result<Option<usize>> {
    match result {
        Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
            Ok(None)
        }
        other => other.map(Some),
    }
}
