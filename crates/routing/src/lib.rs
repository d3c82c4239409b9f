//! Routing algorithms behind one trait, and the best-arrival search.
//!
//! ```
//! use std::sync::Arc;
//!
//! use lightlag_plan::{Bytes, Contact, NodeId, PlanTime, Rate, Window};
//! use lightlag_routing::{ContactGraph, Context, Decision, Idle, Request, RouterSpec};
//!
//! let [sat, gs, moc] = [1, 2, 3].map(NodeId);
//! let pass = Window::new(PlanTime::from_secs(60), PlanTime::from_secs(80));
//! let rate = Rate::from_bits_per_sec(512_000);
//! let plan = [Contact::new(sat, gs, pass, rate), Contact::new(gs, moc, Window::ALWAYS, rate)];
//! let graph = Arc::new(ContactGraph::new(&plan, Window::ALWAYS));
//!
//! let mut router = lightlag_routing::build(&RouterSpec::default(), &Context::new(sat, graph))?;
//! let mut decision = Decision::default();
//! let request = Request::new(PlanTime::ZERO, sat, moc, Bytes(100_000));
//! router.route(&request, &Idle, &mut decision)?;
//! assert_eq!((decision.hops[0].to, decision.hops[0].contact), (gs, pass));
//! # Ok::<(), lightlag_routing::RouterError>(())
//! ```

#![warn(missing_docs)]

mod best_arrival;
mod cgr;
mod cgr_2008;
mod command;
mod decision;
mod deprecated;
mod eaodr;
mod fixed;
mod framings;
mod graph;
mod load;
pub mod opportunistic;
mod options;
mod per_contact;
mod program;
mod request;
mod route_numbers;
mod router;
mod sabr;
mod search;
mod spec;
mod table;
mod temporal;

pub use best_arrival::{BestArrival, Journey, Leg};
pub use decision::{Booking, Decision, Explanation, Hop, Otherwise, Overbooking, Route};
pub use deprecated::*;
pub use framings::Framings;
pub use graph::{ContactGraph, PlanChange};
pub use options::{OptionKind, RouterOption, SpecError};
pub use program::{Launcher, Program};
pub use request::{Idle, Queues, Request};
pub use router::{Context, Departure, Router, RouterError};
pub use search::{Search, Visit};
pub use spec::RouterSpec;
pub use table::{Abilities, Algorithm, algorithms, build, check};

type Result<T, E = RouterError> = std::result::Result<T, E>;
