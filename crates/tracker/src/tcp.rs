//! TCP connections, each as two streams.

use std::net::SocketAddr;

use etherparse::TcpSlice;

use crate::sighting::{Packet, Sighting, Undecodable};
use crate::stream::Stream;
use crate::table::Table;

/// Each direction by its sender's and its receiver's address.
#[derive(Debug, Default)]
pub struct Streams(Table<[SocketAddr; 2], Stream>);

impl Streams {
    pub fn forgotten(&self) -> u64 {
        self.0.forgotten
    }

    pub fn observe(
        &mut self,
        segment: &TcpSlice<'_>,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        let sender = SocketAddr::new(packet.hop.from, segment.source_port());
        let receiver = SocketAddr::new(packet.hop.to, segment.destination_port());
        let keys = [[sender, receiver], [receiver, sender]];
        let [mut forth, mut back] = keys.map(|key| self.0.take(&key).unwrap_or_default());
        let is_another =
            forth.is_reset() || forth.origin.is_some_and(|it| it != first_byte(segment));
        if segment.rst() || segment.syn() && is_another {
            for stream in [&mut forth, &mut back] {
                let next = if segment.rst() { Stream::reset() } else { Stream::default() };
                std::mem::replace(stream.as_mut(), next).frames.transfers.abandon(packet);
            }
        }
        let decoded =
            if segment.rst() { Ok(()) } else { read(segment, &mut forth, &mut back, packet) };
        self.0.put(keys[1], back);
        self.0.put(keys[0], forth);
        decoded
    }

    /// Reports the transfers that were sent whole, though no acknowledgement was seen.
    pub fn finish(mut self, out: &mut Vec<Sighting>, gaps: &mut u64) {
        std::iter::from_fn(|| self.0.take_oldest()).for_each(|stream| stream.finish(out, gaps));
    }
}

fn first_byte(segment: &TcpSlice<'_>) -> u32 {
    segment.sequence_number().wrapping_add(segment.syn().into())
}

fn read(
    segment: &TcpSlice<'_>,
    forth: &mut Stream,
    back: &mut Stream,
    packet: &mut Packet<'_>,
) -> Result<(), Undecodable> {
    if forth.origin.is_none() {
        forth.begin(first_byte(segment), segment.syn());
    }
    // The payload may answer transfers that wait behind a gap, so those are read first.
    let acknowledged = back.offset_of(segment.acknowledgment_number()).filter(|_| segment.ack());
    let passed = acknowledged.map_or(Ok(()), |it| back.acknowledge(it, &mut forth.frames, packet));
    let decoded = forth.read(first_byte(segment), segment.payload(), &mut back.frames, packet);
    if let Some(offset) = acknowledged.filter(|_| !back.is_acknowledged_by(forth)) {
        back.frames.transfers.acknowledge_up_to(offset, packet);
    }
    passed.and(decoded)
}
