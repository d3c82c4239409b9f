//! Reassembly of IP datagrams.

use crate::sighting::{Hop, Passage, Undecodable};
use crate::table::{Footprint, Table};
use lightlag_plan::Coverage;

const BUDGET: usize = 16 << 20;
const LARGEST_DATAGRAM: usize = u16::MAX as usize;

/// Where a packet's payload lies in a larger datagram.
#[derive(Clone, Copy)]
pub struct Part {
    pub id: u32,
    pub offset: usize,
    pub is_last: bool,
}

#[derive(Debug)]
pub struct Fragments(Table<(Hop, u32), Datagram>);

#[derive(Debug)]
struct Datagram {
    bytes: Vec<u8>,
    seen: Coverage,
    length: Option<u64>,
    /// It leaves with its first part and arrives with its last, unless any is lost.
    passage: Passage,
}

impl Footprint for Datagram {
    fn footprint(&self) -> usize {
        self.bytes.capacity() + self.seen.footprint()
    }
}

impl Default for Fragments {
    fn default() -> Self {
        Self(Table::new(BUDGET))
    }
}

impl Fragments {
    /// Gives the datagram once this part completes it.
    pub fn add(
        &mut self,
        hop: Hop,
        part: Part,
        bytes: &[u8],
        passage: Passage,
    ) -> Result<Option<(Vec<u8>, Passage)>, Undecodable> {
        let end = Some(part.offset + bytes.len())
            .filter(|&end| end <= LARGEST_DATAGRAM)
            .ok_or(Undecodable)?;
        let range = part.offset as u64..end as u64;
        let key = (hop, part.id);
        // Parts are never resent, so an overlap means that the id has come round again.
        let earlier = self.0.take(&key).filter(|datagram| !datagram.seen.overlaps(&range));
        let mut datagram = earlier.unwrap_or_else(|| {
            Box::new(Datagram {
                bytes: Vec::new(),
                seen: Coverage::default(),
                length: None,
                passage,
            })
        });
        datagram.bytes.resize(end.max(datagram.bytes.len()), 0);
        datagram.bytes[part.offset..end].copy_from_slice(bytes);
        datagram.length = datagram.length.or(part.is_last.then_some(range.end));
        datagram.seen.add(range);
        datagram.passage.arrives =
            datagram.passage.arrives.zip(passage.arrives).map(|(a, b)| a.max(b));
        if datagram.seen.reaches(datagram.length) {
            return Ok(Some((datagram.bytes, datagram.passage)));
        }
        self.0.put(key, datagram);
        Ok(None)
    }
}
