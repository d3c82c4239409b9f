//! LTP sessions, as a passive observer sees them (RFC 5326).

use lightlag_wire::ltp::{Content, Data, Role, Segment, SessionId};

use crate::block::Block;
use crate::sighting::{Hop, Packet, Sighting, Undecodable};
use crate::table::{Footprint, Table};

/// Enough of a block's start to take in its first bundle's identity.
const PREFIX_LENGTH: usize = 64;

#[derive(Debug, Default)]
pub struct Sessions(Table<(Hop, SessionId), Session>);

#[derive(Debug, Default)]
struct Session {
    /// Tells a resent block from a new one that has the same number because its sender restarted.
    prefix: Vec<u8>,
    /// `None` once the session is over; late segments are then ignored.
    block: Option<Box<Block>>,
}

impl Footprint for Session {
    /// Room for some 60,000 blocks in flight.
    const BUDGET: usize = 96 << 20;

    fn is_under_way(&self) -> bool {
        self.block.is_some()
    }

    fn footprint(&self) -> usize {
        PREFIX_LENGTH + self.block.as_ref().map_or(0, |block| block.footprint())
    }
}

impl Sessions {
    pub fn forgotten(&self) -> u64 {
        self.0.forgotten
    }

    /// Takes a datagram of one or more segments.
    pub fn observe(
        &mut self,
        mut datagram: &[u8],
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        while !datagram.is_empty() {
            let (segment, length) = Segment::decode(datagram).map_err(|_| Undecodable)?;
            datagram = &datagram[length..];
            let hop = match segment.content {
                Content::ReportAck { .. } | Content::CancelAck { .. } => continue,
                Content::Data(_) | Content::Cancel { by: Role::Sender, .. } => packet.hop,
                Content::Report(_) | Content::Cancel { by: Role::Receiver, .. } => {
                    packet.hop.reversed()
                }
            };
            let key = (hop, segment.session);
            let mut session = self.0.take(&key).unwrap_or_else(|| Box::new(Session::open(hop)));
            let decoded = session.observe(hop, &segment.content, packet);
            self.0.put(key, session);
            decoded?;
        }
        Ok(())
    }

    /// Reports the red blocks that crossed whole, though no report said so.
    pub fn finish(mut self, out: &mut Vec<Sighting>, gaps: &mut u64) {
        let sessions = std::iter::from_fn(|| self.0.take_oldest());
        sessions.filter_map(|session| session.block).for_each(|block| block.finish(out, gaps));
    }
}

impl Session {
    fn open(hop: Hop) -> Self {
        Self { prefix: Vec::new(), block: Some(Box::new(Block::new(hop))) }
    }

    fn observe(
        &mut self,
        hop: Hop,
        content: &Content<'_>,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        if let Content::Data(Data { offset: 0, bytes, .. }) = content {
            if self.prefix.iter().zip(*bytes).any(|(old, new)| old != new) {
                *self = Self::open(hop);
            }
            self.prefix = bytes[..bytes.len().min(PREFIX_LENGTH)].to_vec();
        }
        let Some(block) = &mut self.block else { return Ok(()) };
        let decoded = match content {
            Content::Data(data) => block.note_data(data, packet),
            Content::Report(report) => block.note_report(report, packet),
            _ => {
                block.abandon(packet);
                self.block = None;
                return Ok(());
            }
        };
        if let Some(block) = self.block.take_if(|block| block.is_over()) {
            *packet.gaps += u64::from(block.has_unread());
        }
        decoded
    }
}
