//! Running one case as a process of its own. A cluster's nodes do it in the same way.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use lightlag_node_agent::clock::host::{self, HostTime};
use nix::sys::prctl::set_pdeathsig;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde::{Deserialize, Serialize};
use tokio::process::{Child, Command};

use super::folder::write_whole;
use crate::exit::Exit;
use crate::results::{self, SUMMARY};

/// How long a case that is told to stop has to write its partial results.
const GRACE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Passed,
    /// It ran to its end, but an expectation failed.
    Failed,
    /// The program refused it.
    Refused,
    /// The host or the testbed failed.
    Invalid,
    Killed,
    Timeout,
    /// It has not been run to any end.
    Pending,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Refused => "refused",
            Self::Invalid => "invalid",
            Self::Killed => "killed",
            Self::Timeout => "timeout",
            Self::Pending => "pending",
        }
    }

    pub fn has_result(self) -> bool {
        matches!(self, Self::Passed | Self::Failed)
    }

    pub fn is_worth_retrying(self) -> bool {
        matches!(self, Self::Invalid | Self::Killed)
    }

    fn of(exit: ExitStatus) -> Self {
        match exit.code() {
            Some(code) if code == Exit::Success as i32 => Self::Passed,
            Some(code) if code == Exit::Unmet as i32 => Self::Failed,
            Some(code) if code == Exit::BadInput as i32 => Self::Refused,
            Some(code) if code != Exit::Interrupted as i32 => Self::Invalid,
            // It was interrupted, or a signal ended it.
            _ => Self::Killed,
        }
    }
}

/// How an attempt ended. It is written last, beside the case's folder.
#[derive(Serialize, Deserialize)]
struct Record {
    status: Status,
    wall_s: Option<f64>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Job {
    pub verb: String,
    pub scenario: PathBuf,
    pub options: Vec<String>,
    pub out: PathBuf,
    pub timeout: Option<Duration>,
}

impl Job {
    pub fn log(&self) -> PathBuf {
        self.out.with_added_extension("log")
    }

    fn record(&self) -> PathBuf {
        self.out.with_added_extension("json")
    }

    pub fn status(&self) -> Status {
        let record = fs::read(self.record()).ok().and_then(|it| serde_json::from_slice(&it).ok());
        let status = record.map_or(Status::Pending, |record: Record| record.status);
        // Removing a case's folder is the way to have it run again.
        if status.has_result() && !self.out.join(SUMMARY).exists() {
            Status::Pending
        } else {
            status
        }
    }

    pub fn has_result(&self) -> bool {
        self.status().has_result()
    }

    pub fn conclude(&self, status: Status, took: Option<Duration>) -> io::Result<()> {
        let record = Record { status, wall_s: took.as_ref().map(Duration::as_secs_f64) };
        write_whole(&self.record(), &serde_json::to_string(&record)?)
    }

    /// Removes what any earlier attempt wrote. Other files in the case's folder stay.
    pub fn clear(&self) -> io::Result<()> {
        let removals = [
            fs::remove_file(self.record()),
            fs::remove_file(self.log()),
            results::clear(&self.out),
        ];
        let mut errors = removals.into_iter().filter_map(Result::err);
        errors.find(|error| error.kind() != ErrorKind::NotFound).map_or(Ok(()), Err)
    }

    /// Runs the case once. If `stop` comes first, the case is ended and stays pending.
    pub async fn attempt(&self, stop: impl Future<Output = ()>) -> io::Result<Status> {
        self.clear()?;
        self.set_aside()?;
        let (started, mut child) = (HostTime::now(), self.spawn()?);
        let status = tokio::select! {
            exit = child.wait() => Status::of(exit?),
            () = host::delay(self.timeout.unwrap_or(Duration::MAX)) => Status::Timeout,
            () = stop => Status::Pending,
        };
        end(&mut child).await?;
        if status != Status::Pending {
            self.conclude(status, Some(started.elapsed()))?;
        }
        Ok(status)
    }

    /// A case needs an empty folder, so one that holds anything else is renamed to `CASE.kept-N`.
    fn set_aside(&self) -> io::Result<()> {
        let mut names = (1..).map(|number| self.out.with_added_extension(format!("kept-{number}")));
        match names
            .find(|name| name.symlink_metadata().is_err())
            .map(|name| fs::rename(&self.out, name))
        {
            Some(Err(error)) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }

    fn spawn(&self) -> io::Result<Child> {
        let log = results::create_file(&self.log())?;
        let mut command = Command::from(crate::reexecution::command(&self.verb));
        command.arg(&self.scenario).args(&self.options);
        command.arg("--out").arg(&self.out);
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        // In a group of its own, the case does not get the terminal's Ctrl-C; the sweep stops it.
        command.process_group(0).kill_on_drop(true);
        // SAFETY: between fork and exec this makes one system call, and neither allocates nor locks.
        unsafe { command.pre_exec(|| Ok(set_pdeathsig(Signal::SIGKILL)?)) };
        command.spawn()
    }
}

async fn end(child: &mut Child) -> io::Result<()> {
    // A child that has been waited for has no id.
    let Some(id) = child.id() else { return Ok(()) };
    kill(Pid::from_raw(id.cast_signed()), Signal::SIGTERM)?;
    match host::timeout(GRACE, child.wait()).await {
        Ok(exit) => exit.map(drop),
        Err(_) => child.kill().await,
    }
}
