//! A testbed for space delay-tolerant networks.
//!
//! [`run`] gives a scenario real processes and packets, and [`simulate`] runs its built-in nodes in
//! virtual time. Both work from a plain `#[test]`, side by side, and need no installed `lightlag`.
//!
//! ```
//! use lightlag::ledger::Fate;
//!
//! let scenario = lightlag::load("mars-relay", &["defaults.router=cgr"])?;
//! let finished = lightlag::simulate(scenario, &lightlag::Options::default())?;
//! finished.assert_passed();
//! assert_eq!(finished.results.snapshot().bundles[Fate::Delivered], 100);
//! # Ok::<(), lightlag::Failure>(())
//! ```

#![warn(missing_docs)]

mod cli;
mod commands;
mod control;
mod engine;
mod exit;
mod host;
mod input;
mod logging;
mod metrics;
mod options;
mod progress;
mod reexecution;
mod results;
mod run;
mod simulate;
mod sweep;
mod testbed;

pub use {lightlag_ledger as ledger, lightlag_plan as plan, lightlag_scenario as scenario};

pub use self::cli::command_line;
pub use self::engine::Kind as Engine;
pub use self::exit::{Exit, Failure};
pub use self::input::load_with as load;
pub use self::options::Options;
pub use self::results::Finished;
pub use self::run::run;
pub use self::simulate::simulate;
