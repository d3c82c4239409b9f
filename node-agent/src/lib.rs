//! The processes inside each node.
//!
//! A run re-executes the program once, as the [`launcher`]. That forks an init for each node, in
//! namespaces of its own, and the init forks the agent, which drives the node's [`stack`] and
//! talks to the orchestrator in the [`protocol`].
//!
//! ```
//! use std::time::Duration;
//!
//! use lightlag_node_agent::clock::{Clock, WallTime};
//! use lightlag_plan::PlanTime;
//!
//! let (epoch, start) = (WallTime(0), PlanTime::from_secs(60));
//! let clock = Clock { epoch, epoch_unix: Duration::ZERO, start, time_scale: 10.0 };
//! assert_eq!(clock.plan_time(WallTime(2_000_000_000)), PlanTime::from_secs(80));
//! ```

#![warn(missing_docs)]

mod agent;
pub mod applications;
pub mod clock;
mod delay;
mod deprecated;
pub mod environment;
pub mod folders;
pub mod interruption;
pub mod isolation;
pub mod launcher;
mod process;
mod process_group;
pub mod protocol;
pub mod router_process;
pub mod stack;

pub use deprecated::*;
