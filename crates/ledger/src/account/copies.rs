//! The copies of one bundle that are at a node, on their way to it, or gone.

use lightlag_plan::PlanTime;

use super::parts::{Extent, Parts};
use super::reason::{CopyState, Reason};
use super::trail::StayId;
use crate::network::NodeIndex;

#[derive(Clone, Copy, Debug)]
pub struct Holding {
    pub stay: StayId,
    pub state: CopyState,
    pub since: PlanTime,
    /// It is queued for several neighbours, so one's having it does not make it spare.
    pub forked: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Flight {
    pub stay: StayId,
    pub from: NodeIndex,
    pub left: PlanTime,
    /// When the sender let go of it.
    pub released: Option<PlanTime>,
    pub state: FlightState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlightState {
    Pending,
    /// The sender gave up, but it may arrive all the same.
    Aborted,
    /// The receiver has used it, and the acknowledgement has yet to be seen.
    Presumed,
}

#[derive(Clone, Copy, Debug)]
pub struct Ending {
    pub extent: Extent,
    pub stay: StayId,
    pub at: PlanTime,
    pub reason: Reason,
}

/// What one node has of the bundle, and what is on its way there.
#[derive(Clone, Default)]
pub struct Copies {
    pub holdings: Parts<Holding>,
    pub inbound: Parts<Flight>,
    pub latest: Option<StayId>,
    pub involved: bool,
}
