//! The identity of a bundle of version 6 (RFC 5050, 4.5; RFC 6260), for observers.

use crate::bpv7::{Eid, Fragment};
use crate::{DecodeError, Reader};

/// The first byte of every such bundle.
pub const VERSION: u8 = 6;

const IS_FRAGMENT: u64 = 0x01;
const IS_ADMINISTRATIVE: u64 = 0x02;
const PAYLOAD_BLOCK: u8 = 1;
const LAST_BLOCK: u64 = 0x08;
const HAS_EID_REFERENCES: u64 = 0x40;

/// A bundle's headers, up to the first byte of its payload.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outline<'a> {
    /// The endpoint that created it.
    pub source: Eid,
    /// The endpoint that it is for.
    pub destination: Eid,
    /// Seconds since 2000-01-01 UTC.
    pub creation_s: u64,
    /// The sequence number of its creation timestamp.
    pub sequence: u64,
    /// How long after its creation it expires.
    pub lifetime_s: u64,
    /// Whether its payload is an administrative record.
    pub administrative: bool,
    /// Present if it is a fragment.
    pub fragment: Option<Fragment>,
    /// The payload's length, as its block states it.
    pub payload_length: u64,
    /// As much of the payload as was given, which may be none.
    pub payload: &'a [u8],
    /// The length of the whole bundle. It is not known yet if blocks follow the payload.
    pub length: Option<u64>,
}

impl<'a> Outline<'a> {
    /// Reads the headers. [`DecodeError::Truncated`] means that `bytes` end before the payload.
    pub fn read(bytes: &'a [u8]) -> Result<Self, DecodeError> {
        let reader = &mut Reader::new(bytes);
        if reader.u8()? != VERSION {
            return Err(DecodeError::Malformed("the bundle's version is not 6"));
        }
        let [flags, _block_length] = reader.sdnvs()?;
        let [to_scheme, to_part, from_scheme, from_part] = reader.sdnvs()?;
        let _report_to_and_custodian: [_; 4] = reader.sdnvs()?;
        let [creation_s, sequence, lifetime_s, dictionary_length] = reader.sdnvs()?;
        let dictionary = reader.take(dictionary_length)?;
        let source = endpoint(dictionary, from_scheme, from_part)?;
        let destination = endpoint(dictionary, to_scheme, to_part)?;
        let fragment = match flags & IS_FRAGMENT {
            0 => None,
            _ => Some(Fragment { offset: reader.sdnv()?, total_length: reader.sdnv()? }),
        };
        let (payload_length, is_last) = find_payload(reader)?;
        let rest = reader.rest();
        Ok(Self {
            source,
            destination,
            creation_s,
            sequence,
            lifetime_s,
            administrative: flags & IS_ADMINISTRATIVE != 0,
            fragment,
            payload_length,
            payload: &rest[..payload_length.min(rest.len() as u64) as usize],
            length: payload_length.checked_add(reader.position() as u64).filter(|_| is_last),
        })
    }
}

/// With no dictionary, the two offsets are an ipn endpoint's numbers (RFC 6260, 2.2).
fn endpoint(dictionary: &[u8], scheme: u64, part: u64) -> Result<Eid, DecodeError> {
    if dictionary.is_empty() {
        return Ok(if scheme == 0 { Eid::None } else { Eid::ipn(scheme, part) });
    }
    let word = |offset: u64| {
        let rest = dictionary.get(usize::try_from(offset).ok()?..)?;
        std::ffi::CStr::from_bytes_until_nul(rest).ok()?.to_str().ok()
    };
    let words = word(scheme).zip(word(part));
    let (scheme, part) =
        words.ok_or(DecodeError::Malformed("an endpoint is not in the dictionary"))?;
    format!("{scheme}:{part}").parse()
}

/// Moves to the payload's first byte. Gives its length, and whether its block is the last.
fn find_payload(reader: &mut Reader<'_>) -> Result<(u64, bool), DecodeError> {
    loop {
        let (kind, flags) = (reader.u8()?, reader.sdnv()?);
        if flags & HAS_EID_REFERENCES != 0 {
            for _ in 0..reader.sdnv()?.saturating_mul(2) {
                reader.sdnv()?;
            }
        }
        let (length, is_last) = (reader.sdnv()?, flags & LAST_BLOCK != 0);
        if kind == PAYLOAD_BLOCK {
            return Ok((length, is_last));
        }
        if is_last {
            return Err(DecodeError::Malformed("the bundle has no payload block"));
        }
        reader.take(length)?;
    }
}
