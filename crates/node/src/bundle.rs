//! A bundle as the node handles it.

use std::sync::Arc;

use lightlag_event::{BundleId, FlowId, Label, Piece, Priority};
use lightlag_plan::overhead::{BundleSize, extension_block};
use lightlag_plan::{Bytes, NodeId, PlanTime};
use lightlag_wire::bpv7;

/// A bundle or a fragment of one.
///
/// One that a scenario's traffic created holds no payload: that follows from its label, and is
/// made only when the bundle is encoded. So a simulation moves a hundred bytes for each hop.
#[derive(Clone, Debug, PartialEq)]
pub struct Bundle {
    pub(crate) id: BundleId,
    pub(crate) destination: NodeId,
    pub(crate) expires: PlanTime,
    pub(crate) piece: Piece,
    /// The length of the payload that `piece` is a part of.
    pub(crate) total: Bytes,
    /// With `flow` the label, or 0 if there is none.
    pub(crate) seq: u64,
    pub(crate) flow: FlowId,
    /// An upper bound on the size of its blocks, without the note and the fields that encode `piece`.
    pub(crate) header: u32,
    pub(crate) priority: Priority,
    pub(crate) traits: Traits,
    pub(crate) hops: u8,
    /// 0 is no limit.
    pub(crate) hop_limit: u8,
    pub(crate) detail: Option<Arc<Detail>>,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Traits: u16 {
        const CRITICAL = 1;
        /// The node that sent it keeps it until the receiver accepts custody.
        const CUSTODY = 2;
        const INDIVISIBLE = 4;
        const ADMINISTRATIVE = 8;
        /// It has an unknown block whose flags ask that the bundle be deleted.
        const UNINTELLIGIBLE = 16;
        /// It has no source, so nothing shows that another bundle is a duplicate of it.
        const ANONYMOUS = 32;
        /// Its source has no clock, so its age alone tells when it expires.
        const CLOCKLESS = 64;
        /// It asks for some status reports, and names an endpoint that they can be routed to.
        const REPORTED = 128;
    }
}

/// The parts that most simulated bundles lack, kept apart so that those stay small.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Detail {
    /// The bundle as it was decoded or composed, of which `piece` may now be only a part.
    pub blocks: Option<bpv7::Bundle>,
    /// What one router tells the next.
    pub note: Option<Arc<[u8]>>,
    /// It came with an unknown block that asks to be reported.
    pub has_unsupported_block: bool,
}

impl Bundle {
    /// Its source and creation time stamp, which its fragments share.
    pub fn id(&self) -> BundleId {
        self.id
    }

    /// The node that it is for.
    pub fn destination(&self) -> NodeId {
        self.destination
    }

    /// The part of the whole payload that it carries.
    pub fn piece(&self) -> Piece {
        self.piece
    }

    /// Its class of service.
    pub fn priority(&self) -> Priority {
        self.priority
    }

    /// When its lifetime ends.
    pub fn expires(&self) -> PlanTime {
        self.expires
    }

    /// The length of its encoding, or a few bytes more, since some fields grow on the way.
    #[inline]
    pub fn size(&self) -> Bytes {
        self.sizes().encoded()
    }

    /// The sizes from which its cost on a link follows.
    #[inline]
    pub fn sizes(&self) -> BundleSize {
        let note = self.note().map_or(Bytes::ZERO, |note| extension_block(note));
        let (blocks, Piece { offset, length }) = (Bytes(self.header.into()) + note, self.piece);
        let may_fragment = !self.is(Traits::INDIVISIBLE);
        BundleSize { may_fragment, ..BundleSize::new(blocks, offset, length, self.total) }
    }

    pub(crate) fn is_fragment(&self) -> bool {
        self.piece.length != self.total
    }

    pub(crate) fn is(&self, traits: Traits) -> bool {
        self.traits.contains(traits)
    }

    /// A critical bundle has no use for custody: it is on every route already.
    pub(crate) fn wants_custody(&self) -> bool {
        self.traits & (Traits::CUSTODY | Traits::CRITICAL) == Traits::CUSTODY
    }

    pub(crate) fn label(&self) -> Option<Label> {
        (self.seq > 0).then_some(Label { flow: self.flow, seq: self.seq })
    }

    pub(crate) fn blocks(&self) -> Option<&bpv7::Bundle> {
        self.detail.as_ref()?.blocks.as_ref()
    }

    pub(crate) fn note(&self) -> Option<&Arc<[u8]>> {
        self.detail.as_ref()?.note.as_ref()
    }

    pub(crate) fn set_note(&mut self, note: Option<Arc<[u8]>>) {
        if note.is_some() || self.note().is_some() {
            Arc::make_mut(self.detail.get_or_insert_default()).note = note;
        }
    }

    /// The bytes of `piece`, unless they are yet to be made from the label.
    pub(crate) fn payload(&self) -> Option<bytes::Bytes> {
        let blocks = self.blocks()?;
        Some(blocks.payload.slice(self.range_within(blocks)))
    }

    /// Where `piece` lies in the payload of `blocks`.
    pub(crate) fn range_within(&self, blocks: &bpv7::Bundle) -> std::ops::Range<usize> {
        let base = blocks.primary.fragment.map_or(0, |fragment| fragment.offset);
        let start = (self.piece.offset.0 - base) as usize;
        start..start + self.piece.length.0 as usize
    }

    /// Keeps the first `length` bytes of the payload, and returns a fragment with the rest.
    pub(crate) fn split_off(&mut self, length: Bytes) -> Self {
        let length = length.min(self.piece.length);
        let piece =
            Piece { offset: self.piece.offset + length, length: self.piece.length - length };
        self.piece.length = length;
        Self { piece, ..self.clone() }
    }
}
