//! The events of a run, from which every result is derived.
//!
//! The testbed and the simulator both write these, for every stack, one JSON object to a line.
//!
//! ```
//! use lightlag_event::{Event, Happening};
//! use lightlag_plan::{NodeId, PlanTime};
//!
//! let event = Event::new(PlanTime::from_secs(1), Happening::NodeUp { node: NodeId(2) });
//! let line = r#"{"t_ns":1000000000,"event":"node_up","node":2}"#;
//! assert_eq!(serde_json::to_string(&event).unwrap(), line);
//! ```

#![warn(missing_docs)]

mod application;
mod bundle;
mod command;
mod counters;
mod happening;
mod identity;
mod payload;
mod reasons;

pub use application::ApplicationBundle;
pub use bundle::{FlowId, Label, Piece, Priority, Subject};
pub use command::CommandOutput;
pub use counters::{
    ClockUsage, Cost, DelayCause, Fidelity, Lateness, LinkCounters, PacketDrop, RoutingEffort,
    TestbedDelay,
};
pub use happening::{Event, Happening};
pub use identity::BundleId;
pub use reasons::{Discard, Evidence, Hold, Outage, Refusal, SessionFailure, Setback, Stop};
