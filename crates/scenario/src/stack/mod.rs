//! The software that a node runs: its settings in a scenario, and its profile.

mod config;
mod declared;
mod profile;
mod profiles;

use std::path::{Path, PathBuf};

pub use config::{PartKind, StackConfig};
pub use declared::DeclaredProfile;
pub(crate) use declared::{DECLARED_FLAGS, DECLARED_LIMITS};
pub use profile::{LayerVersion, Layers, Profile, StackKind};
pub use profiles::PROFILES;
use serde::{Deserialize, Serialize};

use crate::vocabulary;

/// The software in a node, with its settings. Ask its [`Profile`] instead of matching on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Stack {
    /// The built-in node.
    Builtin,
    /// Plain IP, for the scenario's commands.
    None,
    /// NASA JPL's ION.
    Ion(Ion),
    /// dtn7-rs.
    Dtn7(Dtn7),
    /// The user's own stack, through hooks.
    Command(StackCommand),
    /// Any other of the [`PROFILES`].
    Other(OtherStack),
    /// The user's own stack, through a program that speaks the driver protocol.
    Driver(StackDriver),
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
                floods: matches!(routing, Dtn7Routing::Epidemic | Dtn7Routing::Flooding),
                forwards: *routing != Dtn7Routing::Sink,
                ..profiles::DTN7
            },
            Self::Command(hooks) => hooks.profile.over(Profile {
                follows_links: hooks.contact.is_some(),
                originates: hooks.send.is_some(),
                ..profiles::COMMAND
            }),
            Self::Driver(driver) => driver.profile.over(profiles::DRIVER),
            Self::Other(other) => PROFILES[other.index],
        }
    }

    /// The word for it in a scenario, as in `dtn7`.
    pub fn name(&self) -> &'static str {
        self.profile().name
    }

    /// The title that it declares for itself, or else its name.
    pub fn label(&self) -> &str {
        self.declared_title().unwrap_or(self.name())
    }

    /// Its name in a sentence.
    pub fn title(&self) -> &str {
        self.declared_title().unwrap_or(self.profile().title)
    }

    fn declared_title(&self) -> Option<&str> {
        self.own()?.0.title.as_deref()
    }

    /// The folder of a stack of the user's own, if that is not the scenario's.
    pub fn folder(&self) -> Option<&Path> {
        self.own()?.1.as_deref()
    }

    /// The declaration and the folder of a stack of the user's own.
    pub(crate) fn own(&self) -> Option<(&DeclaredProfile, &Option<PathBuf>)> {
        match self {
            Self::Command(StackCommand { profile, folder, .. })
            | Self::Driver(StackDriver { profile, folder, .. }) => Some((profile, folder)),
            _ => None,
        }
    }

    /// Whether it is other people's software, whose bundles are tracked from the wire.
    pub fn is_foreign(&self) -> bool {
        self.profile().is_foreign()
    }

    /// The folder of its programs, if the scenario names one.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Ion(Ion { path, .. }) | Self::Dtn7(Dtn7 { path, .. }) => path.as_deref(),
            Self::Other(other) => other.path.as_deref(),
            Self::Driver(driver) => driver.path.as_deref(),
            Self::Builtin | Self::None | Self::Command(_) => None,
        }
    }

    /// What the scenario adds to its generated configuration.
    pub fn config(&self) -> &StackConfig {
        match self {
            Self::Ion(Ion { config, .. }) | Self::Dtn7(Dtn7 { config, .. }) => config,
            Self::Other(other) => &other.config,
            Self::Driver(driver) => &driver.config,
            Self::Builtin | Self::None | Self::Command(_) => StackConfig::NONE,
        }
    }

    /// The shell commands that the scenario gives for it.
    pub fn scripts(&self) -> Vec<&str> {
        let it = match self {
            Self::Command(hooks) => hooks,
            Self::Driver(driver) => return vec![&driver.command],
            _ => return Vec::new(),
        };
        let hooks = [&it.ready, &it.begin, &it.send, &it.receive, &it.contact];
        [&it.command].into_iter().chain(hooks.into_iter().flatten()).map(String::as_str).collect()
    }
}

/// A stack whose only settings are where its programs are, and additions to its configuration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OtherStack {
    /// Its place in [`PROFILES`].
    pub(crate) index: usize,
    pub(crate) path: Option<PathBuf>,
    pub(crate) config: StackConfig,
}

/// The settings of ION.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Ion {
    /// The folder of ION's programs, if they are not on `PATH`.
    pub path: Option<PathBuf>,
    /// Lines for its scripts.
    pub config: StackConfig,
}

/// The settings of dtn7-rs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dtn7 {
    /// The folder of dtn7-rs's programs, if they are not on `PATH`.
    pub path: Option<PathBuf>,
    /// How it chooses the peers that get a bundle.
    pub routing: Dtn7Routing,
    /// More arguments for its daemon.
    pub config: StackConfig,
}

/// A routing strategy of dtn7-rs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dtn7Routing {
    /// Gives each bundle once to every peer, and keeps a copy.
    #[default]
    Epidemic,
    /// Gives each bundle to every peer on every janitor pass.
    Flooding,
    /// As `Epidemic`, with a limited number of copies.
    SprayAndWait,
    /// Gives each bundle to one peer, from a table.
    Static,
    /// Forwards nothing.
    Sink,
}

impl Dtn7Routing {
    /// As a scenario writes it, and as `dtnd` takes it.
    pub fn name(self) -> &'static str {
        vocabulary::word_for(vocabulary::DTN7_ROUTING, self)
    }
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
    /// What it says that it can do.
    pub profile: DeclaredProfile,
    /// Where its own files are, if not beside the scenario.
    pub folder: Option<PathBuf>,
}

/// Any other stack, behind one program that reads and writes JSON lines.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StackDriver {
    /// The shell command that starts the driver.
    pub command: String,
    /// A folder to put first on the driver's `PATH`.
    pub path: Option<PathBuf>,
    /// Passed to the driver as it is.
    pub config: StackConfig,
    /// What it says that it can do.
    pub profile: DeclaredProfile,
    /// Where its own files are, if not beside the scenario.
    pub folder: Option<PathBuf>,
}
