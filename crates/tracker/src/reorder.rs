//! Puts the pieces of a byte stream in order, each byte once.

use std::collections::BTreeMap;
use std::ops::Range;

use lightlag_plan::PlanTime;

use crate::sighting::Undecodable;

/// The most that one stream keeps behind a gap. It is several times TCP's largest default window.
const LIMIT: usize = 16 << 20;
const PIECE_OVERHEAD: usize = 96;

#[derive(Debug, Default)]
pub struct Reorder {
    next: u64,
    early: BTreeMap<u64, (Vec<u8>, PlanTime)>,
    footprint: usize,
}

impl Reorder {
    /// The offset of the first byte not yet given out.
    pub fn next(&self) -> u64 {
        self.next
    }

    /// Takes a piece that left at `at`, and gives `take` whatever is now in order, with its offset
    /// and time. `take` answers with the number of following bytes that it does not want.
    ///
    /// It fails if there is no room to keep the piece.
    pub fn add(
        &mut self,
        offset: u64,
        bytes: &[u8],
        at: PlanTime,
        mut take: impl FnMut(u64, &[u8], PlanTime) -> u64,
    ) -> Result<(), Undecodable> {
        if offset > self.next {
            return self.keep(offset, bytes, at);
        }
        self.give(offset, bytes, at, &mut take);
        self.drain(take);
        Ok(())
    }

    /// The bytes that the first of the waiting pieces waits for.
    pub fn gap(&self) -> Option<Range<u64>> {
        self.early.first_key_value().map(|(offset, _)| self.next..*offset)
    }

    /// Gives up on the first gap, and gives `take` what is then in order.
    pub fn pass_gap(&mut self, take: impl FnMut(u64, &[u8], PlanTime) -> u64) {
        self.next = self.gap().map_or(self.next, |gap| gap.end);
        self.drain(take);
    }

    fn drain(&mut self, mut take: impl FnMut(u64, &[u8], PlanTime) -> u64) {
        while let Some(first) = self.early.first_entry().filter(|first| *first.key() <= self.next) {
            let (offset, (bytes, at)) = first.remove_entry();
            self.footprint -= bytes.len() + PIECE_OVERHEAD;
            self.give(offset, &bytes, at, &mut take);
        }
    }

    fn keep(&mut self, offset: u64, bytes: &[u8], at: PlanTime) -> Result<(), Undecodable> {
        let known = self.early.get(&offset).map(|(known, _)| known.len());
        if bytes.len() <= known.unwrap_or(0) {
            return Ok(());
        }
        if self.footprint + bytes.len() > LIMIT {
            return Err(Undecodable);
        }
        self.footprint += bytes.len() + PIECE_OVERHEAD;
        self.footprint -= known.map_or(0, |length| length + PIECE_OVERHEAD);
        self.early.insert(offset, (bytes.to_vec(), at));
        Ok(())
    }

    fn give(
        &mut self,
        offset: u64,
        bytes: &[u8],
        at: PlanTime,
        take: &mut impl FnMut(u64, &[u8], PlanTime) -> u64,
    ) {
        let start = self.next;
        let repeated = usize::try_from(start - offset).unwrap_or(usize::MAX);
        if let Some(new) = bytes.get(repeated..).filter(|new| !new.is_empty()) {
            self.next = start.saturating_add(new.len() as u64);
            self.next = self.next.saturating_add(take(start, new, at));
        }
    }

    pub fn footprint(&self) -> usize {
        self.footprint
    }
}
