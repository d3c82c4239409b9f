//! Every call that the library replaces, made by a real process on a virtual clock.

#![allow(clippy::undocumented_unsafe_blocks, reason = "each block is the C call under test")]

#[macro_use]
mod rig;

mod clocks;
mod exactness;
mod limits;
mod locks;
mod polls;
mod processes;
mod sleeps;
mod sockets;
mod timers;
