//! What one direction of a link does to a packet, on a clock that the caller supplies.
//!
//! A packet waits in a bounded queue, is serialised at the contact's rate, may be lost, and
//! arrives one light time after its last bit left.
//!
//! ```
//! use lightlag_link::{Link, Physics};
//! use lightlag_plan::timeline::Cursor;
//! use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Span, Window};
//!
//! let window = Window::new(PlanTime::ZERO, PlanTime::from_secs(10));
//! let contact = Contact::new(NodeId(1), NodeId(2), window, Rate::from_bits_per_sec(8_000));
//! let mars = Contact { delay: Span::from_secs(1_203), ..contact };
//! let mut link = Link::new(Cursor::new([mars]), Physics::perfect(Bytes(64_000)));
//!
//! link.offer(PlanTime::ZERO, 1_000, || "hello", |_, _| {}).unwrap();
//! link.transmit(PlanTime::from_secs(1), |_, _| {});
//!
//! let due = PlanTime::from_secs(1 + 1_203);
//! assert_eq!(link.next_arrival(), Some(due));
//! assert_eq!(link.receive(due), Some((due, "hello")));
//! ```

#![warn(missing_docs)]

mod deprecated;
mod link;
mod loss;
mod physics;
mod propagation;
mod queue;

mod serialiser;

pub use deprecated::*;
pub use link::{Link, Outcome};
pub use loss::chance_of_bit_error;
pub use physics::{Physics, default_queue, seed_of};
