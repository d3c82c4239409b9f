//! The profile of every stack that a scenario can name.

use std::time::Duration;

use lightlag_plan::Bytes;

use super::LayerVersion::{Ltp, Mtcp, Stcp, Tcpcl3, Tcpcl4, Udp};
use super::PartKind::{Keys, Lines};
use super::{Layers, Profile, StackKind};

/// Every stack that a scenario can name, with its settings left at their defaults.
pub const PROFILES: &[Profile] = &[BUILTIN, ION, DTN7, HDTN, HARDY, NONE, COMMAND, DRIVER];

pub(super) const BUILTIN: Profile = Profile {
    name: "builtin",
    title: "the built-in node",
    kind: StackKind::Builtin,
    layers: Layers::of(&[Ltp, Udp, Tcpcl4]),
    knows_plan: true,
    follows_links: true,
    replicates: false,
    floods: false,
    forwards: true,
    originates: true,
    honours_priority: true,
    honours_storage: true,
    fragments: true,
    accepts_fragments: true,
    reassembles: true,
    reads_aggregated_blocks: true,
    most_ltp_blocks: None,
    enforces_transfer_mru: true,
    largest_payload: None,
    largest_submission: None,
    largest_udp_payload: None,
    reaction: Duration::ZERO,
    memory: Bytes::ZERO,
    programs: &[],
    config_parts: &[],
    install: "",
};

pub(super) const ION: Profile = Profile {
    name: "ion",
    title: "ION",
    kind: StackKind::Foreign,
    layers: Layers::of(&[Ltp, Udp, Tcpcl3, Stcp]),
    knows_plan: true,
    follows_links: false,
    replicates: false,
    floods: false,
    forwards: true,
    originates: true,
    honours_priority: true,
    honours_storage: false,
    fragments: true,
    accepts_fragments: true,
    reassembles: true,
    reads_aggregated_blocks: true,
    // Each takes one of its 2,048 semaphores, and it dies for want of another.
    most_ltp_blocks: Some(1800),
    enforces_transfer_mru: true,
    largest_payload: None,
    largest_submission: None,
    largest_udp_payload: None,
    // Three of its daemons in turn look at the plan once a second.
    reaction: Duration::from_secs(3),
    memory: Bytes(35_000_000),
    programs: &["ionadmin", "ionsecadmin", "ltpadmin", "bpadmin", "bpsendfile", "bprecvfile"],
    config_parts: &[
        ("ionconfig", Lines),
        ("ionrc", Lines),
        ("ionsecrc", Lines),
        ("ltprc", Lines),
        ("bprc", Lines),
    ],
    install: "build it from https://github.com/nasa-jpl/ION-DTN and put its programs on PATH",
};

pub(super) const DTN7: Profile = Profile {
    name: "dtn7",
    title: "dtn7-rs",
    kind: StackKind::Foreign,
    layers: Layers::of(&[Udp, Tcpcl4, Mtcp]),
    knows_plan: false,
    follows_links: true,
    replicates: true,
    floods: true,
    forwards: true,
    originates: true,
    honours_priority: false,
    honours_storage: false,
    fragments: false,
    accepts_fragments: true,
    reassembles: false,
    reads_aggregated_blocks: false,
    most_ltp_blocks: None,
    // It announces 64,000 bytes and accepts more.
    enforces_transfer_mru: false,
    largest_payload: None,
    // The body of one HTTP request.
    largest_submission: Some(Bytes(2 << 20)),
    largest_udp_payload: Some(Bytes(65_000)),
    // A janitor pass, and then a TCP connection.
    reaction: Duration::from_secs(1),
    memory: Bytes(10_000_000),
    programs: &["dtnd"],
    config_parts: &[("args", Lines)],
    install: "run `cargo install dtn7 --locked`",
};

const HDTN: Profile = Profile {
    name: "hdtn",
    title: "HDTN",
    kind: StackKind::Foreign,
    layers: Layers::of(&[Ltp, Udp, Tcpcl4, Tcpcl3, Stcp]),
    knows_plan: true,
    follows_links: false,
    replicates: false,
    floods: false,
    forwards: true,
    originates: true,
    // It has priorities and fragments for BPv6 alone.
    honours_priority: false,
    honours_storage: true,
    fragments: false,
    accepts_fragments: false,
    reassembles: false,
    reads_aggregated_blocks: false,
    most_ltp_blocks: None,
    enforces_transfer_mru: true,
    largest_payload: None,
    largest_submission: None,
    largest_udp_payload: Some(Bytes(65_000)),
    // Its plan is in whole seconds, and it dials or pings a neighbour on a timer of its own.
    reaction: Duration::from_secs(3),
    memory: Bytes(40_000_000),
    programs: &["hdtn-one-process"],
    config_parts: &[
        ("hdtn", Keys),
        ("ltp_induct", Keys),
        ("ltp_outduct", Keys),
        ("udp_induct", Keys),
        ("udp_outduct", Keys),
        ("tcp_induct", Keys),
        ("tcp_outduct", Keys),
        ("stcp_induct", Keys),
        ("stcp_outduct", Keys),
    ],
    install: "build it from https://github.com/nasa/HDTN and put `hdtn-one-process` on PATH",
};

const HARDY: Profile = Profile {
    name: "hardy",
    title: "Hardy",
    kind: StackKind::Foreign,
    layers: Layers::of(&[Tcpcl4]),
    knows_plan: true,
    follows_links: true,
    replicates: false,
    floods: false,
    forwards: true,
    originates: true,
    honours_priority: false,
    honours_storage: true,
    fragments: false,
    accepts_fragments: true,
    reassembles: true,
    reads_aggregated_blocks: false,
    most_ltp_blocks: None,
    enforces_transfer_mru: true,
    // Its servers pass each bundle in one gRPC message, of 16 MiB less 64 KiB at most.
    largest_payload: Some(Bytes(16_700_000)),
    largest_submission: None,
    largest_udp_payload: None,
    // A process is started for each contact, which then opens a TCPCL session.
    reaction: Duration::from_secs(1),
    memory: Bytes(80_000_000),
    programs: &["hardy-bpa-server", "hardy-tvr", "hardy-tcpclv4-server"],
    config_parts: &[("bpa", Keys), ("tvr", Keys), ("tcpclv4", Keys), ("contacts", Lines)],
    install: "build hardy-bpa-server, hardy-tvr and hardy-tcpclv4-server from \
              https://github.com/ricktaylor/hardy and put them on PATH",
};

/// Nothing is known of it, so it is taken to follow the standards, as slowly as ION does.
pub(super) const COMMAND: Profile = Profile {
    name: "command",
    title: "a command as its stack",
    kind: StackKind::Foreign,
    layers: Layers::ANY,
    reads_aggregated_blocks: false,
    // It may keep time in whole seconds. Any more would hide its faults in short runs.
    reaction: Duration::from_secs(1),
    memory: Bytes(10_000_000),
    ..BUILTIN
};

/// What its own declaration leaves unsaid.
pub(super) const DRIVER: Profile =
    Profile { name: "driver", title: "a driver as its stack", ..COMMAND };

/// Only the first lines matter, as it never meets a bundle.
pub(super) const NONE: Profile = Profile {
    name: "none",
    title: "plain IP",
    kind: StackKind::PlainIp,
    forwards: false,
    originates: false,
    memory: Bytes::ZERO,
    ..COMMAND
};
