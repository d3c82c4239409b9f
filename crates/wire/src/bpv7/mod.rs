//! The Bundle Protocol, version 7 (RFC 9171).
//!
//! [`Bundle`] is for a node: it wants all of a bundle and checks every CRC. [`Outline`] is for an
//! observer: it reads the headers from as much of a bundle as there is, and checks nothing else.
//!
//! This is built on minicbor and not on a BPv7 crate. `bp7` copies each payload into a `Vec` and
//! out again. `hardy-bpv7` has duplicate block numbers as an error, and ION's fragments have them.
//! Neither reads a bundle of which only the start has been seen. The tests exchange bundles with
//! `bp7`, as an independent implementation.

mod block;
mod bundle;
mod cbor;
mod crc;
mod decode;
mod eid;
mod outline;
mod primary;
mod security;
mod service_class;
mod status;
mod verbatim;

pub use self::crc::Crc;
pub use block::{Block, BlockFlags, BlockHeader, Extension};
pub use bundle::Bundle;
pub use eid::Eid;
pub use outline::Outline;
pub use primary::{BundleFlags, Fragment, Primary};
pub use service_class::ServiceClass;
pub use status::{Status, StatusReason, StatusReport};
pub use verbatim::Verbatim;
