//! Convergence layers as state machines: LTP, UDP and TCPCLv4.
//!
//! One value serves one neighbour. It takes `now` and what has arrived, pulls bundles from its
//! [`Client`] when the link is about to fall idle, and says when it wants to be called again.
//!
//! ```
//! use lightlag_convergence::{Client, DatagramLayer, Datagrams, Direction, Outgoing, Path, Udp};
//! use lightlag_plan::{Contact, NodeId, PlanTime, Rate, Span, Window};
//!
//! struct Outbox(Vec<&'static str>);
//!
//! impl Client for Outbox {
//!     type Transfer = ();
//!     fn next_bundle(&mut self, _ahead: Span) -> Option<Outgoing<()>> {
//!         let bundle = bytes::Bytes::from(self.0.pop()?).into();
//!         Some(Outgoing { transfer: (), bundle, reliable: false, expires: PlanTime::NEVER })
//!     }
//!     fn done(&mut self, _: ()) {}
//!     fn failed(&mut self, _: ()) {}
//!     fn received(&mut self, _: bytes::Bytes) {}
//!     fn planned(&self, _: Direction, at: PlanTime) -> Option<Contact> {
//!         self.carrier(at)
//!     }
//!     fn carrier(&self, _: PlanTime) -> Option<Contact> {
//!         Some(Contact::new(NodeId(1), NodeId(2), Window::ALWAYS, Rate::from_bits_per_sec(1000)))
//!     }
//! }
//!
//! let (mut udp, mut out) = (Udp::new(Path::default()), Datagrams::default());
//! udp.open();
//! udp.transmit(PlanTime::ZERO, &mut Outbox(vec!["second", "first"]), &mut out);
//! // The second waits until the link has nearly serialised the first, with its headers.
//! assert_eq!(out.iter().collect::<Vec<_>>(), [b"first"]);
//! assert!(udp.deadline().is_some_and(|at| at.millis() > 250));
//! ```

#![warn(missing_docs)]

mod client;
mod datagram;
mod departures;
mod deprecated;
mod ltp;
mod pacer;
mod path;
mod tcpcl;
mod udp;

pub use client::{Client, Direction, Outgoing, Refused};
pub use datagram::{DatagramLayer, Datagrams};
pub use ltp::{Ltp, LtpSettings};
pub use pacer::LinkUse;
pub use path::Path;
pub use tcpcl::{Dialler, Dialling, Ending, Tcpcl, TcpclSettings};
pub use udp::Udp;

/// The earliest of some deadlines, any of which may be absent.
pub fn earliest(
    deadlines: impl IntoIterator<Item = Option<lightlag_plan::PlanTime>>,
) -> Option<lightlag_plan::PlanTime> {
    deadlines.into_iter().flatten().min().filter(|at| *at < lightlag_plan::PlanTime::NEVER)
}
