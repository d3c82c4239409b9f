//! Which blocks BPSec covers (RFC 9172, 3.6). Nothing here verifies or decrypts.

use minicbor::Decoder;

use super::{Block, Bundle, Extension};

const INTEGRITY: u64 = 11;
const CONFIDENTIALITY: u64 = 12;

impl Bundle {
    /// Whether its block of type `kind` is signed or encrypted, so that any change would spoil it.
    pub fn secures(&self, kind: u64) -> bool {
        let block = self.extensions.iter().find(|block| block.extension.kind() == kind);
        block.is_some_and(|block| {
            let encrypted = encrypted(&self.extensions);
            // The targets of an encrypted integrity block are encrypted too (RFC 9172, 3.9).
            let readable = self.extensions.iter().filter(|it| !encrypted.contains(&it.number));
            encrypted.contains(&block.number)
                || readable.flat_map(|it| targets(it, INTEGRITY)).any(|it| it == block.number)
        })
    }
}

/// The numbers of the blocks whose data is ciphertext.
pub(super) fn encrypted(blocks: &[Block]) -> Vec<u64> {
    blocks.iter().flat_map(|block| targets(block, CONFIDENTIALITY)).collect()
}

/// The block numbers that open `block`, if it is a security block of type `wanted`.
fn targets(block: &Block, wanted: u64) -> impl Iterator<Item = u64> {
    let list = match &block.extension {
        Extension::Other { kind, data } if *kind == wanted => {
            let mut decoder = Decoder::new(data);
            let count = decoder.array().ok().map(|count| count.unwrap_or(u64::MAX));
            count.map(|count| (0..count).map_while(move |_| decoder.u64().ok()))
        }
        _ => None,
    };
    list.into_iter().flatten()
}
