//! The scenario schema, its validation and overrides.
//!
//! ```
//! let scenario = lightlag_scenario::from_yaml(
//!     "
//! nodes: [sat, gs]
//! links:
//!   - {between: [sat, gs], rate: 512kbit/s, delay: 5ms, contacts: [[60s, 80s]]}
//! traffic:
//!   - {name: images, from: sat, to: gs, count: 10, size: 100kB}
//! ",
//! )
//! .unwrap();
//! assert_eq!(scenario.planned.contacts.len(), 2);
//! assert_eq!(scenario.bundle_count(), 10);
//! ```

#![warn(missing_docs)]

mod actual;
mod aggregation;
mod ccsds;
mod convergence;
mod document;
mod limits;
mod load;
mod memory;
mod model;
mod read;
mod schema;
mod stack;
mod vocabulary;
mod wall_rate;
mod write;

pub use aggregation::Aggregation;
pub use document::{Document, Field, Override};
pub use load::{Loaded, Options, Source, from_yaml, load};
pub use memory::Memory;
use memory::occurrence_count;
pub use model::*;
pub use schema::json_schema;
pub use stack::*;
