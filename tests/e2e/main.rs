//! Tests of the real program. They share one binary, because linking many is slow.

mod harness;

mod applications;
mod builtin;
mod clock;
mod control;
mod install;
mod library;
mod lifecycle;
mod links;
mod metrics;
mod papers;
mod plans;
mod protocols;
mod results;
mod scenarios;
mod simulate;
mod stacks;
mod sweep;
mod verdicts;
