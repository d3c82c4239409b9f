//! Makes bundles, and turns them into BPv7 (RFC 9171) and back.

mod application;
mod blocks;
mod clock;
mod decode;
mod status;

use std::sync::Arc;

use lightlag_event::{BundleId, FlowId, Label, Piece, Priority};
use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use lightlag_scenario::Scenario;
use lightlag_wire::Encoded;
use lightlag_wire::bpv7::{self, BlockFlags, BundleFlags, Eid, Extension, Fragment, Primary};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bundle::{Bundle, Detail, Traits};
use crate::reach::reachable;
use clock::DtnClock;
pub use decode::Unreadable;

pub(crate) struct Codec {
    scenario: Arc<Scenario>,
    node: NodeId,
    clock: DtnClock,
    sequence: u64,
    hop_limit: u8,
    /// The nodes that fragments can get to from here, unless every node takes fragments.
    fragments_reach: Option<FxHashSet<NodeId>>,
    /// For each flow, the last destination and lifetime, and the header that they need.
    headers: FxHashMap<FlowId, (NodeId, Span, u32)>,
}

impl Codec {
    pub fn new(scenario: Arc<Scenario>, node: NodeId, epoch_ms: u64) -> Self {
        // The limit is to end loops, so it must not be one that an honest path could reach.
        let hop_limit =
            u8::try_from(scenario.nodes.len()).map_or(0, |n| n.saturating_mul(4).max(32));
        let clock = DtnClock::new(&scenario, epoch_ms);
        let accepts = |node: &lightlag_scenario::Node| node.stack.profile().accepts_fragments;
        let fragments_reach =
            (!scenario.nodes.iter().all(accepts)).then(|| reachable(&scenario, node, accepts));
        let headers = FxHashMap::default();
        Self { scenario, node, clock, sequence: 0, hop_limit, fragments_reach, headers }
    }

    /// The bundle that the scenario's traffic has under `label`.
    pub fn create(&mut self, now: PlanTime, label: Label) -> Option<Bundle> {
        let flow = self.scenario.flow(label.flow)?;
        let submission = flow.submission(label.seq)?;
        let mut traits = Traits::empty();
        traits.set(Traits::CRITICAL, flow.critical);
        traits.set(Traits::CUSTODY, flow.custody);
        traits.set(Traits::INDIVISIBLE, self.cannot_reassemble(submission.to));
        let (last_seq, service) = (flow.count(), flow.services[0]);
        let mut bundle = Bundle {
            seq: label.seq,
            flow: label.flow,
            priority: submission.priority,
            traits,
            ..self.blank(now, submission.to, submission.size, submission.lifetime)
        };
        bundle.id.service = service;
        bundle.header = match self.headers.get(&label.flow) {
            Some(&(to, lifetime, header))
                if (to, lifetime) == (submission.to, submission.lifetime) =>
            {
                header
            }
            _ => {
                let id = BundleId { sequence: u32::MAX.into(), ..bundle.id };
                let widest = Bundle { id, seq: last_seq, ..bundle.clone() };
                let header = self.measure(&widest, self.compose(&widest, bytes::Bytes::new()));
                self.headers.insert(label.flow, (submission.to, submission.lifetime, header));
                header
            }
        };
        Some(bundle)
    }

    /// Its stack would hand each fragment to the application as if it were a whole payload, or
    /// every way to it passes a stack that refuses fragments.
    fn cannot_reassemble(&self, node: NodeId) -> bool {
        self.scenario.node(node).is_some_and(|node| {
            !node.stack.profile().reassembles
                || self.fragments_reach.as_ref().is_some_and(|reach| !reach.contains(&node.id))
        })
    }

    /// An administrative record for another node.
    pub fn record(
        &mut self,
        now: PlanTime,
        to: NodeId,
        lifetime: Span,
        payload: Vec<u8>,
    ) -> Bundle {
        let mut bundle = Bundle {
            priority: Priority::Expedited,
            traits: Traits::ADMINISTRATIVE,
            ..self.blank(now, to, Bytes(payload.len() as u64), lifetime)
        };
        let blocks = self.compose(&bundle, payload.into());
        self.attach(&mut bundle, blocks);
        bundle
    }

    fn blank(&mut self, now: PlanTime, destination: NodeId, size: Bytes, lifetime: Span) -> Bundle {
        let creation_ms = self.clock.stamp(now);
        let id = BundleId { source: self.node, creation_ms, sequence: self.sequence, service: 0 };
        self.sequence += 1;
        let expires = self.clock.time(creation_ms) + self.clock.span(self.clock.millis(lifetime));
        Bundle { hop_limit: self.hop_limit, ..plain(id, destination, expires, size) }
    }

