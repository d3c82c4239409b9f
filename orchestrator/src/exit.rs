//! How a command ends. Scripts depend on these codes.

use std::fmt::{self, Display};
use std::process::ExitCode;

use lightlag_plan::{HostError, OrCannot, Problem};
use serde::{Deserialize, Serialize};

/// How a command ended. The number is the program's exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exit {
    /// It ran, and every expectation held.
    Success = 0,
    /// An expectation failed, or a comparison found a regression.
    Unmet = 1,
    /// Nothing was started.
    BadInput = 2,
    /// The host or the testbed failed; the result says nothing about the routing.
    Testbed = 3,
    /// Ctrl-C or SIGTERM ended it early.
    Interrupted = 130,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// Why a command could not do its job.
#[derive(Debug)]
pub struct Failure {
    /// Whether the input or the host is at fault.
    pub exit: Exit,
    /// What went wrong, and how to mend it.
    pub problems: Vec<Problem>,
}

pub type Outcome = Result<Exit, Failure>;

impl Failure {
    pub(crate) fn testbed(problem: Problem) -> Self {
        Self { exit: Exit::Testbed, problems: vec![problem] }
    }
}

impl From<Vec<Problem>> for Failure {
    fn from(problems: Vec<Problem>) -> Self {
        Self { exit: Exit::BadInput, problems }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        vec![problem].into()
    }
}

impl From<HostError> for Failure {
    fn from(HostError(problem): HostError) -> Self {
        Self::testbed(problem)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problems.iter().map(Problem::to_string).collect::<Vec<_>>().join("\n"))
    }
}

impl std::error::Error for Failure {}

/// Writes a command's result to standard output. A reader that has gone, as `head` does, is no error.
pub fn print(result: impl Display) -> Outcome {
    use std::io::{ErrorKind, Write};

    let mut out = std::io::BufWriter::new(std::io::stdout().lock());
    match write!(out, "{result}").and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => {}
        written => written.or_cannot("write to standard output")?,
    }
    Ok(Exit::Success)
}
