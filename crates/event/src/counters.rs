//! Running totals that links, routers and the emulator report about themselves.

use std::collections::BTreeMap;

use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use serde::{Deserialize, Serialize};

/// Why a link did not deliver a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum PacketDrop {
    /// The link was closed.
    NoContact,
    /// The transmit queue had no room.
    QueueFull,
    /// It was still in the transmit queue when the contact ended.
    ContactEnded,
    /// Random loss took it.
    Loss,
    /// It had a bit error.
    BitError,
    /// The emulator's own fault, not the link's.
    Emulator,
}

impl PacketDrop {
    /// Every reason.
    pub const ALL: [Self; 6] = [
        Self::NoContact,
        Self::QueueFull,
        Self::ContactEnded,
        Self::Loss,
        Self::BitError,
        Self::Emulator,
    ];

    /// As results and metrics spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoContact => "no_contact",
            Self::QueueFull => "queue_full",
            Self::ContactEnded => "contact_ended",
            Self::Loss => "loss",
            Self::BitError => "bit_error",
            Self::Emulator => "emulator",
        }
    }
}

/// One direction of a link, since the run began.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkCounters {
    /// The packets serialised, whether or not they then arrived.
    pub sent_packets: u64,
    /// The bytes of those packets.
    pub sent_bytes: Bytes,
    /// The packets that reached the far end.
    pub delivered_packets: u64,
    /// The bytes of those packets.
    pub delivered_bytes: Bytes,
    /// Waiting to be serialised now.
    pub queued_bytes: Bytes,
    /// Serialised, and still on their way.
    pub in_flight_bytes: Bytes,
    /// The packets dropped, by reason.
    pub drops: BTreeMap<PacketDrop, u64>,
}

impl LinkCounters {
    /// Adds to `drops`, in which a reason appears only once it has dropped something.
    pub fn count_drops(&mut self, reason: PacketDrop, packets: u64) {
        if packets > 0 {
            *self.drops.entry(reason).or_default() += packets;
        }
    }
}

/// The work that one node's router has done since the run began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RoutingEffort {
    /// How many route searches it has run.
    pub searches: u64,
    /// How many entries it has added to its route tables.
    pub entries_created: u64,
}

/// How long after their due time packets were handed over, in wall nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lateness {
    /// The median.
    pub p50_ns: u64,
    /// The 90th percentile.
    pub p90_ns: u64,
    /// The 99th percentile.
    pub p99_ns: u64,
    /// The worst case.
    pub max_ns: u64,
}

/// The link engine's measurements of its own accuracy since the run began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fidelity {
    /// How many packets it has handled.
    pub packets: u64,
    /// Absent where the engine cannot measure it.
    pub lateness: Option<Lateness>,
    /// Packets lost by the emulator, not by a modelled link.
    pub emulator_drops: u64,
    /// Packets that crossed a link but that the tracker had no room or time to look at.
    pub untracked_packets: u64,
    /// Packets that the tracker looked at and could not decode.
    pub undecodable_packets: u64,
}

/// A stretch, ending at its event's time, in which the testbed held a node or a link up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestbedDelay {
    /// The node, or the sending end of the link.
    pub node: NodeId,
    /// What was slow.
    #[serde(flatten)]
    pub cause: DelayCause,
    /// When the stretch began.
    #[serde(rename = "since_ns")]
    pub since: PlanTime,
    /// How much of the stretch was the testbed's doing, at most.
    #[serde(rename = "lost_ns")]
    pub lost: Span,
}

/// The ways in which the testbed can fall behind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "cause", rename_all = "snake_case")]
pub enum DelayCause {
    /// The node's agent was woken late, or had more work than it had time for.
    Stalled,
    /// A built-in node did not keep a link full, although it had data.
    Starved {
        /// The link's receiving end.
        to: NodeId,
    },
    /// A foreign stack had yet to be told that a link had opened or closed.
    ToldLate {
        /// The link's receiving end.
        to: NodeId,
    },
    /// Payloads were waiting for a foreign stack's adapter.
    Handover {
        /// The mean time that the stack itself took over each.
        #[serde(rename = "stack_ns")]
        stack: Span,
    },
}

/// Where the host's time went, in a run on the virtual clock.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ClockUsage {
    /// The host's time for the whole run, with the nodes' start.
    #[serde(rename = "wall_ns")]
    pub wall: Span,
    /// How many times the clock moved.
    pub jumps: u64,
    /// How long it kept the host's pace, for the sake of TCP's timers.
    #[serde(rename = "tcp_paced_ns")]
    pub tcp_paced: Span,
    /// How far it fell behind that pace, in all.
    #[serde(rename = "tcp_behind_ns")]
    pub tcp_behind: Span,
    /// The largest first.
    pub costs: Vec<Cost>,
}

/// Something that took the host's time.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cost {
    /// A program's name, or a few words.
    pub cause: Box<str>,
    /// How much it took.
    #[serde(rename = "took_ns")]
    pub took: Span,
}
