//! Old names and paths of public items.

/// The instants at which links open and close.
#[deprecated(note = "moved to `lightlag_plan::timeline`")]
pub mod edges {
    pub use lightlag_plan::timeline::{Edge, Edges};
}

pub(crate) mod in_launcher {
    use std::io;
    use std::os::unix::net::UnixStream;

    use crate::launcher::{LaunchConfig, send_config};

    /// What all the nodes of a run start from.
    #[deprecated(note = "renamed to `LaunchConfig`")]
    pub type Blueprint = LaunchConfig;

    /// The first thing that the orchestrator sends.
    #[deprecated(note = "renamed to `send_config`")]
    pub fn send_blueprint(launcher: &UnixStream, blueprint: &LaunchConfig) -> io::Result<()> {
        send_config(launcher, blueprint)
    }
}

pub(crate) mod in_foreign {
    use lightlag_plan::Problem;
    use lightlag_scenario::Scenario;

    use crate::stack::foreign::{Probe, probe};

    /// What the host has of the stacks that a scenario names.
    #[deprecated(note = "renamed to `Probe`")]
    pub type Survey = Probe;

    /// Fails if a stack is missing, saying how to get it.
    #[deprecated(note = "renamed to `probe`")]
    pub fn survey(scenario: &Scenario) -> Result<Probe, Problem> {
        probe(scenario)
    }
}
