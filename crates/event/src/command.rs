//! What the results need to know of a command's output, which itself stays in the command's log.

use std::collections::BTreeMap;

use lightlag_plan::NodeId;
use serde::{Deserialize, Serialize};

/// A digest of one command's standard output and standard error.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CommandOutput {
    /// Where it ran.
    pub node: NodeId,
    /// Its name in the scenario.
    pub name: String,
    /// The last line that is not blank, shortened if it is long.
    pub last_line: Option<String>,
    /// Whether the output matches each pattern that an expectation has for it.
    pub matches: BTreeMap<String, bool>,
}
