//! Puts a block together from segments that may overlap, repeat and come in any order.

use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;
use rangemap::RangeSet;

/// It holds only the bytes that have arrived, whatever their offsets.
#[derive(Debug, Default)]
pub struct Reassembly {
    /// The block up to its first gap.
    start: Vec<u8>,
    /// What lies beyond that gap, in pieces that do not overlap, by offset.
    pieces: BTreeMap<u64, Vec<u8>>,
    /// Every range that has ever been among the pieces.
    beyond: RangeSet<u64>,
}

impl Reassembly {
    /// The bytes before the first gap.
    pub fn contiguous(&self) -> u64 {
        self.start.len() as u64
    }

    /// The block up to its first gap.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// The offset after the furthest byte.
    pub fn end(&self) -> u64 {
        self.pieces.last_key_value().map_or(self.contiguous(), |(at, it)| at + it.len() as u64)
    }

    /// Whether it holds other bytes anywhere that `bytes` would go.
    pub fn differs(&self, offset: u64, bytes: &[u8]) -> bool {
        let before = self.pieces.range(..offset.saturating_add(bytes.len() as u64)).rev();
        let mut overlapping = before.take_while(|(at, piece)| *at + piece.len() as u64 > offset);
        differ((0, &self.start), (offset, bytes))
            || overlapping.any(|(at, piece)| differ((*at, piece), (offset, bytes)))
    }

    pub fn insert(&mut self, offset: u64, bytes: &[u8]) {
        let new = offset.max(self.contiguous())..offset.saturating_add(bytes.len() as u64);
        if new.is_empty() {
            return;
        }
        let part = |range: &Range<u64>| {
            &bytes[(range.start - offset) as usize..(range.end - offset) as usize]
        };
        if self.pieces.is_empty() && new.start == self.contiguous() {
            return self.start.extend_from_slice(part(&new));
        }
        for gap in self.beyond.gaps(&new) {
            match self.pieces.range_mut(..gap.start).next_back() {
                Some((at, piece)) if at + piece.len() as u64 == gap.start => {
                    piece.extend_from_slice(part(&gap));
                }
                _ => _ = self.pieces.insert(gap.start, part(&gap).to_vec()),
            }
        }
        self.beyond.insert(new);
        while let Some(piece) = self.pieces.remove(&self.contiguous()) {
            self.start.extend_from_slice(&piece);
        }
    }

    /// What has arrived within `scope`, in order, with no two ranges touching.
    pub fn claims(&self, scope: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let contiguous = self.contiguous();
        let later = self.beyond.overlapping(scope.clone()).filter(move |it| it.start > contiguous);
        std::iter::once(0..contiguous)
            .chain(later.cloned())
            .map(move |range| range.start.max(scope.start)..range.end.min(scope.end))
            .filter(|range| !range.is_empty())
    }

    /// Takes the first `length` bytes, and forgets the rest.
    pub fn take(&mut self, length: u64) -> Bytes {
        let mut block = std::mem::take(self).start;
        block.truncate(length as usize);
        block.into_boxed_slice().into()
    }
}

/// Whether two parts of a block, each with its offset, disagree where they overlap.
pub fn differ(one: (u64, &[u8]), other: (u64, &[u8])) -> bool {
    let (first, second) = if one.0 <= other.0 { (one, other) } else { (other, one) };
    let overlap = usize::try_from(second.0 - first.0).ok().and_then(|skip| first.1.get(skip..));
    overlap.is_some_and(|overlap| {
        let length = overlap.len().min(second.1.len());
        overlap[..length] != second.1[..length]
    })
}
