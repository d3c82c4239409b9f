//! Per-bundle records, findings and expectations, all derived from a run's events.
//!
//! ```
//! use lightlag_event::{Event, FlowId, Happening, Label};
//! use lightlag_ledger::{Fate, Ledger};
//! use lightlag_plan::PlanTime;
//!
//! let scenario = lightlag_scenario::from_yaml(
//!     "nodes: [sat, gs]\n\
//!      links: [{between: [sat, gs], rate: 1Mbit/s, contacts: [[60s, 80s]]}]\n\
//!      traffic: [{from: sat, to: gs, size: 1kB}]",
//! );
//! let mut ledger = Ledger::new(scenario.unwrap().into());
//! let label = Label { flow: FlowId(0), seq: 1 };
//! ledger.record(&Event::new(PlanTime::ZERO, Happening::Created { label, bundle: None }));
//! assert_eq!(ledger.snapshot().bundles[Fate::Stored], 1);
//!
//! let mut csv = Vec::new();
//! ledger.close().write_bundles(&mut csv)?;
//! assert!(String::from_utf8_lossy(&csv).contains("stored,at sat,,,sat,1,60.008000,"));
//! # Ok::<(), std::io::Error>(())
//! ```

#![warn(missing_docs)]

mod account;
mod applications;
mod case;
mod cause;
mod circumstance;
mod commands;
mod compare;
mod counter;
mod delay;
mod deprecated;
mod fate;
mod findings;
mod gauges;
mod kind;
mod ledger;
mod level;
mod network;
mod results;
mod room;
mod snapshot;
mod testbed;
#[cfg(test)]
mod tests;
mod usage;

pub use cause::{ByCause, Cause};
pub use compare::{Baseline, Comparison, Tolerances};
#[allow(deprecated)]
pub use deprecated::escape_markup;
pub use fate::{Fate, Tally};
pub use ledger::Ledger;
pub use results::{Explanation, Interval, Outcome, Results, Summary, Witness};
pub use snapshot::{
    FindingCount, FlowState, LatencyHistogram, LinkState, NodeState, Progress, Snapshot,
};
