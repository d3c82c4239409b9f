//! A network that does random things to bundles, and knows byte by byte what is left of each.

use lightlag_event::{
    BundleId, Discard, Event, Evidence, FlowId, Happening, Hold, Label, Outage, Piece, Setback,
    Stop, Subject,
};
use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

pub const BUNDLES: usize = 9;
const SIZE: u64 = 1000;
const DESTINATION: u64 = 4;

#[derive(Clone, Copy)]
struct Part {
    bundle: usize,
    node: u64,
    bytes: (u64, u64),
}

pub struct World {
    /// Each with the node that reported it, or 0 for the testbed.
    pub events: Vec<(u64, Event)>,
    pub delivered: [bool; BUNDLES],
    parts: Vec<Part>,
    now: PlanTime,
    random: Pcg64,
}

impl World {
    /// Runs on the diamond, with lifetimes that do not end.
    pub fn run(seed: u64, moves: usize) -> Self {
        let mut world = Self {
            events: Vec::new(),
            delivered: [false; BUNDLES],
            parts: Vec::new(),
            now: PlanTime::ZERO,
            random: Pcg64::seed_from_u64(seed),
        };
        for bundle in 0..BUNDLES {
            let label = Label { flow: FlowId(0), seq: bundle as u64 + 1 };
            world.report(1, Happening::Created { label, bundle: Some(id(bundle)) });
            world.parts.push(Part { bundle, node: 1, bytes: (0, SIZE) });
        }
        (0..moves).for_each(|_| world.act());
        world.now += Span::from_secs(10);
        world.report(0, Happening::RunEnded { reason: Stop::Finished, detail: None });
        world
    }

    /// Whether every byte of the bundle is in some node's store.
    pub fn survives(&self, bundle: usize) -> bool {
        self.has_whole(bundle, None)
    }

    fn has_whole(&self, bundle: usize, node: Option<u64>) -> bool {
        let here = |it: &&Part| it.bundle == bundle && node.is_none_or(|node| it.node == node);
        let parts = self.parts.iter().filter(here);
        (0..SIZE)
            .step_by(250)
            .all(|byte| parts.clone().any(|it| (it.bytes.0..it.bytes.1).contains(&byte)))
    }

    fn act(&mut self) {
        let movable: Vec<_> =
            (0..self.parts.len()).filter(|&it| self.parts[it].node != DESTINATION).collect();
        let Some(&index) = movable.get(self.random.random_range(0..movable.len().max(1))) else {
            return;
        };
        let mut part = self.parts.swap_remove(index);
        if part.bytes.1 - part.bytes.0 > 250 && self.random.random_bool(0.2) {
            let cut = part.bytes.0 + 250;
            self.parts.push(Part { bytes: (cut, part.bytes.1), ..part });
            part.bytes.1 = cut;
        }
        let (node, bundle, piece) = (NodeId(part.node), id(part.bundle), piece(part));
        match self.random.random_range(0..30) {
            0 => self.report(
                part.node,
                Happening::Discarded { node, bundle, piece, reason: Discard::Evicted },
            ),
            1 => {
                self.parts.retain(|it| it.node != part.node);
                self.report(0, Happening::NodeDown { node, reason: Outage::Fault });
                self.report(0, Happening::NodeUp { node });
            }
            _ => self.send(part),
        }
    }

    fn send(&mut self, part: Part) {
        let neighbours = if part.node == 1 { [2, 3, 2] } else { [4, 4, 1] };
        let peer = neighbours[self.random.random_range(0..3)];
        let (node, to, bundle, piece) =
            (NodeId(part.node), NodeId(peer), id(part.bundle), piece(part));
        self.report(part.node, Happening::Queued { node, bundle, piece, to });
        self.report(part.node, Happening::Sent { node, bundle, piece, to });
        let (arrives, acknowledged) = (self.random.random_bool(0.9), self.random.random_bool(0.5));
        if arrives && acknowledged {
            self.receive(part, peer);
        }
        let sequel = match self.random.random_range(0..6) {
            0 => Happening::Returned { node, bundle, piece, to, reason: Setback::TransferFailed },
            1 => Happening::Held { node, bundle, piece, reason: Hold::AwaitingEncounter },
            _ => Happening::Released { node, bundle, piece, to },
        };
        self.parts.extend((!matches!(sequel, Happening::Released { .. })).then_some(part));
        self.report(part.node, sequel);
        if arrives && !acknowledged {
            self.receive(part, peer);
        }
    }

    fn receive(&mut self, part: Part, at: u64) {
        let (node, from, bundle, piece) =
            (NodeId(at), NodeId(part.node), id(part.bundle), piece(part));
        self.report(
            at,
            Happening::Received { node, bundle, piece, from, evidence: Evidence::Node },
        );
        if at == DESTINATION && self.delivered[part.bundle] {
            return self.report(
                at,
                Happening::Discarded { node, bundle, piece, reason: Discard::Duplicate },
            );
        }
        self.parts.push(Part { node: at, ..part });
        if at == DESTINATION && self.has_whole(part.bundle, Some(at)) {
            self.parts.retain(|it| (it.bundle, it.node) != (part.bundle, at));
            self.delivered[part.bundle] = true;
            self.report(
                at,
                Happening::Delivered { node, bundle: Subject::Id(bundle), intact: true },
            );
        }
    }

    fn report(&mut self, observer: u64, what: Happening) {
        self.now += Span::from_millis(50);
        self.events.push((observer, Event::new(self.now, what)));
    }
}

/// Every other bundle has a sequence number that cannot be looked up by counting.
fn id(bundle: usize) -> BundleId {
    let sequence = if bundle.is_multiple_of(2) { bundle as u64 } else { 0 };
    BundleId::new(NodeId(1), bundle as u64, sequence)
}

fn piece(Part { bytes: (start, end), .. }: Part) -> Piece {
    Piece { offset: Bytes(start), length: Bytes(end - start) }
}
