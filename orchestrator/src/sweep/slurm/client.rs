//! Slurm's commands.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::process::Stdio;

use lightlag_plan::Problem;
use tokio::process::Command;

pub const JOB_NAME: &str = "lightlag-sweep";
/// Slurm's own default.
const USUAL_ARRAY_SIZE: usize = 1001;

async fn call(program: &str, arguments: &[impl AsRef<OsStr>]) -> Result<String, Problem> {
    let mut command = Command::new(program);
    // Ctrl-C must not end a submission half-way, or its job could not be cancelled.
    command.args(arguments).stdin(Stdio::null()).process_group(0).kill_on_drop(true);
    // These would filter the queue, and hide a job that is still there.
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("SQUEUE_"))
    {
        command.env_remove(name);
    }
    let output = command.output().await.map_err(|error| match error.kind() {
        ErrorKind::NotFound => Problem::new(format!("Slurm's `{program}` is not on the PATH"))
            .remedy("start the sweep on one of the cluster's login nodes"),
        _ => Problem::new(format!("cannot run `{program}`: {error}")),
    })?;
    if !output.status.success() {
        let complaint = String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; ");
        return Err(Problem::new(format!("`{program}` failed: {complaint}")));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// How many tasks one array may have.
pub async fn array_limit() -> Result<usize, Problem> {
    let config = call("scontrol", &["show", "config"]).await?;
    let number_after = |name: &str| {
        let value = config.split_once(name)?.1.trim_start_matches([' ', '=']);
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let size = number_after("MaxArraySize").unwrap_or(USUAL_ARRAY_SIZE);
    match size.min(number_after("max_array_tasks").unwrap_or(size)) {
        0 => Err(Problem::new("this cluster does not allow job arrays")),
        limit => Ok(limit),
    }
}

/// A job array.
pub struct JobId {
    pub number: u64,
    /// Set if it went to another cluster than the default.
    cluster: Option<String>,
}

impl JobId {
    /// From `123` or `123;cluster`, as `sbatch --parsable` prints it.
    pub fn parse(text: &str) -> Option<Self> {
        let mut parts = text.lines().last()?.trim().split(';');
        Some(Self { number: parts.next()?.parse().ok()?, cluster: parts.next().map(String::from) })
    }

    /// Runs `program` on this job. It is selected by name too, since Slurm reuses job numbers.
    async fn call(&self, program: &str, arguments: &[&str]) -> Result<String, Problem> {
        let cluster = self.cluster.iter().map(|cluster| format!("--clusters={cluster}"));
        let selection = cluster.chain([format!("--name={JOB_NAME}")]);
        let all: Vec<_> = selection.chain(arguments.iter().map(|it| it.to_string())).collect();
        call(program, &all).await
    }

    /// Whether any task is still waiting, running or ending.
    pub async fn is_queued(&self) -> Result<bool, Problem> {
        let jobs = format!("--jobs={}", self.number);
        match self.call("squeue", &["--noheader", "--format=%F", &jobs]).await {
            Ok(listing) => Ok(listing.lines().any(|line| line.trim().parse() == Ok(self.number))),
            // Slurm forgets a job some minutes after its end.
            Err(problem) if problem.cause.contains("Invalid job id") => Ok(false),
            Err(problem) => Err(problem),
        }
    }

    pub async fn cancel(&self) -> Result<(), Problem> {
        self.call("scancel", &[&self.number.to_string()]).await.map(drop)
    }
}

/// Returns the job's id, and the text that [`JobId::parse`] made it from.
pub async fn submit(arguments: Vec<OsString>) -> Result<(JobId, String), Problem> {
    let answer = call("sbatch", &[vec!["--parsable".into()], arguments].concat()).await?;
    let unreadable = || Problem::new(format!("`sbatch` gave no job id, but: {}", answer.trim()));
    Ok((JobId::parse(&answer).ok_or_else(unreadable)?, answer))
}
