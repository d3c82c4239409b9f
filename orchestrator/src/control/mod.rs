//! The control socket of a live run, and the commands' end of it.
//!
//! The socket is in the abstract namespace, so it is gone the moment its run is, however that ends.
//! It has no file permissions, so each end checks that the other is the same user. A connection
//! carries one request and one answer, in JSON.

mod client;
mod enter;
mod server;
mod status;

use std::ffi::OsString;

use lightlag_node_agent::protocol::Whereabouts;
use lightlag_plan::Problem;
use serde::{Deserialize, Serialize};

pub use self::client::RunArgs;
pub use self::enter::run_inside;
pub use self::server::{Ask, Socket};
pub use self::status::{Phase, Status};

/// A socket's name is this and the process id of its run.
const PREFIX: &str = "lightlag/run/";

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Request {
    Identify,
    Status,
    Locate { node: String },
    Link { between: [String; 2], cut: bool },
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Answer {
    Identity(Identity),
    Status(Box<Status>),
    Location(Location),
    Link { changed: bool, at_s: f64 },
    Refused { cause: String, remedy: Option<String> },
}

/// What tells a run from the user's others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Identity {
    pub pid: u32,
    pub scenario: String,
    pub results: String,
}

/// What it takes to run a program inside a node.
#[derive(Debug, Serialize, Deserialize)]
pub struct Location {
    pub whereabouts: Whereabouts,
    pub folder: OsString,
    pub environment: Vec<(String, OsString)>,
    /// On a virtual clock, the one that the run is kept on.
    pub processor: Option<usize>,
}

impl From<Problem> for Answer {
    fn from(problem: Problem) -> Self {
        Self::Refused { cause: problem.cause, remedy: problem.remedy }
    }
}
