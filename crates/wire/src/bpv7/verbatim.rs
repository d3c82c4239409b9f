//! Keeps the bytes that a bundle came in, so that a relay does not break a signature over them.

use bytes::Bytes;

/// The parts of a decoded bundle that this crate would have encoded otherwise, such as integers
/// that are not in their shortest form, or endpoints with three numbers (RFC 9758, 6.1).
///
/// A part is sent as it came for as long as it is unchanged. Comparisons of bundles ignore this.
#[derive(Clone, Debug, Default)]
pub struct Verbatim(Vec<(Box<[u8]>, Bytes)>);

impl Verbatim {
    /// Notes that the part which `encode` writes came as `original`.
    pub(super) fn keep(
        &mut self,
        original: &[u8],
        scratch: &mut Vec<u8>,
        encode: impl FnOnce(&mut Vec<u8>),
    ) {
        scratch.clear();
        encode(scratch);
        if scratch != original {
            self.0.push((scratch[..].into(), Bytes::copy_from_slice(original)));
        }
    }

    /// Appends the part that `encode` writes, as it came if it was kept.
    pub(super) fn write(&self, out: &mut Vec<u8>, encode: impl FnOnce(&mut Vec<u8>)) {
        let start = out.len();
        encode(out);
        if let Some((_, original)) = self.0.iter().find(|(ours, _)| **ours == out[start..]) {
            out.truncate(start);
            out.extend_from_slice(original);
        }
    }
}

impl PartialEq for Verbatim {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Verbatim {}
