//! Shows packets to those who want to see them: the tracker and the capture.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use lightlag_event::PacketDrop;
use lightlag_link::Outcome;
use lightlag_plan::PlanTime;
use lightlag_scenario::Scenario;

use super::backlog::Backlog;
use super::capture::{Captured, Captures};
use super::{capture, tracking};

#[derive(Clone)]
pub struct Observer {
    /// Each packet with the time at which it will arrive, or `None` if the link dropped it.
    pub tracked: Arc<Backlog<Option<PlanTime>>>,
    /// How many packets the tracker could not decode.
    pub undecodable: Arc<AtomicU64>,
    /// How many transfers the tracker had no room to follow. Each counts as one packet untracked.
    pub forgotten: Arc<AtomicU64>,
    /// Each packet with its direction, and the file that it belongs in.
    pub captured: Option<Arc<Backlog<(usize, Captured)>>>,
    captures_outside: bool,
    is_tracked: Arc<[bool]>,
}

impl Observer {
    /// Only the links of foreign stacks are tracked. Built-in nodes report for themselves.
    pub fn new(scenario: &Scenario, captures: Option<&Captures>) -> Self {
        let is_foreign = |id| scenario.node(id).is_some_and(|node| node.stack.is_foreign());
        let links = scenario.links.iter();
        Self {
            tracked: Backlog::new(tracking::BACKLOG_LIMIT),
            undecodable: Arc::default(),
            forgotten: Arc::default(),
            captured: captures.map(|_| Backlog::new(capture::BACKLOG_LIMIT)),
            captures_outside: captures.is_some_and(|it| it.outside_contacts),
            is_tracked: links.map(|link| is_foreign(link.from) || is_foreign(link.to)).collect(),
        }
    }

    pub fn tracks(&self, direction: usize) -> bool {
        self.is_tracked[direction]
    }

    pub fn watches(&self, direction: usize) -> bool {
        self.tracks(direction) || self.captured.is_some()
    }

    /// Shows a packet to whoever watches its direction. None of these calls blocks.
    pub fn show(&self, direction: usize, Outcome { departs, arrives }: Outcome, packet: &[u8]) {
        if self.tracks(direction) {
            self.track(departs, arrives.ok(), packet.to_vec());
        }
        let kind = match arrives {
            Ok(_) | Err(PacketDrop::Loss | PacketDrop::BitError) => Captured::Carried,
            Err(PacketDrop::NoContact | PacketDrop::ContactEnded) if self.captures_outside => {
                Captured::OutsideContact
            }
            Err(_) => return,
        };
        self.capture(direction, kind, departs, packet);
    }

    pub fn track(&self, departs: PlanTime, arrives: Option<PlanTime>, packet: Vec<u8>) {
        self.tracked.offer((departs, arrives, packet));
    }

    pub fn capture(&self, direction: usize, kind: Captured, departs: PlanTime, packet: &[u8]) {
        if let Some(backlog) = &self.captured {
            backlog.offer((departs, (direction, kind), packet.to_vec()));
        }
    }
}
