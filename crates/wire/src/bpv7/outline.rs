//! What the start of a bundle tells an observer.

use minicbor::Decoder;

use super::decode::{MAX_EXTENSIONS, TOO_MANY_BLOCKS};
use super::{BlockFlags, BlockHeader, Extension, Primary, ServiceClass};
use crate::DecodeError;

/// A bundle's headers, up to the first byte of its payload.
///
/// No CRC, block number or extension block's content is checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outline<'a> {
    /// The primary block.
    pub primary: Primary,
    /// Each extension block before the payload, with its data.
    pub extensions: Vec<(BlockHeader, &'a [u8])>,
    /// Where in the bundle the payload starts.
    pub payload_start: usize,
    /// The payload's length, as its block states it.
    pub payload_length: u64,
    /// As much of the payload as was given, which may be none.
    pub payload: &'a [u8],
    /// The length of the whole bundle, and so where the next one starts.
    pub length: u64,
}

impl<'a> Outline<'a> {
    /// The class of service, if a block states it.
    pub fn service_class(&self) -> Option<ServiceClass> {
        ServiceClass::decode(self.extension(ServiceClass::BLOCK)?)
    }

    /// The limit in the hop count block, if there is one.
    pub fn hop_limit(&self) -> Option<u64> {
        let [limit, _count] = minicbor::decode(self.extension(Extension::HOP_COUNT)?).ok()?;
        Some(limit)
    }

    /// Whether a block that a node need not know asks such a node to delete the bundle.
    pub fn needs_extension(&self) -> bool {
        let standard = [Extension::PREVIOUS_NODE, Extension::AGE, Extension::HOP_COUNT];
        self.extensions.iter().any(|(BlockHeader { kind, flags, .. }, _)| {
            flags.contains(BlockFlags::DELETE_BUNDLE_IF_UNKNOWN) && !standard.contains(kind)
        })
    }

    fn extension(&self, kind: u64) -> Option<&'a [u8]> {
        self.extensions.iter().find(|(header, _)| header.kind == kind).map(|(_, data)| *data)
    }

    /// The age in the bundle age block, if there is one that reads as a number.
    pub fn age_ms(&self) -> Option<u64> {
        Decoder::new(self.extension(Extension::AGE)?).u64().ok()
    }

    /// Reads from a prefix of a bundle, or from a bundle with more behind it.
    ///
    /// [`DecodeError::Truncated`] means that `bytes` end before the payload starts.
    pub fn read(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let decoder = &mut Decoder::new(bytes);
        let break_length = usize::from(decoder.array()?.is_none());
        let primary = Primary::decode(decoder)?;
        let mut extensions = Vec::new();
        let header = loop {
            let header = BlockHeader::decode(decoder)?;
            if header.kind == BlockHeader::PAYLOAD {
                break header;
            }
            if extensions.len() == MAX_EXTENSIONS {
                return Err(TOO_MANY_BLOCKS);
            }
            extensions.push((header, header.data(decoder)?));
        };
        let payload_start = decoder.position();
        let payload_length = header.data_length;
        let around = payload_start + header.crc.field_length() + break_length;
        let length = payload_length
            .checked_add(around as u64)
            .ok_or(DecodeError::Malformed("a payload is longer than 64 bits can tell"))?;
        let rest = &bytes[payload_start..];
        let payload = &rest[..payload_length.min(rest.len() as u64) as usize];
        Ok(Self { primary, extensions, payload_start, payload_length, payload, length })
    }
}
