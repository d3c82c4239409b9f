//! Turns BPv7 from a link or a journal into a bundle (RFC 9171, 5.6).

use std::sync::Arc;

use lightlag_event::BundleId;
use lightlag_plan::{Bytes, NodeId, PlanTime};
use lightlag_wire::DecodeError;
use lightlag_wire::bpv7::{self, BlockFlags, BundleFlags, Eid, Extension, Fragment, Status};

use super::{Codec, blocks, plain};
use crate::bundle::{Bundle, Traits};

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

impl Codec {
    pub fn decode(
        &self,
        now: PlanTime,
        bytes: &bytes::Bytes,
    ) -> Result<(Bundle, usize), Unreadable> {
        let (blocks, length) = bpv7::Bundle::decode(bytes)?;
        let primary = &blocks.primary;
        let destination = primary.destination.node().map(NodeId);
        let destination =
            destination.ok_or_else(|| Unreadable::Destination(primary.destination.clone()))?;
        let expires = self.expiry(now, &blocks)?;
        Ok((self.adopt(blocks, destination, expires), length))
    }

    /// A sound bundle that [`Codec::decode`] refuses, good only for events and reports about it.
    pub fn decode_unusable(&self, now: PlanTime, bytes: &bytes::Bytes) -> Option<Bundle> {
        Some(self.adopt(bpv7::Bundle::decode(bytes).ok()?.0, self.node, now))
    }

    fn adopt(&self, mut blocks: bpv7::Bundle, destination: NodeId, expires: PlanTime) -> Bundle {
        let (primary, size) = (&blocks.primary, Bytes(blocks.payload.len() as u64));
        let id = BundleId::of(primary, size.0, &blocks.payload);
        let mut bundle = plain(id, destination, expires, size);
        if let Some(Fragment { offset, total_length }) = primary.fragment {
            (bundle.piece.offset, bundle.total) = (Bytes(offset), Bytes(total_length));
        }
        if let Some((limit, count)) = blocks.hop_count() {
            (bundle.hop_limit, bundle.hops) = (limit.clamp(1, 255) as u8, count.min(255) as u8);
        }
        let is_ours =
            self.scenario.node(id.source).is_some_and(|it| it.stack.profile().is_builtin());
        let asked = sift_unknown(&mut blocks, is_ours);
        bundle.traits = self.traits(&blocks.primary, destination, asked);
        blocks::read(&mut blocks, is_ours, &mut bundle);
        self.attach(&mut bundle, blocks);
        if let Some(detail) = &mut bundle.detail {
            Arc::make_mut(detail).has_unsupported_block =
                asked.contains(BlockFlags::REPORT_IF_UNKNOWN);
        }
        bundle
    }

    /// `asked` has the flags of all the unknown blocks.
    fn traits(&self, primary: &bpv7::Primary, destination: NodeId, asked: BlockFlags) -> Traits {
        let flagged = |flag| primary.flags.contains(flag);
        let is_record = flagged(BundleFlags::ADMINISTRATIVE_RECORD);
        let is_anonymous = primary.source.is_null();
        let mut traits = Traits::empty();
        traits.set(Traits::ADMINISTRATIVE, is_record);
        traits.set(Traits::ANONYMOUS, is_anonymous);
        traits.set(Traits::CLOCKLESS, primary.creation_ms == 0);
        traits.set(Traits::UNINTELLIGIBLE, asked.contains(BlockFlags::DELETE_BUNDLE_IF_UNKNOWN));
        let whole = flagged(BundleFlags::MUST_NOT_FRAGMENT) || is_anonymous;
        traits.set(Traits::INDIVISIBLE, whole || self.cannot_reassemble(destination));
        let asks = Status::ALL.iter().any(|status| flagged(status.request()))
            || asked.contains(BlockFlags::REPORT_IF_UNKNOWN);
        let can_be_told = primary.report_to.node().is_some() && !primary.report_to.is_null();
        // Neither records nor anonymous bundles may ask for reports (RFC 9171, 4.2.3).
        traits.set(Traits::REPORTED, asks && can_be_told && !is_record && !is_anonymous);
        traits
    }

    /// A source that has no clock leaves the creation time 0, and gives an age (RFC 9171, 5.5).
    fn expiry(&self, now: PlanTime, blocks: &bpv7::Bundle) -> Result<PlanTime, Unreadable> {
        let bpv7::Primary { creation_ms, lifetime_ms, .. } = blocks.primary;
        let age = match (creation_ms, blocks.age_ms()) {
            (0, Some(age)) => age,
            // An encrypted age is at least nothing.
            (0, None) if blocks.secures(Extension::AGE) => 0,
            (0, None) => return Err(Unreadable::Ageless),
            (created, _) => return Ok(self.clock.time(created.saturating_add(lifetime_ms))),
        };
        Ok(now + self.clock.span(self.clock.countable(lifetime_ms).saturating_sub(age)))
    }
}

/// Removes the unknown blocks that ask for it, and gives the flags of all the unknown ones.
fn sift_unknown(blocks: &mut bpv7::Bundle, is_ours: bool) -> BlockFlags {
    let mut asked = BlockFlags::empty();
    blocks.extensions.retain(|block| {
        let flags =
            if blocks::is_known(block, is_ours) { BlockFlags::empty() } else { block.flags };
        asked |= flags;
        !flags.contains(BlockFlags::DISCARD_IF_UNKNOWN)
    });
    asked
}
