//! Whole bundles, as a node sends and receives them.

use std::ops::Range;

use bytes::Bytes;

use super::{
    Block, BlockFlags, BlockHeader, Crc, Eid, Extension, Fragment, Primary, Verbatim, cbor,
};
use crate::Encoded;

/// A whole bundle or fragment (RFC 9171, 4.1).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bundle {
    /// The primary block.
    pub primary: Primary,
    /// The extension blocks, in the order in which they are sent.
    pub extensions: Vec<Block>,
    /// The payload block's data.
    pub payload: Bytes,
    /// The kind of checksum on the payload block.
    pub payload_crc: Crc,
    /// The payload block's processing flags.
    pub payload_flags: BlockFlags,
    /// How it was encoded when it came.
    pub verbatim: Verbatim,
}

impl Bundle {
    /// A bundle with no extension blocks, whose payload is covered by a CRC-32C.
    pub fn new(primary: Primary, payload: Bytes) -> Self {
        let (extensions, payload_flags, verbatim) = Default::default();
        Self { primary, extensions, payload, payload_crc: Crc::Crc32, payload_flags, verbatim }
    }

    /// Replaces the block of the same type, or adds one with a free number. It has a CRC-16.
    pub fn set(&mut self, extension: Extension, flags: BlockFlags) {
        let kind = extension.kind();
        match self.extensions.iter_mut().find(|block| block.extension.kind() == kind) {
            Some(block) => *block = Block { flags, crc: Crc::Crc16, extension, ..*block },
            None => self.add(extension, flags),
        }
    }

    /// Adds a block with a free number and a CRC-16, beside any others of the same type.
    pub fn add(&mut self, extension: Extension, flags: BlockFlags) {
        let number = self.free_number();
        self.extensions.push(Block { number, flags, crc: Crc::Crc16, extension });
    }

    pub(super) fn free_number(&self) -> u64 {
        let is_free = |number: &u64| self.extensions.iter().all(|block| block.number != *number);
        (2..u64::MAX).find(is_free).unwrap_or(u64::MAX)
    }

    fn find<'a, T>(&'a self, pick: impl Fn(&'a Extension) -> Option<T>) -> Option<T> {
        self.extensions.iter().find_map(|block| pick(&block.extension))
    }

    /// The node in the previous node block, if there is one.
    pub fn previous_node(&self) -> Option<&Eid> {
        self.find(|extension| match extension {
            Extension::PreviousNode(node) => Some(node),
            _ => None,
        })
    }

    /// The age in the bundle age block, if there is one.
    pub fn age_ms(&self) -> Option<u64> {
        self.find(|extension| match extension {
            Extension::Age(age) => Some(*age),
            _ => None,
        })
    }

    /// The hop limit and the hops so far.
    pub fn hop_count(&self) -> Option<(u64, u64)> {
        self.find(|extension| match extension {
            Extension::HopCount { limit, count } => Some((*limit, *count)),
            _ => None,
        })
    }

    /// The data of the first [`Extension::Other`] block of this type.
    pub fn other(&self, wanted: u64) -> Option<&Bytes> {
        self.find(|extension| match extension {
            Extension::Other { kind, data } if *kind == wanted => Some(data),
            _ => None,
        })
    }

    /// The fragment that carries `range` of this bundle's own payload (RFC 9171, 5.8).
    ///
    /// `None` if the range is not inside the payload. The caller minds `MUST_NOT_FRAGMENT`.
    pub fn fragment(&self, range: Range<usize>) -> Option<Self> {
        self.payload.get(range.clone())?;
        let whole = Fragment { offset: 0, total_length: self.payload.len() as u64 };
        let parent = self.primary.fragment.unwrap_or(whole);
        let offset = parent.offset.checked_add(range.start as u64)?;
        let travels = |block: &&Block| {
            range.start == 0 || block.flags.contains(BlockFlags::REPLICATE_IN_FRAGMENTS)
        };
        Some(Self {
            primary: Primary {
                fragment: Some(Fragment { offset, ..parent }),
                ..self.primary.clone()
            },
            extensions: self.extensions.iter().filter(travels).cloned().collect(),
            payload: self.payload.slice(range),
            verbatim: self.verbatim.clone(),
            ..*self
        })
    }

    /// The encoded length less the payload's. It does not read the payload.
    pub fn overhead(&self) -> usize {
        self.head().0.len() + self.payload_crc.field_length() + 1
    }

    /// All that comes before the payload, and where in it the payload block starts.
    fn head(&self) -> (Vec<u8>, usize) {
        let mut head = Vec::with_capacity(128);
        head.push(cbor::INDEFINITE_ARRAY);
        let verbatim = &self.verbatim;
        verbatim.write(&mut head, |out| self.primary.encode(verbatim, out));
        self.extensions.iter().for_each(|block| verbatim.write(&mut head, |out| block.encode(out)));
        let payload_block = head.len();
        verbatim.write(&mut head, |out| self.payload_header().encode(out));
        (head, payload_block)
    }

    fn payload_header(&self) -> BlockHeader {
        BlockHeader {
            kind: BlockHeader::PAYLOAD,
            number: BlockHeader::PAYLOAD,
            flags: self.payload_flags,
            crc: self.payload_crc,
            data_length: self.payload.len() as u64,
        }
    }

    /// The bundle as it goes on the wire. The payload is shared, not copied.
    pub fn encode(&self) -> Encoded {
        let (head, payload_block) = self.head();
        let mut tail = Vec::with_capacity(self.payload_crc.field_length() + 1);
        self.payload_crc.seal([&head[payload_block..], &self.payload], &mut tail, 0);
        tail.push(cbor::BREAK);
        Encoded::new(head.into(), self.payload.clone(), tail.into())
    }
}
