//! The node's behaviour, as simulations of small networks show it.

mod accounting;
mod audit;
mod custody;
mod forwarding;
mod links;
mod opportunistic;
mod overhead;
mod run;
mod storage;
