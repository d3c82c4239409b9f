//! BPv7, LTP, TCPCL and other framings.
//!
//! ```
//! use lightlag_wire::bpv7::{Bundle, Eid, Primary};
//!
//! let primary = Primary::new(Eid::ipn(1, 1), Eid::ipn(4, 1), 845_000_000_000, 7, 3_600_000);
//! let bundle = Bundle::new(primary, "hello".into());
//! let bytes = bundle.encode().to_bytes();
//! assert_eq!(Bundle::decode(&bytes), Ok((bundle, bytes.len())));
//! ```
//!
//! No decoder panics, copies a payload, or allocates by a length that it has only been told.

#![warn(missing_docs)]

pub mod aap;
pub mod boundary;
pub mod bpv6;
pub mod bpv7;
mod encoded;
pub mod ltp;
pub mod prefixed;
mod reader;
pub mod sdnv;
pub mod tcpcl;
pub mod tcpcl3;

pub use encoded::Encoded;
pub use reader::{DecodeError, Reader};
