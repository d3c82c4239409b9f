//! Reads a whole bundle, and checks it.

use bytes::Bytes;
use minicbor::Decoder;

use super::{Block, BlockHeader, Bundle, Extension, Primary, cbor, security};
use crate::DecodeError;

/// Real bundles have a handful. The bound keeps a decoded bundle's size near its encoded size.
pub(super) const MAX_EXTENSIONS: usize = 256;
pub(super) const TOO_MANY_BLOCKS: DecodeError =
    DecodeError::Malformed("the bundle has more than 256 extension blocks");

impl Bundle {
    /// The bundle at the start of `bytes`, and its length. Its payload shares `bytes`.
    ///
    /// Every CRC that is there must match. Two departures from RFC 9171 are accepted, because
    /// real stacks make them: a primary block with no CRC, and extension blocks whose numbers
    /// clash, which get free ones.
    pub fn decode(bytes: &Bytes) -> Result<(Self, usize), DecodeError> {
        let (decoder, scratch) = (&mut Decoder::new(bytes), &mut Vec::with_capacity(64));
        if decoder.array()?.is_some() {
            return Err(DecodeError::Malformed("a bundle is not an indefinite-length array"));
        }
        let mut bundle = Self::new(Primary::decode(decoder)?, Bytes::new());
        let primary = &bytes[1..decoder.position()];
        bundle.primary.crc.verify(primary)?;
        bundle.keep_primary(primary, scratch)?;
        let mut originals = Vec::new();
        loop {
            let start = decoder.position();
            let header = BlockHeader::decode(decoder)?;
            let head = &bytes[start..decoder.position()];
            let data = bytes.slice_ref(header.data(decoder)?);
            let original = &bytes[start..decoder.position()];
            header.crc.verify(original)?;
            let BlockHeader { kind, number, flags, crc, .. } = header;
            if kind == BlockHeader::PAYLOAD {
                (bundle.payload, bundle.payload_crc, bundle.payload_flags) = (data, crc, flags);
                if number == BlockHeader::PAYLOAD {
                    bundle.verbatim.keep(head, scratch, |out| header.encode(out));
                }
                break;
            }
            if bundle.extensions.len() == MAX_EXTENSIONS {
                return Err(TOO_MANY_BLOCKS);
            }
            let extension = Extension::Other { kind, data };
            bundle.extensions.push(Block { number, flags, crc, extension });
            originals.push(original);
        }
        if cbor::peek(decoder)? != cbor::BREAK {
            return Err(DecodeError::Malformed("the payload block is not the last"));
        }
        bundle.interpret_extensions(&originals, scratch)?;
        bundle.check_fragment()?;
        Ok((bundle, decoder.position() + 1))
    }

    fn keep_primary(&mut self, original: &[u8], scratch: &mut Vec<u8>) -> Result<(), DecodeError> {
        let Self { primary, verbatim, .. } = self;
        scratch.clear();
        primary.encode(verbatim, scratch);
        if scratch == original {
            return Ok(());
        }
        // The three endpoints follow the version, the flags and the CRC's type.
        let decoder = &mut Decoder::new(original);
        decoder.array()?;
        let mut skip_three =
            || (0..3).try_for_each(|_| decoder.skip()).map(|()| decoder.position());
        let endpoints = &original[skip_three()?..skip_three()?];
        verbatim.keep(endpoints, scratch, |out| primary.encode_endpoints(out));
        let with_endpoints = verbatim.clone();
        verbatim.keep(original, scratch, |out| primary.encode(&with_endpoints, out));
        Ok(())
    }

    /// This waits for the last block, which may encrypt an earlier one or have a number it needs.
    fn interpret_extensions(
        &mut self,
        originals: &[&[u8]],
        scratch: &mut Vec<u8>,
    ) -> Result<(), DecodeError> {
        let encrypted = security::encrypted(&self.extensions);
        for (index, original) in originals.iter().enumerate() {
            let number = self.extensions[index].number;
            if !encrypted.contains(&number) {
                self.extensions[index].extension.interpret()?;
            }
            if number < 2 || self.extensions[..index].iter().any(|it| it.number == number) {
                self.extensions[index].number = self.free_number();
            } else {
                self.verbatim.keep(original, scratch, |out| self.extensions[index].encode(out));
            }
        }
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
