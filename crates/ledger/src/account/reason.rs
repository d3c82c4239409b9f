//! Why a bundle has the fate that it has.

use lightlag_event::{Discard, Hold, Refusal, SessionFailure};

use super::Paths;
use crate::Fate;
use crate::network::{Network, NodeIndex};

/// What a node is doing with a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CopyState {
    /// It has arrived, and no more is known.
    Unrouted,
    Queued(NodeIndex),
    Held(Hold),
    Sending(NodeIndex),
    /// The neighbour has it, and the sender has yet to hear so.
    HandedOn,
    /// In the persistent store of a node that went down.
    Dormant,
    /// It cannot go on, for a cause that shows once the run has ended.
    Blocked(Obstacle),
}

/// Why a node could not send a bundle on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Obstacle {
    NoContacts,
    TooLate,
    ContactsFailed,
    /// Whether the node could have fragmented it.
    TooLarge {
        fragments: bool,
    },
    NoRoom,
    /// With this neighbour.
    NoSession(NodeIndex, SessionFailure),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    Delivered,
    /// Delivered from fragments, some of which took this other path.
    Reassembled {
        also: u32,
    },
    Stored {
        node: NodeIndex,
        state: CopyState,
    },
    /// Last seen at a foreign stack.
    Missing {
        node: NodeIndex,
        state: CopyState,
    },
    InFlight {
        from: NodeIndex,
        to: NodeIndex,
    },
    Expired {
        node: NodeIndex,
        state: CopyState,
    },
    Dropped {
        node: NodeIndex,
        reason: Discard,
    },
    LostOnLink {
        from: NodeIndex,
        to: NodeIndex,
    },
    LostWithStore {
        node: NodeIndex,
    },
    SourceDown {
        node: NodeIndex,
    },
    /// It was due, and its source's stack never took it.
    NotTaken {
        node: NodeIndex,
    },
    /// Dropped for want of a route, whose cause is known.
    Unroutable {
        node: NodeIndex,
        obstacle: Obstacle,
    },
}

impl Reason {
    pub fn fate(self) -> Fate {
        match self {
            Self::Delivered | Self::Reassembled { .. } => Fate::Delivered,
            Self::Stored { .. } => Fate::Stored,
            Self::Missing { .. } | Self::NotTaken { .. } => Fate::Missing,
            Self::InFlight { .. } => Fate::InFlight,
            Self::Expired { .. } => Fate::Expired,
            Self::Dropped { .. } | Self::Unroutable { .. } => Fate::Dropped,
            Self::LostOnLink { .. } | Self::LostWithStore { .. } | Self::SourceDown { .. } => {
                Fate::Lost
            }
        }
    }

    /// The neighbour that the bundle was bound for, and did not reach.
    pub fn next_hop(self) -> Option<NodeIndex> {
        match self {
            Self::InFlight { to, .. } | Self::LostOnLink { to, .. } => Some(to),
            _ => match self.state()? {
                CopyState::Queued(to) | CopyState::Sending(to) => Some(to),
                _ => None,
            },
        }
    }

    pub fn is_alive(self) -> bool {
        matches!(self.fate(), Fate::Stored | Fate::InFlight | Fate::Missing)
    }

    /// What the node was last doing with a bundle that stayed in its store.
    pub fn state(self) -> Option<CopyState> {
        use Reason::{Expired, Missing, Stored};
        let (Stored { state, .. } | Missing { state, .. } | Expired { state, .. }) = self else {
            return None;
        };
        Some(state)
    }

