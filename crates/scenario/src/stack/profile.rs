//! What a stack can do, as plain data. Code outside a stack's adapter reads only this.

use std::time::Duration;

use lightlag_plan::Bytes;
use serde::{Deserialize, Serialize};

use crate::{PartKind, Protocol, vocabulary};

/// A description of one stack. It has no `Default`: each stack answers every question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    /// The word for it in a scenario, as in `dtn7`.
    pub name: &'static str,
    /// Its name in a sentence, as in `dtn7-rs`.
    pub title: &'static str,
    /// How the testbed learns what it does with bundles.
    pub kind: StackKind,
    /// The convergence layers that it speaks.
    pub layers: Layers,
    /// Whether it is told the contact plan. For the built-in node, ask its router too.
    pub knows_plan: bool,
    /// Whether it is told when a link really opens or closes.
    pub follows_links: bool,
    /// Whether it spreads copies by design. For the built-in node, ask its router instead.
    pub replicates: bool,
    /// Whether it gives a copy to every neighbour that lacks one.
    pub floods: bool,
    /// Whether it sends bundles on to its neighbours at all.
    pub forwards: bool,
    /// Whether it can be handed the scenario's payloads.
    pub originates: bool,
    /// Whether it sends urgent bundles first.
    pub honours_priority: bool,
    /// Whether it is given the node's `storage` and `persist`.
    pub honours_storage: bool,
    /// Whether it splits a bundle that is too large for a contact or a datagram.
    pub fragments: bool,
    /// Whether it takes fragments from a neighbour. If not, it discards them, even as a relay.
    pub accepts_fragments: bool,
    /// Whether it joins fragments. If not, its application gets each as a whole payload.
    pub reassembles: bool,
    /// Whether it reads several bundles from one LTP block.
    pub reads_aggregated_blocks: bool,
    /// How many LTP blocks it can be receiving at once, if that is few. Its adapter then aggregates.
    pub most_ltp_blocks: Option<u64>,
    /// Whether the transfer MRU that it announces in TCPCLv4 is a real limit.
    pub enforces_transfer_mru: bool,
    /// The largest payload that it sends, relays or delivers, if there is a limit.
    pub largest_payload: Option<Bytes>,
    /// The largest payload that it takes from an application, if that has a lower limit.
    pub largest_submission: Option<Bytes>,
    /// The largest payload that it sends over UDP, if there is a limit.
    pub largest_udp_payload: Option<Bytes>,
    /// The wall time that it may take to act on a contact or a bundle.
    pub reaction: Duration,
    /// What an idle node's stack takes, beside the agent.
    pub memory: Bytes,
    /// The programs that its adapter runs, on `PATH` or in the stack's `path`.
    pub programs: &'static [&'static str],
    /// The parts of its generated configuration to which a scenario can add.
    pub config_parts: &'static [(&'static str, PartKind)],
    /// How to get those programs, as an instruction.
    pub install: &'static str,
}

/// How the testbed learns what a stack does with bundles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StackKind {
    /// The built-in node, which reports each step itself.
    Builtin,
    /// Other software, whose bundles are tracked from the wire.
    Foreign,
    /// No stack: the node carries no bundles.
    PlainIp,
}

impl Profile {
    /// Whether it is the built-in node.
    pub fn is_builtin(&self) -> bool {
        self.kind == StackKind::Builtin
    }

    /// Whether its bundles are tracked from the wire.
    pub fn is_foreign(&self) -> bool {
        self.kind == StackKind::Foreign
    }

    /// Whether it is a bundle agent at all.
    pub fn carries_bundles(&self) -> bool {
        self.kind != StackKind::PlainIp
    }
}

/// A convergence layer in one version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerVersion {
    /// LTP over UDP (RFC 5326).
    Ltp,
    /// One bundle to a datagram (RFC 7122).
    Udp,
    /// TCPCL version 3 (RFC 7242).
    Tcpcl3,
    /// TCPCL version 4 (RFC 9174).
    Tcpcl4,
    /// Simple TCP, as ION and HDTN have it.
    Stcp,
    /// Minimal TCP (draft-ietf-dtn-mtcpcl).
    Mtcp,
}

impl LayerVersion {
    /// As a profile writes it, as in `tcpclv4`.
    pub fn name(self) -> &'static str {
        vocabulary::word_for(vocabulary::LAYERS, self)
    }
}

/// Each layer with the `protocol` that asks for it, and its name. Newer versions come first.
const LAYERS: [(LayerVersion, Protocol, &str); 6] = [
    (LayerVersion::Ltp, Protocol::Ltp, "ltp"),
    (LayerVersion::Udp, Protocol::Udp, "udp"),
    (LayerVersion::Tcpcl4, Protocol::Tcp, "TCPCLv4"),
    (LayerVersion::Tcpcl3, Protocol::Tcp, "TCPCLv3"),
    (LayerVersion::Stcp, Protocol::Stcp, "stcp"),
    (LayerVersion::Mtcp, Protocol::Mtcp, "mtcp"),
];

/// A set of convergence layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layers(u8);

impl Layers {
    /// For software of which nothing is known: it is trusted to speak what its neighbour does.
    pub const ANY: Self = Self(u8::MAX);

    /// The set of just these layers.
    pub const fn of(layers: &[LayerVersion]) -> Self {
        let [first, rest @ ..] = layers else { return Self(0) };
        Self(1 << *first as u8 | Self::of(rest).0)
    }

    /// The layers that are in both sets.
    pub fn shared(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// The name of each layer in the set, as in `TCPCLv4`.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        self.known().map(|(.., name)| name)
    }

    pub(crate) fn known(self) -> impl Iterator<Item = (LayerVersion, Protocol, &'static str)> {
        LAYERS.into_iter().filter(move |(layer, ..)| self.0 >> *layer as u8 & 1 == 1)
    }

    /// The newest version of `protocol` in the set, and its name, as in `TCPCLv4`.
    pub fn version_of(self, protocol: Protocol) -> Option<(LayerVersion, &'static str)> {
        self.known().find(|(_, of, _)| *of == protocol).map(|(layer, _, name)| (layer, name))
    }
}
