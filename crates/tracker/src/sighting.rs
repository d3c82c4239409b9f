//! What goes into the tracker with each packet, and what comes out.

use std::net::IpAddr;
use std::sync::Arc;

use lightlag_event::{BundleId, Evidence, Label, Piece};
use lightlag_plan::PlanTime;
use lightlag_wire::bpv7::{Eid, ServiceClass};

/// When a packet enters a link and when it comes out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PacketTiming {
    /// When it leaves the sender.
    pub departs: PlanTime,
    /// When it reaches the receiver, or `None` if it is lost.
    pub arrives: Option<PlanTime>,
}

impl PacketTiming {
    /// A packet in a capture, which shows neither delay nor loss.
    pub fn captured(at: PlanTime) -> Self {
        Self { departs: at, arrives: Some(at) }
    }
}

/// The sender and receiver of a bundle. Its acknowledgements belong to the same hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Hop {
    /// The sender's address.
    pub from: IpAddr,
    /// The receiver's address.
    pub to: IpAddr,
}

impl Hop {
    pub(crate) fn reversed(self) -> Self {
        Self { from: self.to, to: self.from }
    }
}

/// A convergence layer that the tracker can decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layer {
    /// One bundle in each UDP datagram (RFC 7122).
    Udp,
    /// LTP over UDP (RFC 5326).
    Ltp,
    /// TCPCL version 3 (RFC 7242).
    Tcpcl3,
    /// TCPCL version 4 (RFC 9174).
    Tcpcl4,
    /// ION's simple TCP.
    Stcp,
    /// Minimal TCP (draft-ietf-dtn-mtcpcl).
    Mtcp,
}

impl Layer {
    /// The name to show to users.
    pub fn name(self) -> &'static str {
        match self {
            Self::Udp => "UDP",
            Self::Ltp => "LTP",
            Self::Tcpcl3 => "TCPCLv3",
            Self::Tcpcl4 => "TCPCLv4",
            Self::Stcp => "STCP",
            Self::Mtcp => "MTCP",
        }
    }
}

/// A bundle or fragment, as its headers describe it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Carried {
    /// The identity that events know it by.
    pub id: BundleId,
    /// The Bundle Protocol's version: 6 or 7.
    pub version: u8,
    /// The endpoint that created it.
    pub source: Eid,
    /// The endpoint that it is for.
    pub destination: Eid,
    /// Its creation time, in milliseconds since 2000-01-01 UTC.
    pub creation_ms: u64,
    /// The sequence number of its creation timestamp.
    pub sequence: u64,
    /// How long after its creation it expires.
    pub lifetime_ms: u64,
    /// What its bundle age block says, if it has one.
    pub age_ms: Option<u64>,
    /// The length of the whole payload that `piece` is a part of.
    pub total_length: u64,
    /// Its class of service, if it has a block for that.
    pub class: Option<ServiceClass>,
    /// The hops that it may take, if it has a block for that.
    pub hop_limit: Option<u64>,
    /// Whether a node that does not know one of its blocks has to delete it.
    pub needs_extension: bool,
    /// Whether its payload is an administrative record.
    pub administrative: bool,
    /// Whether it is a fragment.
    pub is_fragment: bool,
    /// The part of the original payload that it carries.
    pub piece: Piece,
    /// Present if the payload is one of the testbed's.
    pub label: Option<Label>,
}

/// How far a bundle has come on one hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Its first byte left the sender.
    Sent,
    /// All of it reached the receiver.
    Received(Evidence),
    /// The sender heard the acknowledgement, or expects none.
    Released,
    /// The transfer was cancelled, refused or reset.
    Abandoned,
}

/// A bundle reaching one stage of one hop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sighting {
    /// When it does. That may be in the future, for a packet that is still in flight.
    pub at: PlanTime,
    /// The stage that it reaches.
    pub stage: Stage,
    /// Its sender and receiver.
    pub hop: Hop,
    /// The convergence layer that carries it.
    pub layer: Layer,
    /// What its headers say.
    pub bundle: Arc<Carried>,
}

/// The packet that is being decoded, and what it has revealed so far.
pub(crate) struct Packet<'a> {
    /// From the packet's source to its destination.
    pub hop: Hop,
    pub timing: PacketTiming,
    pub sightings: &'a mut Vec<Sighting>,
    /// Counts the places where a block or a stream lacks bytes that must have been sent.
    pub gaps: &'a mut u64,
}

/// The packet is of no known protocol, or is malformed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Undecodable;
