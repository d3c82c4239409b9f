//! The software that a node runs: its settings in a scenario, and its profile.

mod profile;
mod profiles;

use std::path::PathBuf;

pub use profile::{LayerVersion, Layers, Profile, StackKind};
pub use profiles::PROFILES;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Stack {
    Builtin,
    /// Plain IP, for the scenario's commands.
    None,
    Ion(Ion),
    Dtn7(Dtn7),
    Command(StackCommand),
}

impl Stack {
    /// What the stack can do, with these settings.
    #[inline]
    pub fn profile(&self) -> Profile {
        match self {
            Self::Builtin => profiles::BUILTIN,
            Self::None => profiles::NONE,
            Self::Ion(_) => profiles::ION,
            Self::Dtn7(Dtn7 { routing, .. }) => Profile {
                replicates: !matches!(routing, Dtn7Routing::Static | Dtn7Routing::Sink),
                forwards: *routing != Dtn7Routing::Sink,
                ..profiles::DTN7
            },
            Self::Command(hooks) => Profile {
                follows_links: hooks.contact.is_some(),
                originates: hooks.send.is_some(),
                ..profiles::COMMAND
            },
        }
    }

    /// The word for it in a scenario, as in `dtn7`.
    pub fn name(&self) -> &'static str {
        self.profile().name
    }

    /// Whether it is other people's software, whose bundles are tracked from the wire.
    pub fn is_foreign(&self) -> bool {
        self.profile().is_foreign()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ion {
    /// The folder of ION's programs, if they are not on `PATH`.
    pub path: Option<PathBuf>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dtn7 {
    /// The folder of dtn7-rs's programs, if they are not on `PATH`.
    pub path: Option<PathBuf>,
    pub routing: Dtn7Routing,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dtn7Routing {
    #[default]
    Epidemic,
    Flooding,
    SprayAndWait,
    Static,
    Sink,
}

/// Any other stack, as shell commands that run inside the node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StackCommand {
    /// Starts the stack and stays in the foreground.
    pub command: String,
    /// Tried until it succeeds.
    pub ready: Option<String>,
    /// Run once, when the epoch is known.
    pub begin: Option<String>,
    /// Run for each bundle.
    pub send: Option<String>,
    /// Runs throughout, and puts each delivered payload in the inbox folder.
    pub receive: Option<String>,
    /// Run when a link opens or closes.
    pub contact: Option<String>,
}
