//! What an excuse rests on.

use crate::kind::Excuse;
use crate::network::{Network, NodeIndex};

/// Something beyond any stack's control, with the link or the node at which it happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Circumstance {
    /// Other traffic took the link.
    Queue(u32),
    /// The node's store was full.
    Full(NodeIndex),
    /// A planned contact of the link did not happen.
    Failed(u32),
    Down(NodeIndex),
    /// The link's receiver refused custody.
    Refused(u32),
    /// The stacks at the link's ends cannot pass such a bundle on.
    Unable(u32),
    /// The link had no way back on which a foreign receiver could have acknowledged it.
    Unanswered(u32),
    /// The link had a contact that was not in the plan.
    Unplanned(u32),
    /// The link lost packets by chance.
    Lost(u32),
    /// The link's convergence layer was opening its session, or starting slowly.
    Session(u32),
    /// The better route was not one that the node's kind of routing looks for.
    NoPlan,
    /// The bundle waited to be handed to its stack.
    Handover,
}

/// A circumstance, and the position of the stop whose delay it explains.
#[derive(Clone, Copy, Debug)]
pub struct Grounds {
    pub circumstance: Circumstance,
    pub stop: u16,
}

impl Circumstance {
    pub fn excuse(self) -> Excuse {
        match self {
            Self::Queue(_) | Self::Full(_) => Excuse::Congestion,
            Self::Failed(_) | Self::Down(_) | Self::Refused(_) => Excuse::Fault,
            Self::Unplanned(_) => Excuse::Unplanned,
            Self::Lost(_) => Excuse::Loss,
            Self::Unable(_) | Self::Unanswered(_) | Self::Session(_) => Excuse::Protocol,
            Self::NoPlan => Excuse::NoPlan,
            Self::Handover => Excuse::Handover,
        }
    }

    /// The name of its link or node.
    pub fn place(self, network: &Network) -> Option<String> {
        use Circumstance::*;
        match self {
            Queue(link) | Failed(link) | Refused(link) | Unable(link) | Unanswered(link)
            | Unplanned(link) | Lost(link) | Session(link) => {
                Some(network.link_name(link as usize))
            }
            Full(node) | Down(node) => Some(network.name(node).to_owned()),
            NoPlan | Handover => None,
        }
    }

    /// As in `the queue of relay>earth`.
    pub fn noun(self, network: &Network) -> String {
        let words = match self {
            Self::Queue(_) => "the queue of ",
            Self::Full(_) => "the full store of ",
            Self::Failed(_) => "an outage of ",
            Self::Down(_) => "the restart of ",
            Self::Refused(_) => "refused custody on ",
            Self::Unable(_) => "what the stacks can carry over ",
            Self::Unanswered(_) => "the want of a way back for ",
            Self::Unplanned(_) => "that the plan lacks a contact of ",
            Self::Lost(_) => "packet loss on ",
            Self::Session(_) => "the start of a session on ",
            Self::NoPlan => "routing without the plan",
            Self::Handover => "the hand-over to the stack",
        };
        words.to_owned() + &self.place(network).unwrap_or_default()
    }
}
