//! Self-delimiting numeric values (RFC 6256), up to 64 bits.

use crate::DecodeError;

/// The bytes that the largest value takes.
pub const MAX_LENGTH: usize = 10;

const MORE: u8 = 0x80;

/// The bytes that `value` takes.
pub fn length(value: u64) -> usize {
    (value | 1).ilog2() as usize / 7 + 1
}

/// Appends `value` in its shortest form.
pub fn encode(value: u64, out: &mut Vec<u8>) {
    let mut shift = 7 * (length(value) - 1);
    while shift > 0 {
        out.push((value >> shift) as u8 | MORE);
        shift -= 7;
    }
    out.push(value as u8 & !MORE);
}

/// The value at the start of `bytes`, and the bytes that it takes.
pub fn decode(bytes: &[u8]) -> Result<(u64, usize), DecodeError> {
    let mut value = 0_u64;
    for (index, &byte) in bytes.iter().enumerate() {
        if index == MAX_LENGTH || value >> (u64::BITS - 7) != 0 {
            return Err(DecodeError::Malformed("an SDNV is longer than 64 bits"));
        }
        value = value << 7 | u64::from(byte & !MORE);
        if byte & MORE == 0 {
            return Ok((value, index + 1));
        }
    }
    Err(DecodeError::Truncated)
}
