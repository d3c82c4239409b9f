//! Follows bundles passively, from the packets on a link.
//!
//! ```
//! use lightlag_plan::PlanTime;
//! use lightlag_tracker::{Decoder, PacketTiming, Stage};
//! use lightlag_wire::bpv7::{Bundle, Eid, Primary};
//!
//! let primary = Primary::new(Eid::ipn(1, 1), Eid::ipn(2, 1), 845_000_000_000, 7, 60_000);
//! let bundle = Bundle::new(primary, "hello".into()).encode().to_bytes();
//! let mut packet = Vec::new();
//! let udp = etherparse::PacketBuilder::ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64).udp(4556, 4556);
//! udp.write(&mut packet, &bundle).unwrap();
//!
//! let sightings = Decoder::default().observe(PacketTiming::captured(PlanTime::ZERO), &packet);
//! assert_eq!((sightings[0].stage, sightings[0].bundle.sequence), (Stage::Sent, 7));
//! ```
//!
//! Protocols are recognised by their content, on any port. No checksum or block number is checked, no
//! payload is kept, no input causes a panic, and each table of unfinished transfers has a budget.

#![warn(missing_docs)]

mod applications;
mod block;
mod decoder;
mod deframer;
mod deprecated;
mod fragments;
mod group;
mod header_buffer;
mod reorder;
mod resync;
mod sessions;
mod sighting;
mod splitter;
mod stream;
mod table;
mod tcp;
mod transfers;
mod watch;

pub use applications::Run;
pub use decoder::{Decoder, Skipped};
#[allow(deprecated)]
pub use deprecated::Passage;
pub use sighting::{Carried, Hop, Layer, PacketTiming, Sighting, Stage};
pub use watch::{Watch, Watched};
