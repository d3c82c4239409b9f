//! What a run must show to pass.

use lightlag_event::FlowId;
use lightlag_plan::{NodeId, Span};
use regex_lite::{Regex, RegexBuilder};
use serde::{Deserialize, Serialize};

use super::Command;

/// One condition. An entry under `expect` with several keys gives one for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Expectation {
    /// Without this or the next, it covers all the traffic, or if there is none all that
    /// applications send.
    pub flow: Option<FlowId>,
    /// The flow of an application, by [`lightlag_event::ApplicationBundle::flow_name`].
    #[serde(default)]
    pub application_flow: Option<String>,
    /// Narrows it to the bundles with these numbers, as inclusive ranges. Empty covers all.
    pub seq: Vec<(u64, u64)>,
    /// What must hold for those bundles.
    pub check: Check,
}

/// A condition on some bundles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Check {
    /// At least this many arrive.
    Delivered(Amount),
    /// At most this many arrive.
    MaxDelivered(Amount),
    /// No delivered bundle took longer.
    MaxLatency(Span),
    /// No delivered bundle was quicker.
    MinLatency(Span),
    /// A bound on the mean over the delivered bundles.
    MaxMeanLatency(Span),
    /// Every delivered bundle took this path, from source to destination.
    Path(Vec<NodeId>),
    /// No delivered bundle took more hops.
    MaxHops(u32),
    /// No delivered bundle took fewer hops.
    MinHops(u32),
    /// Deliveries beyond each bundle's first.
    MaxDuplicates(u64),
    /// At most this many findings of one kind, or of any, leaving out those that congestion excuses.
    MaxFindings {
        /// `None` counts all kinds together.
        kind: Option<FindingKind>,
        /// The most that pass.
        count: u64,
    },
    /// A command ran and ended as it should. The expectation's `flow` and `seq` do not apply.
    Command(CommandCheck),
}

/// How a command must end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CommandCheck {
    /// The command's name.
    pub name: String,
    /// `None` covers every node that has a command of that name.
    pub node: Option<NodeId>,
    /// The status with which it exits, by itself and before the run ends.
    pub exit: u8,
    /// A regular expression that some part of its output matches.
    pub output: Option<String>,
}

impl CommandCheck {
    /// Whether it is about `command`.
    pub fn covers(&self, command: &Command) -> bool {
        self.name == command.name && self.node.is_none_or(|node| node == command.node)
    }

    /// Whether `text` holds a match for `output`. False if there is no valid pattern.
    pub fn is_found_in(&self, text: &str) -> bool {
        self.output.as_deref().is_some_and(|it| Self::compile(it).is_ok_and(|it| it.is_match(text)))
    }

    /// `^` and `$` match at the ends of each line, as they do for grep.
    pub(crate) fn compile(pattern: &str) -> Result<Regex, regex_lite::Error> {
        RegexBuilder::new(pattern).multi_line(true).crlf(true).build()
    }
}

/// A number of bundles.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Amount {
    /// This many.
    Count(u64),
    /// Of the bundles created, from 0 to 1.
    Share(f64),
}

/// A kind of fault in how a bundle was handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FindingKind {
    /// It could have arrived and did not.
    MissedDelivery,
    /// It arrived later than `best_s`.
    Late,
    /// It came back to a node.
    Loop,
    /// It took more hops than it needed.
    NeedlessHops,
    /// A node sent it outside a planned contact.
    OutsideContact,
    /// A node forwarded it after its expiry.
    ForwardedExpired,
    /// It was delivered more than once.
    DuplicateDelivery,
    /// A less urgent bundle left before it.
    PriorityInversion,
    /// Its payload arrived changed.
    PayloadChanged,
    /// It was still in a store at the end, although it could have left.
    Stuck,
    /// A node held it while a contact that would have brought it sooner stood idle.
    IdleContact,
}
