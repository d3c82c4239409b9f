//! Whole bundles, as a node sends and receives them.

use std::ops::Range;

use bytes::Bytes;
use minicbor::Decoder;

use super::{Block, BlockFlags, BlockHeader, Crc, Eid, Extension, Fragment, Primary, cbor};
use crate::{DecodeError, Encoded};

/// Real bundles have a handful. The bound keeps a decoded bundle's size near its encoded size.
pub(super) const MAX_EXTENSIONS: usize = 256;
pub(super) const TOO_MANY_BLOCKS: DecodeError =
    DecodeError::Malformed("the bundle has more than 256 extension blocks");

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
}

impl Bundle {
    /// A bundle with no extension blocks, whose payload is covered by a CRC-32C.
    pub fn new(primary: Primary, payload: Bytes) -> Self {
        Self { primary, extensions: Vec::new(), payload, payload_crc: Crc::Crc32 }
    }

    /// Replaces the block of the same type, or adds one with a free number. It has a CRC-16.
    pub fn set(&mut self, extension: Extension, flags: BlockFlags) {
        let kind = extension.kind();
        match self.extensions.iter_mut().find(|block| block.extension.kind() == kind) {
            Some(block) => *block = Block { flags, crc: Crc::Crc16, extension, ..*block },
            None => {
                let number = self.free_number();
                self.extensions.push(Block { number, flags, crc: Crc::Crc16, extension });
            }
        }
    }

    fn free_number(&self) -> u64 {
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
            payload_crc: self.payload_crc,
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
        self.primary.encode(&mut head);
        self.extensions.iter().for_each(|block| block.encode(&mut head));
        let payload_block = head.len();
        let header = BlockHeader {
            kind: BlockHeader::PAYLOAD,
            number: BlockHeader::PAYLOAD,
            flags: BlockFlags::empty(),
            crc: self.payload_crc,
            data_length: self.payload.len() as u64,
        };
        header.encode(&mut head);
        (head, payload_block)
    }

    /// The bundle as it goes on the wire. The payload is shared, not copied.
    pub fn encode(&self) -> Encoded {
        let (head, payload_block) = self.head();
        let mut tail = Vec::with_capacity(self.payload_crc.field_length() + 1);
        self.payload_crc.seal([&head[payload_block..], &self.payload], &mut tail, 0);
        tail.push(cbor::BREAK);
        Encoded::new(head.into(), self.payload.clone(), tail.into())
    }

    /// The bundle at the start of `bytes`, and its length. Its payload shares `bytes`.
    ///
    /// Every CRC that is there must match. Two departures from RFC 9171 are accepted, because
    /// real stacks make them: a primary block with no CRC, and extension blocks whose numbers
    /// clash, which get free ones.
    pub fn decode(bytes: &Bytes) -> Result<(Self, usize), DecodeError> {
        let decoder = &mut Decoder::new(bytes);
        if decoder.array()?.is_some() {
            return Err(DecodeError::Malformed("a bundle is not an indefinite-length array"));
        }
        let primary = Primary::decode(decoder)?;
        primary.crc.verify(&bytes[1..decoder.position()])?;
        let mut bundle = Self::new(primary, Bytes::new());
        loop {
            let start = decoder.position();
            let header = BlockHeader::decode(decoder)?;
            let data = header.data(decoder)?;
            header.crc.verify(&bytes[start..decoder.position()])?;
            if header.kind == BlockHeader::PAYLOAD {
                (bundle.payload, bundle.payload_crc) = (bytes.slice_ref(data), header.crc);
                break;
            }
            bundle.push_decoded(header, Extension::decode(header.kind, data, bytes)?)?;
        }
        if cbor::peek(decoder)? != cbor::BREAK {
            return Err(DecodeError::Malformed("the payload block is not the last"));
        }
        bundle.check_fragment()?;
        Ok((bundle, decoder.position() + 1))
    }

    fn push_decoded(
        &mut self,
        header: BlockHeader,
        extension: Extension,
    ) -> Result<(), DecodeError> {
        if self.extensions.len() == MAX_EXTENSIONS {
            return Err(TOO_MANY_BLOCKS);
        }
        let BlockHeader { mut number, flags, crc, .. } = header;
        if number < 2 || self.extensions.iter().any(|block| block.number == number) {
            number = self.free_number();
        }
        self.extensions.push(Block { number, flags, crc, extension });
        Ok(())
    }

    fn check_fragment(&self) -> Result<(), DecodeError> {
        let Some(fragment) = self.primary.fragment else { return Ok(()) };
        match fragment.offset.checked_add(self.payload.len() as u64) {
            Some(end) if end <= fragment.total_length => Ok(()),
            _ => Err(DecodeError::Malformed("a fragment ends after its bundle")),
        }
    }
}
