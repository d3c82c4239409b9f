//! Reassembly of IP datagrams.

use lightlag_plan::Coverage;

use crate::sighting::{Hop, Packet, PacketTiming, Undecodable};
use crate::table::{Footprint, Table};

const LARGEST_DATAGRAM: usize = u16::MAX as usize;

/// Where a packet's payload lies in a larger datagram.
#[derive(Clone, Copy)]
pub struct Part {
    pub id: u32,
    pub offset: usize,
    pub is_last: bool,
}

#[derive(Debug, Default)]
pub struct Fragments {
    datagrams: Table<(Hop, u32), Datagram>,
    /// How many were unfinished when their ids were used again.
    replaced: u64,
}

#[derive(Debug)]
struct Datagram {
    bytes: Vec<u8>,
    seen: Coverage,
    length: Option<u64>,
    /// It leaves with its first part and arrives with its last, unless any is lost.
    timing: PacketTiming,
    /// Once it is whole, only the part that completed it is kept, at this offset.
    completed_at: Option<usize>,
}

impl Footprint for Datagram {
    const BUDGET: usize = 16 << 20;

    fn is_under_way(&self) -> bool {
        self.completed_at.is_none()
    }

    fn footprint(&self) -> usize {
        self.bytes.capacity() + self.seen.footprint()
    }
}

impl Datagram {
    /// Whether it has just these bytes in just this place.
    fn has(&self, offset: usize, bytes: &[u8]) -> bool {
        let end = offset + bytes.len();
        match self.completed_at {
            Some(at) => at == offset && self.bytes == bytes,
            None => {
                self.seen.covers(offset as u64..end as u64)
                    && self.bytes.get(offset..end) == Some(bytes)
            }
        }
    }
}

impl Fragments {
    /// How many datagrams never became whole.
    pub fn finish(mut self) -> u64 {
        let left = std::iter::from_fn(|| self.datagrams.take_oldest());
        left.filter(|it| it.is_under_way()).count() as u64
            + self.datagrams.forgotten
            + self.replaced
    }

    /// Gives the datagram once this part completes it. `packet` then has the timing of the whole.
    pub fn add(
        &mut self,
        part: Part,
        bytes: &[u8],
        packet: &mut Packet<'_>,
    ) -> Result<Option<Vec<u8>>, Undecodable> {
        let end = Some(part.offset + bytes.len())
            .filter(|&end| end <= LARGEST_DATAGRAM)
            .ok_or(Undecodable)?;
        let range = part.offset as u64..end as u64;
        let (key, timing) = ((packet.hop, part.id), packet.timing);
        let earlier = match self.datagrams.take(&key) {
            // A capture on several interfaces has a packet once for each that it passed.
            Some(datagram) if datagram.has(part.offset, bytes) => {
                self.datagrams.put(key, datagram);
                return Ok(None);
            }
            // Parts are never resent, so any other overlap means that the id has wrapped around.
            Some(datagram) if datagram.is_under_way() && datagram.seen.overlaps(&range) => {
                self.replaced += 1;
                None
            }
            earlier => earlier.filter(|datagram| datagram.is_under_way()),
        };
        let mut datagram = earlier.unwrap_or_else(|| {
            Box::new(Datagram {
                bytes: Vec::new(),
                seen: Coverage::default(),
                length: None,
                timing,
                completed_at: None,
            })
        });
        datagram.bytes.resize(end.max(datagram.bytes.len()), 0);
        datagram.bytes[part.offset..end].copy_from_slice(bytes);
        datagram.length = datagram.length.or(part.is_last.then_some(range.end));
        datagram.seen.add(range);
        datagram.timing.arrives =
            datagram.timing.arrives.zip(timing.arrives).map(|(a, b)| a.max(b));
        let whole = datagram.seen.reaches(datagram.length).then(|| {
            (packet.timing, datagram.completed_at) = (datagram.timing, Some(part.offset));
            std::mem::replace(&mut datagram.bytes, bytes.to_vec())
        });
        self.datagrams.put(key, datagram);
        Ok(whole)
    }
}
