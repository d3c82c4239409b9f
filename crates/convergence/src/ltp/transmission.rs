//! Cuts a block, or the parts of it that were lost, into data segments.

use std::collections::VecDeque;
use std::ops::Range;

use lightlag_wire::ltp::{BUNDLE_SERVICE, Checkpoint, DataKind, Ends, SessionId};
use lightlag_wire::{Encoded, sdnv};

/// One pass over parts of a block. If they are red, it ends with a checkpoint (RFC 5326, 6.13).
#[derive(Debug)]
pub struct Transmission {
    pub session: SessionId,
    /// In order, and none empty.
    ranges: VecDeque<Range<u64>>,
    /// The serial numbers of the checkpoint and of the report that it answers. `None` is green.
    serials: Option<(u64, u64)>,
}

/// A data segment that is yet to be written.
#[derive(Clone, Debug)]
pub struct DataSegment {
    session: SessionId,
    pub kind: DataKind,
    range: Range<u64>,
    /// With its header.
    pub length: usize,
}

impl DataSegment {
    pub fn write(&self, block: &Encoded, out: &mut Vec<u8>) {
        self.kind.encode_header(self.session, BUNDLE_SERVICE, self.range.clone(), out);
        block.copy_to(self.range.start as usize..self.range.end as usize, out);
    }
}

impl Transmission {
    pub fn new(
        session: SessionId,
        ranges: VecDeque<Range<u64>>,
        serials: Option<(u64, u64)>,
    ) -> Self {
        Self { session, ranges, serials }
    }

    pub fn is_finished(&self) -> bool {
        self.ranges.is_empty()
    }

    /// Whether nothing has been sent of a whole block.
    pub fn is_at_start(&self) -> bool {
        self.ranges.front().is_some_and(|range| range.start == 0)
    }

    /// The next segment, of at most `largest` bytes.
    pub fn peek(&self, block_length: u64, largest: usize) -> Option<DataSegment> {
        let Range { start, end } = *self.ranges.front()?;
        let SessionId { originator, number } = self.session;
        // The type, the counts of extensions and the client service take a byte each.
        let fixed = 3 + sdnv::length(originator) + sdnv::length(number) + sdnv::length(start);
        let cut = |kind, data: u64, serials: usize| DataSegment {
            session: self.session,
            kind,
            range: start..start + data,
            length: fixed + sdnv::length(data) + serials + data as usize,
        };
        let mut data = end - start;
        if self.ranges.len() == 1 {
            let (kind, serials) = self.last_kind(end == block_length);
            let last = cut(kind, data, serials);
            if last.length <= largest {
                return Some(last);
            }
            // The last segment needs something to carry.
            data -= 1;
        }
        let room = largest - fixed - sdnv::length(largest as u64);
        let kind = self.serials.map_or(DataKind::Green { ends_block: false }, |_| DataKind::Red);
        Some(cut(kind, data.min(room as u64), 0))
    }

    /// The last segment's kind, and the bytes that its serial numbers take.
    fn last_kind(&self, ends_block: bool) -> (DataKind, usize) {
        let Some((serial, report_serial)) = self.serials else {
            return (DataKind::Green { ends_block }, 0);
        };
        let ends = if ends_block { Ends::Block } else { Ends::Nothing };
        let kind = DataKind::Checkpoint(Checkpoint { serial, report_serial, ends });
        (kind, sdnv::length(serial) + sdnv::length(report_serial))
    }

    /// Moves past what [`Self::peek`] gave.
    pub fn advance(&mut self, cut: &DataSegment) {
        if let Some(range) = self.ranges.front_mut() {
            range.start = cut.range.end;
        }
        self.ranges.pop_front_if(|range| range.is_empty());
    }
}
