//! The checksums of blocks (RFC 9171, 4.2.1 and 4.2.2).

use minicbor::Decoder;

use super::cbor::Put;
use crate::DecodeError;

static X25: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);

/// The kind of checksum that ends a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Crc {
    /// No checksum.
    None = 0,
    /// CRC-16/X-25.
    Crc16 = 1,
    /// CRC-32C, Castagnoli's.
    Crc32 = 2,
}

impl Crc {
    pub(super) fn decode_kind(decoder: &mut Decoder<'_>) -> Result<Self, DecodeError> {
        match decoder.u64()? {
            0 => Ok(Self::None),
            1 => Ok(Self::Crc16),
            2 => Ok(Self::Crc32),
            _ => Err(DecodeError::Malformed("unknown CRC type")),
        }
    }

    /// The items that the checksum adds to its block's array.
    pub(super) fn items(self) -> u64 {
        u64::from(self != Self::None)
    }

    /// The bytes that the checksum adds to its block.
    pub(super) fn field_length(self) -> usize {
        self.items() as usize + self.width()
    }

    fn width(self) -> usize {
        2 * self as usize
    }

    /// The checksum of `parts` and then of the zeros that stand in for the checksum itself.
    fn of(self, parts: &[&[u8]]) -> [u8; 4] {
        let zeros = &[0; 4][..self.width()];
        let all = parts.iter().copied().chain([zeros]);
        let value = match self {
            Self::None => 0,
            Self::Crc16 => {
                let mut digest = X25.digest();
                all.for_each(|part| digest.update(part));
                u32::from(digest.finalize()) << 16
            }
            Self::Crc32 => all.fold(0, crc32c::crc32c_append),
        };
        value.to_be_bytes()
    }

    /// Ends the block that consists of `before` and then `out[start..]`.
    pub(super) fn seal(self, before: [&[u8]; 2], out: &mut Vec<u8>, start: usize) {
        if self != Self::None {
            out.byte_string_head(self.width());
            let value = self.of(&[before[0], before[1], &out[start..]]);
            out.extend_from_slice(&value[..self.width()]);
        }
    }

    pub(super) fn skip(self, decoder: &mut Decoder<'_>) -> Result<(), DecodeError> {
        if self != Self::None && decoder.bytes()?.len() != self.width() {
            return Err(DecodeError::Malformed("a CRC has the wrong length"));
        }
        Ok(())
    }

    /// Checks a whole block, which ends with its checksum.
    pub(super) fn verify(self, block: &[u8]) -> Result<(), DecodeError> {
        let (covered, value) = block.split_at(block.len().saturating_sub(self.width()));
        if self.of(&[covered])[..self.width()] == *value {
            Ok(())
        } else {
            Err(DecodeError::BadCrc)
        }
    }
}
