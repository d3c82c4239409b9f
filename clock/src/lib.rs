//! A virtual clock for unmodified programs.
//!
//! Time stands still while any thread of a run can run, and jumps to the next deadline when none
//! can. A preloaded library has programs read that clock and wait on it. The [`Timekeeper`] is the
//! thread that moves it, and a [`VirtualClock`] is how the rest of its process takes part.
//!
//! ```
//! use std::process::Command;
//!
//! use lightlag_clock::{Options, Sharing, Timekeeper};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let keeper = Timekeeper::start(folder.path(), Options::default())?;
//! let (clock, began) = (keeper.clock(), keeper.clock().now());
//!
//! let hold = clock.hold();
//! let mut child = clock.spawn(Command::new("sleep").arg("3600"))?;
//! clock.watch(0, child.id(), Sharing::Nothing);
//! drop(hold);
//!
//! child.wait()?;
//! assert_eq!(clock.now() - began, 3_600_000_000_000);
//! # Ok(())
//! # }
//! ```

#![warn(missing_docs)]

mod agenda;
mod census;
mod clock;
mod fault;
mod files;
mod fire;
mod guard;
mod keeper;
mod page;
mod processor;
mod program;
mod spin;
mod support;
mod tcp;
mod usage;

pub use self::clock::{Alarm, Hold, Member, Sharing, VirtualClock};
pub use self::fault::{Fault, Offence};
pub use self::files::{LIBRARY, preloading};
pub use self::keeper::{Options, Timekeeper};
pub use self::page::UNIX_OFFSET;
pub use self::processor::confine;
pub use self::program::{Obstacle, obstacle};
pub use self::support::{Unsupported, check_support};
pub use self::usage::Usage;
