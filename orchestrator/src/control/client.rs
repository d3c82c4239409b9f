//! Finding a live run, and asking it something.

use std::collections::BTreeSet;
use std::io::{self, BufReader, Write};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use lightlag_plan::{OrCannot, Problem};
use nix::sys::socket::{self, AddressFamily, SockFlag, SockType, UnixAddr, sockopt};

use super::{Answer, Identity, PREFIX, Request};
use crate::exit::Failure;

const TIMEOUT: Duration = Duration::from_secs(20);

#[derive(clap::Args)]
pub struct RunArgs {
    /// Which of your runs: its results folder, process id or scenario name [default: the only one]
    #[arg(long, value_name = "RUN", global = true)]
    run: Option<String>,
}

impl RunArgs {
    /// Puts `request` to the chosen run. A refusal is the user's mistake.
    pub fn ask(&self, request: &Request) -> Result<Answer, Failure> {
        let socket = self.choose()?;
        let answer = connect(&socket).and_then(|connection| exchange(connection, request));
        match answer.or_cannot("get an answer from the run")? {
            Answer::Refused { cause, remedy } => {
                Err(Problem { remedy, ..Problem::new(cause) }.into())
            }
            answer => Ok(answer),
        }
    }

    /// For an answer of another kind than the request's.
    pub fn mismatch() -> Failure {
        Failure::testbed(Problem::new("the run is of another version of lightlag"))
    }

    fn choose(&self) -> Result<String, Failure> {
        let wanted = self.run.as_deref();
        let mut sockets = sockets().or_cannot("list the live runs")?;
        // A run that is named by number is found even if another is too busy to answer.
        let by_number = wanted.map(|wanted| format!("{PREFIX}{wanted}/"));
        if let Some(prefix) = by_number.filter(|by| sockets.iter().any(|name| name.starts_with(by)))
        {
            sockets.retain(|name| name.starts_with(&prefix));
        }
        let identify = |name: String| match exchange(connect(&name).ok()?, &Request::Identify) {
            Ok(Answer::Identity(identity)) => Some((name, identity)),
            _ => None,
        };
        let runs: Vec<_> = sockets.into_iter().filter_map(identify).collect();
        // A folder that is a run's results means that run, even if another has a scenario of that name.
        let folder = wanted.and_then(|wanted| std::fs::canonicalize(wanted).ok());
        let folder = folder.filter(|folder| runs.iter().any(|(_, run)| run.writes_to(folder)));
        let is_wanted = |(_, run): &&(_, Identity)| match (&folder, wanted) {
            (Some(folder), _) => run.writes_to(folder),
            (None, Some(wanted)) => run.scenario == wanted || run.pid.to_string() == wanted,
            (None, None) => true,
        };
        let problem = match (&runs.iter().filter(is_wanted).collect::<Vec<_>>()[..], wanted) {
            ([(name, _)], _) => return Ok(name.clone()),
            _ if runs.is_empty() => {
                Problem::new("you have no live run").remedy("start one with `lightlag run`")
            }
            ([], Some(wanted)) => choice(&format!("no live run matches `{wanted}`"), runs.iter()),
            (several, _) => choice("several runs are live", several.iter().copied()),
        };
        Err(problem.into())
    }
}

impl Identity {
    fn writes_to(&self, folder: &Path) -> bool {
        folder.to_string_lossy() == self.results
    }
}

fn choice<'a>(trouble: &str, runs: impl Iterator<Item = &'a (String, Identity)>) -> Problem {
    let lines = runs.map(|(_, run)| format!("\n  {}  {}  {}", run.pid, run.scenario, run.results));
    Problem::new(format!("{trouble}; yours are:{}", lines.collect::<String>()))
        .remedy("choose one with --run and its process id, name or results folder")
}

/// The names of all users' control sockets.
fn sockets() -> io::Result<BTreeSet<String>> {
    let table = std::fs::read("/proc/net/unix")?;
    let name = |line: &str| {
        let name = line.rsplit_once(" @")?.1;
        name.starts_with(PREFIX).then(|| name.to_owned())
    };
    Ok(String::from_utf8_lossy(&table).lines().filter_map(name).collect())
}

/// Fails unless the run is this user's own.
fn connect(name: &str) -> io::Result<UnixStream> {
    // Without blocking, since another user's socket may have a full backlog for ever.
    let flags = SockFlag::SOCK_CLOEXEC | SockFlag::SOCK_NONBLOCK;
    let connection = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
    socket::connect(connection.as_raw_fd(), &UnixAddr::new_abstract(name.as_bytes())?)?;
    let owner = socket::getsockopt(&connection, sockopt::PeerCredentials)?.uid();
    if owner != nix::unistd::geteuid().as_raw() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    Ok(connection.into())
}

fn exchange(mut connection: UnixStream, request: &Request) -> io::Result<Answer> {
    connection.set_nonblocking(false)?;
    connection.set_read_timeout(Some(TIMEOUT))?;
    connection.write_all(&serde_json::to_vec(request)?)?;
    connection.shutdown(Shutdown::Write)?;
    Ok(serde_json::from_reader(BufReader::new(connection))?)
}