    /// Where and why, for the `reason` column.
    pub fn describe(self, network: &Network, paths: &Paths) -> String {
        let name = |node| network.name(node);
        match self {
            Self::Delivered => String::new(),
            Self::Reassembled { also } => {
                format!("some fragments took {}", network.spell(&paths[also]))
            }
            Self::Missing { node, state } => last_seen(network, node, state),
            Self::Expired { node, state } if network.is_foreign(node) => {
                format!("lifetime ended; {}", last_seen(network, node, state))
            }
            Self::Stored { node, state } => {
                format!("at {}{}", name(node), doing(network, state))
            }
            Self::Expired { node, state } => {
                format!("lifetime ended at {}{}", name(node), doing(network, state))
            }
            Self::InFlight { from, to } => {
                format!("on its way from {} to {}", name(from), name(to))
            }
            Self::Dropped { node, reason } => format!("at {}: {}", name(node), why_dropped(reason)),
            Self::LostOnLink { from, to } => {
                format!("left {} and never reached {}", name(from), name(to))
            }
            Self::LostWithStore { node } => format!("at {} when it went down", name(node)),
            Self::SourceDown { node } => format!("its source {} was down", name(node)),
            Self::NotTaken { node } => format!("the stack of {} never took it", name(node)),
            Self::Unroutable { node, obstacle } => {
                format!("at {}: {}", name(node), obstacle.describe(network))
            }
        }
    }
}

impl Obstacle {
    fn describe(self, network: &Network) -> String {
        let fixed = match self {
            Self::NoContacts => "no route to its destination, as no contacts lead there",
            Self::TooLate => "no route to its destination within its lifetime",
            Self::ContactsFailed => "the planned contacts to its destination failed",
            Self::TooLarge { fragments: true } => "larger than any contact on its way",
            Self::TooLarge { fragments: false } => {
                "larger than any contact on its way, and this router does not fragment"
            }
            Self::NoRoom => "the contacts to its destination within its lifetime were full",
            Self::NoSession(to, failure) => {
                let fault = match failure {
                    SessionFailure::Version(version) => format!("speaks TCPCLv{version}"),
                    SessionFailure::Tls => "requires TLS".to_owned(),
                    SessionFailure::Declined(code) => {
                        format!("declines the TCPCL session with reason code {code}")
                    }
                    SessionFailure::Terms => "asks for TCPCL terms that cannot be met".to_owned(),
                    _ => "breaks the TCPCL protocol".to_owned(),
                };
                return format!("queued for {}, but the neighbour {fault}", network.name(to));
            }
        };
        fixed.to_owned()
    }
}

fn last_seen(network: &Network, node: NodeIndex, state: CopyState) -> String {
    let name = network.name(node);
    match state {
        CopyState::Sending(to) => format!("last seen leaving {name} for {}", network.name(to)),
        CopyState::Blocked(obstacle) => {
            format!("last seen at {name}: {}", obstacle.describe(network))
        }
        _ => format!("last seen at {name}"),
    }
}

fn doing(network: &Network, state: CopyState) -> String {
    let fixed = match state {
        CopyState::Queued(to) => return format!(": queued for {}", network.name(to)),
        CopyState::Sending(to) => return format!(": being sent to {}", network.name(to)),
        CopyState::Blocked(obstacle) => return format!(": {}", obstacle.describe(network)),
        CopyState::Unrouted | CopyState::HandedOn => "",
        CopyState::Held(Hold::NoRoute) => ": no route to its destination",
        CopyState::Held(Hold::AwaitingEncounter) => ": waiting for an encounter",
        CopyState::Held(Hold::AwaitingCustody) => ": waiting for a custody signal",
        CopyState::Held(Hold::Reassembly) => ": waiting for its other fragments",
        CopyState::Held(Hold::Refused(refusal)) => match refusal {
            Refusal::NotAcceptable => ": the next node refused it as not acceptable",
            Refusal::TooLarge => ": larger than the next node takes",
            Refusal::Fragments => ": it could go on only in fragments, which the next node refuses",
            _ => ": the next node refused it for now",
        },
        CopyState::Held(Hold::AwaitingApplication) => ": waiting for its application",
        CopyState::Dormant => ": the node is down",
    };
    fixed.to_owned()
}

fn why_dropped(reason: Discard) -> &'static str {
    match reason {
        Discard::Expired => "lifetime ended",
        Discard::StorageFull => "storage full",
        Discard::Evicted => "evicted from full storage",
        Discard::NoRoute => "no route to its destination",
        Discard::HopLimit => "hop limit reached",
        Discard::Duplicate => "taken for a duplicate",
        Discard::Superseded => "the router gave up its copy",
        Discard::CustodyRefused => "custody refused",
        Discard::NoApplication => "no application is registered for it",
        Discard::Unintelligible => "it has a block that the node does not understand",
    }
}