    /// The blocks that the source gives a bundle.
    fn compose(&self, bundle: &Bundle, payload: bytes::Bytes) -> bpv7::Bundle {
        let flow = bundle.label().and_then(|label| self.scenario.flow(label.flow));
        let to = flow.map_or(0, |flow| flow.services[1].into());
        let BundleId { source, creation_ms, sequence, service } = bundle.id;
        let lifetime = self.clock.millis(bundle.expires - self.clock.time(creation_ms));
        let (source, destination) =
            (Eid::ipn(source.0, service.into()), Eid::ipn(bundle.destination.0, to));
        let mut primary = Primary::new(source, destination, creation_ms, sequence, lifetime);
        primary.flags.set(BundleFlags::ADMINISTRATIVE_RECORD, bundle.is(Traits::ADMINISTRATIVE));
        primary.flags.set(BundleFlags::MUST_NOT_FRAGMENT, bundle.is(Traits::INDIVISIBLE));
        let mut blocks = bpv7::Bundle::new(primary, payload);
        blocks::write_lasting(bundle, &mut blocks);
        blocks
    }

    fn attach(&self, bundle: &mut Bundle, blocks: bpv7::Bundle) {
        bundle.header = self.measure(bundle, blocks.clone());
        let note = bundle.note().cloned();
        bundle.detail = Some(Arc::new(Detail { blocks: Some(blocks), note, ..Detail::default() }));
    }

    /// A value for [`Bundle::header`] that holds at every node and until the bundle expires.
    fn measure(&self, bundle: &Bundle, mut blocks: bpv7::Bundle) -> u32 {
        (blocks.payload, blocks.primary.fragment) = (bytes::Bytes::new(), None);
        let oldest = Bundle { hops: bundle.hop_limit, detail: None, ..bundle.clone() };
        let widest = self.scenario.nodes.last().map_or(self.node, |node| node.id);
        self.stamp(bundle.expires, widest, &oldest, &mut blocks);
        // The empty payload's length took one byte.
        u32::try_from(blocks.overhead() - 1).unwrap_or(u32::MAX)
    }

    /// Writes the blocks that change at each hop (RFC 9171, 5.4), unless BPSec covers them.
    fn stamp(&self, now: PlanTime, sender: NodeId, bundle: &Bundle, blocks: &mut bpv7::Bundle) {
        let Primary { creation_ms, lifetime_ms, .. } = blocks.primary;
        let age = match creation_ms {
            0 => self
                .clock
                .countable(lifetime_ms)
                .saturating_sub(self.clock.millis(bundle.expires - now)),
            created => self.clock.stamp(now).saturating_sub(created),
        };
        let mut set = |extension: Extension| {
            if !blocks.secures(extension.kind()) {
                blocks.set(extension, BlockFlags::REPLICATE_IN_FRAGMENTS);
            }
        };
        set(Extension::PreviousNode(Eid::ipn(sender.0, 0)));
        set(Extension::Age(age));
        if bundle.hop_limit > 0 {
            set(Extension::HopCount { limit: bundle.hop_limit.into(), count: bundle.hops.into() });
        }
        blocks::write_passing(bundle, blocks);
    }

    pub fn encode(&self, now: PlanTime, bundle: &Bundle) -> Encoded {
        let mut blocks = match bundle.blocks() {
            Some(whole) if whole.payload.len() as u64 == bundle.piece.length.0 => whole.clone(),
            Some(whole) => {
                whole.fragment(bundle.range_within(whole)).unwrap_or_else(|| whole.clone())
            }
            None => {
                let label = Label { flow: bundle.flow, seq: bundle.seq };
                let mut blocks = self.compose(bundle, generate(label, bundle.piece));
                let fragment =
                    Fragment { offset: bundle.piece.offset.0, total_length: bundle.total.0 };
                blocks.primary.fragment = bundle.is_fragment().then_some(fragment);
                blocks
            }
        };
        self.stamp(now, self.node, bundle, &mut blocks);
        blocks.encode()
    }
}

fn plain(id: BundleId, destination: NodeId, expires: PlanTime, size: Bytes) -> Bundle {
    Bundle {
        id,
        destination,
        expires,
        piece: Piece::whole(size),
        total: size,
        seq: 0,
        flow: FlowId(0),
        header: 0,
        priority: Priority::Normal,
        traits: Traits::empty(),
        hops: 0,
        hop_limit: 0,
        detail: None,
    }
}

/// One piece of a label's payload, without making what comes before it.
fn generate(label: Label, piece: Piece) -> bytes::Bytes {
    let skip = match piece.offset.0 {
        0 => 0,
        offset => {
            let start = label.payload(Label::MAX_LENGTH);
            let line = start.iter().take_while(|&&byte| byte != b'\n').count() + 1;
            (offset % line as u64) as usize
        }
    };
    bytes::Bytes::from(label.payload(skip + piece.length.0 as usize)).slice(skip..)
}
