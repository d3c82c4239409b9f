//! Makes bundles, and turns them into BPv7 (RFC 9171) and back.

mod blocks;
mod clock;

use std::sync::Arc;

use lightlag_event::{BundleId, FlowId, Label, Piece, Priority};
use lightlag_plan::{Bytes, NodeId, PlanTime, Span};
use lightlag_scenario::Scenario;
use lightlag_wire::bpv7::{self, BlockFlags, BundleFlags, Eid, Extension, Fragment, Primary};
use lightlag_wire::{DecodeError, Encoded};
use rustc_hash::FxHashMap;

use crate::bundle::{Bundle, Detail, Traits};
use clock::DtnClock;

/// Why bytes from a link did not become a bundle.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    /// They are not valid BPv7.
    #[error(transparent)]
    Encoding(#[from] DecodeError),
    /// Only ipn destinations can be routed.
    #[error("the destination {0} is not an ipn endpoint")]
    Destination(Eid),
    /// Nothing tells when it expires.
    #[error("the bundle has neither a creation time nor an age")]
    Ageless,
}

pub(crate) struct Codec {
    scenario: Arc<Scenario>,
    node: NodeId,
    clock: DtnClock,
    sequence: u64,
    hop_limit: u8,
    /// For each flow, the last destination and lifetime, and the header that they need.
    headers: FxHashMap<FlowId, (NodeId, Span, u32)>,
}

impl Codec {
    pub fn new(scenario: Arc<Scenario>, node: NodeId, epoch_ms: u64) -> Self {
        // The limit is to end loops, so it must not be one that an honest path could reach.
        let hop_limit =
            u8::try_from(scenario.nodes.len()).map_or(0, |n| n.saturating_mul(4).max(32));
        let clock = DtnClock::new(&scenario, epoch_ms);
        Self { scenario, node, clock, sequence: 0, hop_limit, headers: FxHashMap::default() }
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

    /// Such a stack would hand each fragment to the application as if it were a whole payload.
    fn cannot_reassemble(&self, node: NodeId) -> bool {
        self.scenario.node(node).is_some_and(|node| !node.stack.profile().reassembles)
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
        bundle.detail = Some(Arc::new(Detail { blocks: Some(blocks), note }));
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

    /// Writes the blocks that change at each hop (RFC 9171, 5.4).
    fn stamp(&self, now: PlanTime, sender: NodeId, bundle: &Bundle, blocks: &mut bpv7::Bundle) {
        let everywhere = BlockFlags::REPLICATE_IN_FRAGMENTS;
        blocks.set(Extension::PreviousNode(Eid::ipn(sender.0, 0)), everywhere);
        let age =
            blocks.primary.lifetime_ms.saturating_sub(self.clock.millis(bundle.expires - now));
        blocks.set(Extension::Age(age), everywhere);
        if bundle.hop_limit > 0 {
            let (limit, count) = (bundle.hop_limit.into(), bundle.hops.into());
            blocks.set(Extension::HopCount { limit, count }, everywhere);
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

    pub fn decode(
        &self,
        now: PlanTime,
        bytes: &bytes::Bytes,
    ) -> Result<(Bundle, usize), Unreadable> {
        let (mut blocks, length) = bpv7::Bundle::decode(bytes)?;
        let primary = &blocks.primary;
        let destination = primary.destination.node().map(NodeId);
        let destination =
            destination.ok_or_else(|| Unreadable::Destination(primary.destination.clone()))?;
        let size = Bytes(blocks.payload.len() as u64);
        let id = BundleId::of(primary, size.0, &blocks.payload);
        let mut bundle = plain(id, destination, self.expiry(now, &blocks)?, size);
        if let Some(Fragment { offset, total_length }) = primary.fragment {
            (bundle.piece.offset, bundle.total) = (Bytes(offset), Bytes(total_length));
        }
        if let Some((limit, count)) = blocks.hop_count() {
            (bundle.hop_limit, bundle.hops) = (limit.clamp(1, 255) as u8, count.min(255) as u8);
        }
        let flagged = |flag| primary.flags.contains(flag);
        bundle.traits.set(Traits::ADMINISTRATIVE, flagged(BundleFlags::ADMINISTRATIVE_RECORD));
        bundle.traits.set(Traits::ANONYMOUS, primary.source.is_null());
        let whole = flagged(BundleFlags::MUST_NOT_FRAGMENT)
            || primary.source.is_null()
            || self.cannot_reassemble(destination);
        bundle.traits.set(Traits::INDIVISIBLE, whole);
        bundle.traits.set(Traits::UNINTELLIGIBLE, !sift_unknown(&mut blocks));
        blocks::read(&blocks, &mut bundle);
        self.attach(&mut bundle, blocks);
        Ok((bundle, length))
    }

    /// A source that has no clock leaves the creation time 0, and gives an age (RFC 9171, 5.5).
    fn expiry(&self, now: PlanTime, blocks: &bpv7::Bundle) -> Result<PlanTime, Unreadable> {
        let created = match blocks.primary.creation_ms {
            0 => now - self.clock.span(blocks.age_ms().ok_or(Unreadable::Ageless)?),
            stamp => self.clock.time(stamp),
        };
        Ok(created + self.clock.span(blocks.primary.lifetime_ms))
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

/// Treats unknown blocks as their flags ask (RFC 9171, 5.6). False if the bundle must be deleted.
fn sift_unknown(blocks: &mut bpv7::Bundle) -> bool {
    let asks = |block: &bpv7::Block, flag| {
        matches!(block.extension, Extension::Other { kind, .. } if !blocks::is_known(kind))
            && block.flags.contains(flag)
    };
    let must_delete =
        blocks.extensions.iter().any(|b| asks(b, BlockFlags::DELETE_BUNDLE_IF_UNKNOWN));
    blocks.extensions.retain(|block| !asks(block, BlockFlags::DISCARD_IF_UNKNOWN));
    !must_delete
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
