//! Everything that can happen in a run.

use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use serde::{Deserialize, Serialize};

use crate::{
    ApplicationBundle, BundleId, ClockUsage, CommandOutput, Fidelity, Label, LinkCounters, Piece,
    RoutingEffort, Subject, TestbedDelay,
};
use crate::{Discard, Evidence, Hold, Outage, SessionFailure, Setback, Stop};

/// Something that happened, and when. Only the events of one observer are sure to be in order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// When it happened.
    #[serde(rename = "t_ns")]
    pub at: PlanTime,
    /// What happened.
    #[serde(flatten)]
    pub what: Happening,
}

impl Event {
    /// The event that `what` happened at `at`.
    #[inline]
    pub fn new(at: PlanTime, what: Happening) -> Self {
        Self { at, what }
    }
}

/// A built-in node reports its own side of each hop; the tracker reports a foreign stack's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Happening {
    /// A stack was handed a payload. A foreign one may not tell what identity it gave it.
    Created {
        /// The label in the payload.
        label: Label,
        /// The bundle's identity, if the stack told it.
        bundle: Option<BundleId>,
    },
    /// The identity of a bundle that was created without one became known.
    Identified {
        /// The label in the payload.
        label: Label,
        /// The bundle's identity.
        bundle: BundleId,
    },
    /// A bundle showed that is not of the scenario's traffic, but of the user's own application.
    ApplicationBundle(Box<ApplicationBundle>),
    /// A router chose a neighbour.
    Queued {
        /// The node that routed it.
        node: NodeId,
        /// The bundle.
        bundle: BundleId,
        /// The part of its payload.
        piece: Piece,
        /// The chosen neighbour.
        to: NodeId,
    },
    /// The bundle stays in the store, in no neighbour's queue.
    Held {
        /// The node that stores it.
        node: NodeId,
        /// The bundle.
        bundle: BundleId,
        /// The part of its payload.
        piece: Piece,
        /// Why it is not queued.
        reason: Hold,
    },
    /// The first byte left at `at`. The sender has its copy until it is `Released`.
    Sent {
        /// The sender.
        node: NodeId,
        /// The bundle.
        bundle: BundleId,
        /// The part of its payload.
        piece: Piece,
        /// The receiver.
        to: NodeId,
    },
    /// The sender gave up its copy because it takes the hop to be complete.
    Released {
        /// The sender.
        node: NodeId,
        /// The bundle.
        bundle: BundleId,
        /// The part of its payload.
        piece: Piece,
        /// The receiver.
        to: NodeId,
    },
    /// A queued or sent bundle came back to be routed again.
    Returned {
        /// The sender.
        node: NodeId,
        /// The bundle.
        bundle: BundleId,
        /// The part of its payload.
        piece: Piece,
        /// The neighbour that it was meant for.
        to: NodeId,
        /// Why it came back.
        reason: Setback,
    },
    /// A bundle or fragment arrived from a neighbour.
    Received {
        /// The receiver.
        node: NodeId,
        /// The bundle.
        bundle: BundleId,
        /// The part of its payload.
        piece: Piece,
        /// The sender.
        from: NodeId,
        /// How the arrival is known.
        evidence: Evidence,
    },
    /// The whole payload reached the application.
    Delivered {
        /// The node that delivered it.
        node: NodeId,
        /// The bundle.
        bundle: Subject,
        /// Whether the payload was byte for byte what was sent.
        intact: bool,
    },
    /// One copy ceased to exist.
    Discarded {
        /// The node that had the copy.
        node: NodeId,
        /// The bundle.
        bundle: BundleId,
        /// The part of its payload.
        piece: Piece,
        /// Why the copy was deleted.
        reason: Discard,
    },

    /// A built-in node could not keep a TCPCL session with a neighbour, through that one's doing.
    SessionFailed {
        /// The built-in node.
        node: NodeId,
        /// The neighbour.
        to: NodeId,
        /// What the neighbour did.
        reason: SessionFailure,
    },

    /// One direction of a link opened, in fact rather than in the plan.
    LinkUp {
        /// The sending end.
        from: NodeId,
        /// The receiving end.
        to: NodeId,
    },
    /// One direction of a link closed.
    LinkDown {
        /// The sending end.
        from: NodeId,
        /// The receiving end.
        to: NodeId,
    },
    /// Both directions were cut by hand.
    LinkCut {
        /// The link's two ends.
        between: [NodeId; 2],
    },
    /// A cut was undone.
    LinkRestored {
        /// The link's two ends.
        between: [NodeId; 2],
    },
    /// A node stopped running.
    NodeDown {
        /// The node.
        node: NodeId,
        /// Why it stopped.
        reason: Outage,
    },
    /// A node that was down runs again. What it recovered follows as `Held` or `Queued`.
    NodeUp {
        /// The node.
        node: NodeId,
    },
    /// A node's contact plan changed.
    PlanUpdated {
        /// The node.
        node: NodeId,
    },
    /// One of the scenario's commands ended.
    CommandEnded {
        /// The node that it ran on.
        node: NodeId,
        /// The command's name.
        name: Box<str>,
        /// Its exit code, if it exited rather than being killed.
        exit_code: Option<i32>,
        /// The signal that killed it. Without this or an exit code, it was stopped with its node.
        #[serde(default)]
        signal: Option<i32>,
    },
    /// What a command wrote, as its log stood when the run ended.
    CommandOutput(Box<CommandOutput>),

    /// The running totals of one direction of a link.
    LinkSample {
        /// The sending end.
        from: NodeId,
        /// The receiving end.
        to: NodeId,
        /// The totals since the run began.
        counters: Box<LinkCounters>,
    },
    /// The state of a node's store and router.
    NodeSample {
        /// The node.
        node: NodeId,
        /// How many bundles it stores now.
        stored_bundles: u64,
        /// The size of those bundles.
        stored_bytes: Bytes,
        /// Its router's work since the run began.
        routing: RoutingEffort,
    },
    /// The link engine's measurements of its own accuracy.
    FidelitySample(Box<Fidelity>),
    /// A built-in node's socket dropped packets because the host was too slow.
    SocketOverflow {
        /// The node.
        node: NodeId,
        /// How many more were dropped since its last report.
        packets: u64,
    },
    /// A built-in node woke too late to keep a link full.
    LinkStarved {
        /// The sending end.
        from: NodeId,
        /// The receiving end.
        to: NodeId,
        /// How long the link stood idle for that reason.
        #[serde(rename = "idle_ns")]
        idle: Span,
        /// How long the node did send for.
        #[serde(rename = "busy_ns")]
        busy: Span,
    },
    /// A foreign stack was told late that a link had opened or closed.
    StackToldLate {
        /// The stack's node.
        node: NodeId,
        /// By how much it was late.
        #[serde(rename = "late_ns")]
        late: Span,
    },
    /// The testbed held something up for a millisecond of wall time or more.
    TestbedDelay(Box<TestbedDelay>),
    /// The last event. A run that was killed has none.
    RunEnded {
        /// Why the run ended.
        reason: Stop,
        /// More about it, in words for the user.
        detail: Option<Box<str>>,
    },
    /// What a virtual clock counted. It comes just before the last event.
    ClockUsed(Box<ClockUsage>),
}
