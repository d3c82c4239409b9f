//! Runs built-in nodes on a virtual clock.
//!
//! Links carry whole bundles, charged for the packets that they would take. The events are those
//! of a real run, in order of time, and one seed always gives the same ones.
//!
//! ```
//! use std::sync::Arc;
//!
//! use lightlag_event::Happening;
//! use lightlag_sim::Simulation;
//!
//! let scenario = lightlag_scenario::from_yaml(
//!     "{duration: 1h, links: [{between: [mars, earth], rate: 1Mbit/s, delay: 20min}],
//!       nodes: {mars: {}, earth: {}}, traffic: [{from: mars, to: earth, size: 1kB}]}",
//! );
//! let mut simulation = Simulation::new(Arc::new(scenario.unwrap()), None)?;
//! let mut events = Vec::new();
//! while simulation.advance(&mut events) {}
//!
//! let delivery = events.iter().find(|it| matches!(it.what, Happening::Delivered { .. }));
//! assert_eq!(delivery.unwrap().at.millis() / 1000, 1200);
//! # Ok::<(), lightlag_sim::SimulationError>(())
//! ```

#![warn(missing_docs)]

mod agenda;
mod channel;
mod noise;
mod session;
mod simulation;

pub use simulation::{Simulation, SimulationError, WrapRouter, check};
