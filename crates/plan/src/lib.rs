//! Units, contacts, contact-plan formats and plan generators.
//!
//! ```
//! use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Window};
//!
//! let window = Window::new(PlanTime::from_secs(60), PlanTime::from_secs(80));
//! let pass = Contact::new(NodeId(1), NodeId(2), window, Rate::from_bits_per_sec(512_000));
//! assert_eq!(pass.volume(), Bytes(1_280_000));
//! ```

#![warn(missing_docs)]

mod contact;
mod context;
mod coverage;
pub mod format;
pub mod generate;
pub mod grid;
mod nearest;
pub mod overhead;
mod problem;
pub mod quantity;
pub mod seed;
pub mod table;
pub mod text;
mod time;
pub mod timeline;
mod volume;

pub use contact::{Contact, ContactPlan, LinkType, NodeId};
pub use context::{HostError, OrCannot};
pub use coverage::Coverage;
pub use nearest::{did_you_mean, nearest, suggest, suggest_or_list};
pub use problem::{Place, Problem};
pub use time::{PlanTime, Span, Window};
pub use volume::{Bytes, Rate};
