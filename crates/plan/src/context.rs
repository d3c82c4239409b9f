//! Adds to an error of the host what was being attempted.

use std::{fmt, io};

use crate::Problem;

/// The host failed at something. It is a type apart from [`Problem`], which blames the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HostError(pub Problem);

/// Turns any error into a [`HostError`].
///
/// ```
/// use lightlag_plan::OrCannot;
///
/// let error = Err::<(), _>("the disk is full").or_cannot("save the plan").unwrap_err();
/// assert_eq!(error.to_string(), "cannot save the plan: the disk is full");
/// ```
pub trait OrCannot<T> {
    /// `attempt` completes "cannot ...".
    fn or_cannot(self, attempt: impl fmt::Display) -> Result<T, HostError>;
}

impl<T, E: fmt::Display> OrCannot<T> for Result<T, E> {
    fn or_cannot(self, attempt: impl fmt::Display) -> Result<T, HostError> {
        self.map_err(|error| HostError(Problem::new(format!("cannot {attempt}: {error}"))))
    }
}

impl fmt::Display for HostError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for HostError {}

impl From<HostError> for io::Error {
    fn from(error: HostError) -> Self {
        Self::other(error)
    }
}
