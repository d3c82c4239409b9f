//! Running and watching a stack's programs.

use std::fs;
use std::net::{Ipv4Addr, TcpStream};
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use lightlag_plan::{HostError, OrCannot};
use nix::poll::PollFlags;

use super::Error;
use crate::clock::{WallTime, host};
use crate::process;

/// How long a stack may take to become ready, and one of its programs to finish.
pub const TIMEOUT: Duration = Duration::from_secs(30);

/// A program that is meant to run until the node stops.
pub struct Daemon {
    name: String,
    /// `None` for one that the stack started itself.
    pub child: Option<Child>,
    /// Readable once it has ended.
    pub pidfd: OwnedFd,
}

impl Daemon {
    pub fn spawn(name: &str, command: &mut Command) -> Result<Self, Error> {
        Self::spawn_with_input(name, command, Stdio::null())
    }

    pub fn spawn_with_input(
        name: &str,
        command: &mut Command,
        input: Stdio,
    ) -> Result<Self, Error> {
        let child = spawn(name, command.stdin(input))?;
        let pidfd = process::pidfd(child.id()).or_cannot(format_args!("watch {name}"))?;
        Ok(Self { name: name.to_owned(), child: Some(child), pidfd })
    }

    /// Every running process in the node, whoever started it, named by its command line.
    pub fn running() -> impl Iterator<Item = Self> {
        fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(|entry| {
            let pid = entry.file_name().to_str()?.parse().ok()?;
            let line = fs::read(entry.path().join("cmdline")).ok()?;
            let name = String::from_utf8_lossy(&line).replace('\0', " ").trim_end().to_owned();
            let found = Self { name, child: None, pidfd: process::pidfd(pid).ok()? };
            found.is_running().then_some(found)
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    fn is_running(&self) -> bool {
        host::wait_for(self.pidfd.as_fd(), PollFlags::POLLIN, Duration::ZERO) != Ok(true)
    }

    /// Fails if it has ended. One that was found may be succeeded by another of the same name.
    pub fn check(&mut self) -> Result<(), Error> {
        if self.is_running() {
            return Ok(());
        }
        match self.child.as_mut().and_then(|child| child.wait().ok()) {
            Some(status) => return Err(Error::Ended(self.name.clone(), status)),
            None => {
                let successor = Self::running().find(|it| it.name == self.name);
                *self = successor.ok_or_else(|| Error::Died(self.name.clone()))?;
            }
        }
        Ok(())
    }
}

fn spawn(name: &str, command: &mut Command) -> Result<Child, Error> {
    tracing::debug!(?command, "starting {name}");
    Ok(command.spawn().or_cannot(format_args!("start {name}"))?)
}

/// Runs a program to its end.
pub fn status(name: &str, command: &mut Command) -> Result<ExitStatus, Error> {
    let status = process::wait(&mut spawn(name, command.stdin(Stdio::null()))?, TIMEOUT);
    let status = status.or_cannot(format_args!("wait for {name}"))?;
    status.ok_or_else(|| Error::TimedOut(format!("{name} did not finish")))
}

/// Runs a program that must succeed.
pub fn run(name: &str, command: &mut Command) -> Result<(), Error> {
    let status = status(name, command)?;
    if status.success() { Ok(()) } else { Err(Error::Failed(name.to_owned(), status)) }
}

/// The last word that a program prints for `--version`.
pub fn version(program: &Path) -> Result<String, HostError> {
    let output = Command::new(program).arg("--version").stdin(Stdio::null()).output();
    let output = output.or_cannot(format_args!("run {}", program.display()))?.stdout;
    Ok(String::from_utf8_lossy(&output).split_whitespace().last().unwrap_or("unknown").to_owned())
}

/// Connects to a port of the node's own loopback, once `daemon` listens there.
pub fn dial(daemon: &mut Daemon, port: u16) -> Result<TcpStream, Error> {
    let stream = wait_for(&format!("{} did not listen on port {port}", daemon.name), || {
        daemon.check()?;
        // A port in the ephemeral range on which nothing listens can be connected to itself.
        let is_to_other = |it: &TcpStream| it.local_addr().is_ok_and(|own| own.port() != port);
        Ok(TcpStream::connect((Ipv4Addr::LOCALHOST, port)).ok().filter(is_to_other))
    })?;
    stream.set_nodelay(true).or_cannot("set up a socket")?;
    Ok(stream)
}

/// Tries `attempt` until it gives a value, at first often and then less so. It is for a stack's
/// readiness, which no event announces.
pub fn wait_for<T>(
    complaint: &str,
    mut attempt: impl FnMut() -> Result<Option<T>, Error>,
) -> Result<T, Error> {
    let began = WallTime::now();
    loop {
        if let Some(value) = attempt()? {
            return Ok(value);
        }
        let waited = WallTime::now().since(began);
        if waited > TIMEOUT {
            return Err(Error::TimedOut(complaint.to_owned()));
        }
        let pause = (waited / 8).clamp(Duration::from_micros(200), Duration::from_millis(50));
        began.after(waited + pause).sleep();
    }
}
