//! An encoded bundle that shares its payload rather than copying it.

use std::ops::Range;

use bytes::Bytes;

/// A bundle as it goes on the wire: what comes before the payload, the payload, and what follows.
#[derive(Clone, Debug, Default)]
pub struct Encoded {
    parts: [Bytes; 3],
}

impl Encoded {
    pub(crate) fn new(head: Bytes, payload: Bytes, tail: Bytes) -> Self {
        Self { parts: [head, payload, tail] }
    }

    /// The length of the whole bundle, in bytes.
    pub fn len(&self) -> usize {
        self.parts[0].len() + self.parts[1].len() + self.parts[2].len()
    }

    /// Whether it has no bytes.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The pieces of `range`, in order. What lies past the end is left out.
    pub fn slices(&self, range: Range<usize>) -> impl Iterator<Item = &[u8]> {
        let mut passed = 0;
        self.parts.iter().filter_map(move |part| {
            let within = |position: usize| position.saturating_sub(passed).min(part.len());
            let (start, end) = (within(range.start), within(range.end));
            passed += part.len();
            (start < end).then(|| &part[start..end])
        })
    }

    /// Appends `range` to `out`.
    pub fn copy_to(&self, range: Range<usize>, out: &mut Vec<u8>) {
        self.slices(range).for_each(|slice| out.extend_from_slice(slice));
    }

    /// A contiguous copy.
    pub fn to_bytes(&self) -> Bytes {
        self.parts.concat().into()
    }
}

impl From<Bytes> for Encoded {
    fn from(bytes: Bytes) -> Self {
        Self::new(Bytes::new(), bytes, Bytes::new())
    }
}
