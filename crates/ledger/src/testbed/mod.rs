//! What the testbed's own delays did to the bundles, and whether the results stand despite them.
//!
//! Agents report each delay. [`Delays`] keeps them, an `Impact` is the most that they can have
//! done to one bundle, and [`Doubts`] asks whether that is enough to change a result.

mod delays;
mod doubts;
mod impact;

pub use delays::{Delays, Source};
pub use doubts::Doubts;
