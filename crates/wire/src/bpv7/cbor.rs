//! The little of CBOR (RFC 8949) that bundles use, beyond what minicbor gives.

use minicbor::Decoder;

use crate::DecodeError;

pub const INDEFINITE_ARRAY: u8 = 0x9f;
pub const BREAK: u8 = 0xff;

const UNSIGNED: u8 = 0x00;
const BYTE_STRING: u8 = 0x40;
const TEXT_STRING: u8 = 0x60;
const ARRAY: u8 = 0x80;

impl From<minicbor::decode::Error> for DecodeError {
    fn from(error: minicbor::decode::Error) -> Self {
        if error.is_end_of_input() {
            Self::Truncated
        } else {
            Self::Malformed("a CBOR item has the wrong type")
        }
    }
}

pub fn peek(decoder: &Decoder<'_>) -> Result<u8, DecodeError> {
    decoder.input().get(decoder.position()).copied().ok_or(DecodeError::Truncated)
}

/// The number of items in an array.
pub fn array(decoder: &mut Decoder<'_>) -> Result<u64, DecodeError> {
    decoder.array()?.ok_or(DecodeError::Malformed("an array within a bundle has no length"))
}

pub fn pair(decoder: &mut Decoder<'_>) -> Result<(u64, u64), DecodeError> {
    if array(decoder)? != 2 {
        return Err(DecodeError::Malformed("a pair does not have two items"));
    }
    Ok((decoder.u64()?, decoder.u64()?))
}

/// The length of a byte string, whose content need not be there. minicbor wants all of it.
///
/// An MTCP prefix is just such a head, so this uses that reader.
pub fn byte_string_length(decoder: &mut Decoder<'_>) -> Result<u64, DecodeError> {
    let rest = &decoder.input()[decoder.position()..];
    let (length, head) = crate::prefixed::mtcp(rest).map_err(|error| match error {
        DecodeError::Truncated => error,
        _ => DecodeError::Malformed("a block's data is not a definite byte string"),
    })?;
    decoder.set_position(decoder.position() + head);
    Ok(length)
}

/// Writes items in their shortest form (RFC 9171, 4.1). Unlike minicbor's, these cannot fail.
pub trait Put {
    fn head(&mut self, major_type: u8, value: u64) -> &mut Self;

    fn unsigned(&mut self, value: u64) -> &mut Self {
        self.head(UNSIGNED, value)
    }

    fn array(&mut self, items: u64) -> &mut Self {
        self.head(ARRAY, items)
    }

    fn pair(&mut self, first: u64, second: u64) -> &mut Self {
        self.array(2).unsigned(first).unsigned(second)
    }

    fn byte_string_head(&mut self, length: usize) -> &mut Self {
        self.head(BYTE_STRING, length as u64)
    }

    fn text_head(&mut self, length: usize) -> &mut Self {
        self.head(TEXT_STRING, length as u64)
    }
}

impl Put for Vec<u8> {
    fn head(&mut self, major_type: u8, value: u64) -> &mut Self {
        let (short, width) = match value {
            0..24 => (value as u8, 0),
            24..0x100 => (24, 1),
            0x100..0x1_0000 => (25, 2),
            0x1_0000..0x1_0000_0000 => (26, 4),
            _ => (27, 8),
        };
        self.push(major_type | short);
        self.extend_from_slice(&value.to_be_bytes()[8 - width..]);
        self
    }
}
