//! The reasons that events give.

use serde::{Deserialize, Serialize};

/// Why a stored bundle is in no neighbour's queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Hold {
    /// The router found no route.
    NoRoute,
    /// An opportunistic router keeps it until it meets another node.
    AwaitingEncounter,
    /// It was sent, and the next node has not yet accepted custody.
    AwaitingCustody,
    /// It is a fragment at its destination, and others are missing.
    Reassembly,
    /// It is at its destination, and its application has not yet taken it.
    AwaitingApplication,
    /// The neighbour on its way does not take it, and there is no other way.
    Refused(Refusal),
}

/// Why a neighbour does not take a bundle, as it has said or as its stack's profile says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Refusal {
    /// It will never accept this bundle.
    NotAcceptable,
    /// It had no room, or gave no reason. The bundle is offered again later.
    ForNow,
    /// The bundle is larger than it takes.
    TooLarge,
    /// It takes no fragments, and the bundle is one or could reach it only in some.
    Fragments,
}

/// Why a bundle came back to be routed again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Setback {
    /// Its forfeit time came before its turn.
    Forfeit,
    /// Bundles of higher priority took its place in the contact.
    Overbooked,
    /// The convergence layer gave up, or the contact ended in mid-transfer.
    TransferFailed,
    /// The next node refused custody.
    CustodyRefused,
    /// No custody signal came in time.
    CustodyTimeout,
    /// The contact plan changed.
    PlanChanged,
    /// Its link was down during a planned contact, or a discovered contact closed.
    ContactFailed,
}

/// Why a session with a neighbour failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SessionFailure {
    /// It speaks this other version of TCPCL.
    Version(u8),
    /// It sent something that cannot be read.
    Protocol,
    /// It requires TLS.
    Tls,
    /// It answered with SESS_TERM and this reason code (RFC 9174, 6.1).
    Declined(u8),
    /// It asks for terms that the built-in node cannot meet.
    Terms,
}

/// How it is known that a bundle was received.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Evidence {
    /// The node said so.
    Node,
    /// The receiver's acknowledgement was seen on the link.
    Acknowledged,
    /// Every byte crossed a link whose protocol has no acknowledgement.
    Wire,
}

/// Why a node deleted its copy of a bundle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Discard {
    /// Its lifetime ended.
    Expired,
    /// The store had no room for it.
    StorageFull,
    /// Pushed out of a full store by another bundle.
    Evicted,
    /// The router found no route, and did not keep it.
    NoRoute,
    /// It passed its hop limit.
    HopLimit,
    /// The node has it, or has delivered it, already.
    Duplicate,
    /// The router needs this copy no longer.
    Superseded,
    /// The node refused custody of it.
    CustodyRefused,
    /// It has an unknown block whose flags ask for deletion (RFC 9171, 5.6).
    Unintelligible,
    /// It is at its destination, where no application has or expects its service.
    NoApplication,
}

/// Why a node stopped running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Outage {
    /// One of the scenario's faults. The node's store goes with it.
    Fault,
    /// Its process ended unexpectedly.
    Died,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    /// It reached its end.
    Finished,
    /// The user stopped it.
    Interrupted,
    /// The host, the testbed, a node or a router failed.
    Failed,
}
