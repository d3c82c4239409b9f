//! Where bundles that lie back to back begin and end, even if one of them cannot be read.

use minicbor::Decoder;

use crate::bpv6;

/// The length of the bundle at the start of `bytes`, if all of it is there.
///
/// Of version 7 only the CBOR must be sound: what its blocks say does not matter.
pub fn whole_length(bytes: &[u8]) -> Option<usize> {
    match *bytes.first()? {
        bpv6::VERSION => {
            let length = usize::try_from(bpv6::Outline::read(bytes).ok()?.length?).ok()?;
            (length <= bytes.len()).then_some(length)
        }
        // An array of blocks.
        0x82..0x98 | 0x9f => {
            let mut decoder = Decoder::new(bytes);
            decoder.skip().ok().map(|()| decoder.position())
        }
        _ => None,
    }
}

/// Where the first thing is that opens as a bundle of version 7 does.
pub fn find_start(bytes: &[u8]) -> Option<usize> {
    // An array without a length, the primary block's array of 8 to 11 items, and the version.
    bytes.windows(3).position(|window| matches!(window, [0x9f, 0x88..=0x8b, 7]))
}

/// How far it is to the next bundle: the length of the first, or of what stands in its place.
pub fn extent(bytes: &[u8]) -> usize {
    let next_start = || Some(1 + find_start(bytes.get(1..)?)?);
    whole_length(bytes).or_else(next_start).unwrap_or(bytes.len())
}

/// Whether `bytes` are only the zeros with which a sender may fill up a datagram.
pub fn is_padding(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0)
}
