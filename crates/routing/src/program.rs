//! The way to a router that is another program. This crate does no I/O, so its user supplies it.

use std::time::Duration;

use lightlag_plan::NodeId;

use crate::RouterError;

/// Starts routers' programs.
pub trait Launcher {
    /// Starts the shell command for `node`. `timeout` bounds the wall time of each exchange.
    fn launch(
        &self,
        node: NodeId,
        command: &str,
        timeout: Duration,
    ) -> Result<Box<dyn Program>, RouterError>;

    /// Every node's id and name.
    fn nodes(&self) -> Vec<(NodeId, String)>;

    /// The nodes to which `node` has a link, whether or not the plan has a contact on it.
    fn neighbours(&self, node: NodeId) -> Vec<NodeId>;

    /// The names behind [`lightlag_plan::LinkType`].
    fn link_types(&self) -> Vec<String>;
}

/// A running program. Dropping it ends the program.
pub trait Program: Send {
    /// Writes one line, whose newline is included, and reads one back.
    /// The error completes the sentence "the router ...".
    fn exchange(&mut self, line: &str) -> Result<String, String>;
}
