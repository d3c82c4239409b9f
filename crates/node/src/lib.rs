//! The built-in bundle agent: store, queues, custody and plan updates.
//!
//! A [`Node`] reads no clock and opens no socket. Its driver tells it the time and what has
//! happened, and pulls a bundle from it whenever a link is free.
//!
//! ```
//! use std::sync::Arc;
//!
//! use lightlag_event::{FlowId, Happening, Label};
//! use lightlag_node::Node;
//! use lightlag_plan::{NodeId, PlanTime, Rate, Span};
//!
//! let scenario = lightlag_scenario::from_yaml(
//!     "{nodes: {sat: {id: 1}, gs: {id: 2}}, duration: 10s,
//!       links: [{between: [sat, gs], rate: 1Mbit/s}],
//!       traffic: [{from: sat, to: gs, size: 1kB}]}",
//! );
//! let scenario = Arc::new(scenario.unwrap());
//! let (now, epoch_ms) = (PlanTime::ZERO, 845_000_000_000);
//! let mut sat = Node::new(scenario.clone(), NodeId(1), epoch_ms)?;
//! let mut gs = Node::new(scenario, NodeId(2), epoch_ms)?;
//!
//! sat.link_opened(now, NodeId(2), Rate::from_bits_per_sec(1_000_000));
//! sat.submit(now, Label { flow: FlowId(0), seq: 1 });
//! let transfer = sat.next_transfer(now, NodeId(2), Span::ZERO).unwrap();
//! let (bundle, _) = gs.decode(now, &sat.encode(now, &transfer.bundle).to_bytes())?;
//! gs.receive(now, NodeId(1), bundle);
//! sat.transfer_done(now, transfer.id);
//!
//! let mut events = Vec::new();
//! gs.drain_events(&mut events);
//! assert!(matches!(events[1].what, Happening::Delivered { intact: true, .. }));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod agent;
mod bundle;
mod bundle_set;
mod codec;
mod deprecated;
mod neighbour;
mod queue;
mod reach;
mod record;
mod shared_plan;
mod slab;
mod store;

pub use agent::{Node, NodeError, Transfer, TransferId};
pub use bundle::Bundle;
pub use codec::Unreadable;
pub use deprecated::*;
pub use shared_plan::SharedPlan;
pub use store::StoreChange;
