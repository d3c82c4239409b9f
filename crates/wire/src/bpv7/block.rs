//! Canonical blocks (RFC 9171, 4.3.2), and the extension blocks that every node knows (4.4).

use bytes::Bytes;
use minicbor::Decoder;

use super::cbor::{self, Put};
use super::{Crc, Eid};
use crate::DecodeError;

bitflags::bitflags! {
    /// Block processing control flags (RFC 9171, 4.2.4). Unknown ones are kept.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BlockFlags: u64 {
        /// Every fragment carries a copy of the block.
        const REPLICATE_IN_FRAGMENTS = 0x01;
        /// A node that cannot process the block sends a status report.
        const REPORT_IF_UNKNOWN = 0x02;
        /// A node that cannot process the block deletes the bundle.
        const DELETE_BUNDLE_IF_UNKNOWN = 0x04;
        /// A node that cannot process the block removes it.
        const DISCARD_IF_UNKNOWN = 0x10;
    }
}

/// What a canonical block says before its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockHeader {
    /// The block type code.
    pub kind: u64,
    /// The block's number within its bundle.
    pub number: u64,
    /// How nodes are to process it.
    pub flags: BlockFlags,
    /// The kind of checksum after its data.
    pub crc: Crc,
    /// The length of its data, in bytes.
    pub data_length: u64,
}

impl BlockHeader {
    /// The payload block's type code, and also its number.
    pub const PAYLOAD: u64 = 1;

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.array(5 + self.crc.items()).unsigned(self.kind).unsigned(self.number);
        out.unsigned(self.flags.bits()).unsigned(self.crc as u64);
        out.byte_string_head(self.data_length as usize);
    }

    pub(super) fn decode(decoder: &mut Decoder<'_>) -> Result<Self, DecodeError> {
        let items = cbor::array(decoder)?;
        let header = Self {
            kind: decoder.u64()?,
            number: decoder.u64()?,
            flags: BlockFlags::from_bits_retain(decoder.u64()?),
            crc: Crc::decode_kind(decoder)?,
            data_length: cbor::byte_string_length(decoder)?,
        };
        if items != 5 + header.crc.items() {
            return Err(DecodeError::Malformed("a block has too few or many items"));
        }
        Ok(header)
    }

    /// Reads the rest of the block, and gives its data.
    pub(super) fn data<'a>(&self, decoder: &mut Decoder<'a>) -> Result<&'a [u8], DecodeError> {
        let rest = &decoder.input()[decoder.position()..];
        let data = crate::Reader::new(rest).take(self.data_length)?;
        decoder.set_position(decoder.position() + data.len());
        self.crc.skip(decoder)?;
        Ok(data)
    }
}

/// The content of an extension block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Extension {
    /// The node that forwarded the bundle last.
    PreviousNode(Eid),
    /// Milliseconds since the bundle was created.
    Age(u64),
    /// How far the bundle has come, and may go.
    HopCount {
        /// The most hops that it may take.
        limit: u64,
        /// The hops so far.
        count: u64,
    },
    /// A block of any other type but the payload's, or an encrypted one, with its data as it is.
    Other {
        /// The block type code.
        kind: u64,
        /// The block's data.
        data: Bytes,
    },
}

impl Extension {
    /// The type code of the previous node block.
    pub const PREVIOUS_NODE: u64 = 6;
    /// The type code of the bundle age block.
    pub const AGE: u64 = 7;
    /// The type code of the hop count block.
    pub const HOP_COUNT: u64 = 10;

    /// The block type code.
    pub fn kind(&self) -> u64 {
        match self {
            Self::PreviousNode(_) => Self::PREVIOUS_NODE,
            Self::Age(_) => Self::AGE,
            Self::HopCount { .. } => Self::HOP_COUNT,
            Self::Other { kind, .. } => *kind,
        }
    }

    /// Reads the data of an [`Extension::Other`], if it is of a type that every node knows.
    pub(super) fn interpret(&mut self) -> Result<(), DecodeError> {
        let Self::Other { kind, data } = self else { return Ok(()) };
        let decoder = &mut Decoder::new(data);
        let known = match *kind {
            Self::PREVIOUS_NODE => Eid::decode(decoder).map(Self::PreviousNode).ok(),
            Self::AGE => decoder.u64().map(Self::Age).ok(),
            Self::HOP_COUNT => {
                cbor::pair(decoder).map(|(limit, count)| Self::HopCount { limit, count }).ok()
            }
            _ => return Ok(()),
        };
        *self = known
            .ok_or(DecodeError::Malformed("an extension block's data does not fit its type"))?;
        Ok(())
    }

    fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::PreviousNode(node) => node.encode(out),
            Self::Age(age) => _ = out.unsigned(*age),
            Self::HopCount { limit, count } => _ = out.pair(*limit, *count),
            Self::Other { data, .. } => out.extend_from_slice(data),
        }
    }
}

/// An extension block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// At least 2, and unique within the bundle.
    pub number: u64,
    /// How nodes are to process it.
    pub flags: BlockFlags,
    /// The kind of checksum after its data.
    pub crc: Crc,
    /// Its type and content.
    pub extension: Extension,
}

impl Block {
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        // The header holds the data's length, so it is written second and then moved to the front.
        let start = out.len();
        self.extension.encode(out);
        let data_length = out.len() - start;
        let Self { number, flags, crc, .. } = *self;
        let kind = self.extension.kind();
        BlockHeader { kind, number, flags, crc, data_length: data_length as u64 }.encode(out);
        out[start..].rotate_left(data_length);
        crc.seal([&[], &[]], out, start);
    }
}
