//! Reassembly of IP datagrams.

use crate::sighting::{Hop, Packet, PacketTiming, Undecodable};
use crate::table::{Footprint, Table};
use lightlag_plan::Coverage;

const LARGEST_DATAGRAM: usize = u16::MAX as usize;

/// Where a packet's payload lies in a larger datagram.
#[derive(Clone, Copy)]
pub struct Part {
    pub id: u32,
    pub offset: usize,
    pub is_last: bool,
}

#[derive(Debug, Default)]
pub struct Fragments(Table<(Hop, u32), Datagram>);

#[derive(Debug)]
struct Datagram {
    bytes: Vec<u8>,
    seen: Coverage,
    length: Option<u64>,
    /// It leaves with its first part and arrives with its last, unless any is lost.
    timing: PacketTiming,
}

impl Footprint for Datagram {
    const BUDGET: usize = 16 << 20;

    fn footprint(&self) -> usize {
        self.bytes.capacity() + self.seen.footprint()
    }
}

impl Fragments {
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
        // Parts are never resent, so an overlap means that the id has wrapped around.
        let earlier = self.0.take(&key).filter(|datagram| !datagram.seen.overlaps(&range));
        let mut datagram = earlier.unwrap_or_else(|| {
            Box::new(Datagram {
                bytes: Vec::new(),
                seen: Coverage::default(),
                length: None,
                timing,
            })
        });
        datagram.bytes.resize(end.max(datagram.bytes.len()), 0);
        datagram.bytes[part.offset..end].copy_from_slice(bytes);
        datagram.length = datagram.length.or(part.is_last.then_some(range.end));
        datagram.seen.add(range);
        datagram.timing.arrives =
            datagram.timing.arrives.zip(timing.arrives).map(|(a, b)| a.max(b));
        if datagram.seen.reaches(datagram.length) {
            packet.timing = datagram.timing;
            return Ok(Some(datagram.bytes));
        }
        self.0.put(key, datagram);
        Ok(None)
    }
}
