//! Which bytes of a payload, block or datagram are accounted for.

use std::ops::Range;

use rangemap::RangeSet;

/// The union of some ranges of bytes, which may be empty, overlap and come in any order.
#[derive(Clone, Debug, Default)]
pub struct Coverage(RangeSet<u64>);

impl Coverage {
    /// Adds the bytes of `range`.
    pub fn add(&mut self, range: impl Into<Range<u64>>) {
        let range = range.into();
        // The set panics on an empty range.
        if !range.is_empty() {
            self.0.insert(range);
        }
    }

    /// Whether every byte of `range` has been added. An empty range is always covered.
    pub fn covers(&self, range: impl Into<Range<u64>>) -> bool {
        let range = range.into();
        range.is_empty() || self.0.get(&range.start).is_some_and(|run| range.end <= run.end)
    }

    /// Whether any byte of `range` has been added.
    pub fn overlaps(&self, range: &Range<u64>) -> bool {
        !range.is_empty() && self.0.overlaps(range)
    }

    /// Whether `length` is known, and there are bytes from 0 up to it without a gap.
    pub fn reaches(&self, length: Option<u64>) -> bool {
        length.is_some_and(|length| self.covers(0..length.max(1)))
    }

    /// Roughly how many bytes of heap it takes.
    pub fn footprint(&self) -> usize {
        if self.0.is_empty() { 0 } else { 200 + self.0.len() * 40 }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn ranges() -> impl Strategy<Value = Range<u64>> {
        (0..40u64, 0..12u64).prop_map(|(offset, length)| offset..offset + length)
    }

    proptest! {
        #[test]
        fn it_agrees_with_counting_bytes(
            added in prop::collection::vec(ranges(), 0..12),
            asked in ranges(),
        ) {
            let mut coverage = Coverage::default();
            added.iter().for_each(|range| coverage.add(range.clone()));
            let has = |byte| added.iter().any(|range| range.contains(&byte));
            prop_assert_eq!(coverage.covers(asked.clone()), asked.clone().all(has));
            prop_assert_eq!(coverage.overlaps(&asked), asked.clone().any(has));
        }
    }
}
