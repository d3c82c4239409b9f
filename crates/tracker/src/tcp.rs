//! TCP connections, and the transfers in each of their directions.
//!
//! A transfer is received when the convergence layer acknowledges it or, in a layer that does not,
//! when TCP acknowledges its last byte.

use std::collections::VecDeque;
use std::net::SocketAddr;

use etherparse::TcpSlice;
use lightlag_event::Evidence;
use lightlag_plan::PlanTime;

use crate::deframer::{Deframer, Frame};
use crate::reorder::Reorder;
use crate::sighting::{BundleGroup, Layer, Packet, PacketTiming, Sighting, Stage, Undecodable};
use crate::splitter::Splitter;
use crate::table::{Footprint, Table};

/// Each direction by its sender's and its receiver's address.
#[derive(Debug, Default)]
pub struct Streams(Table<[SocketAddr; 2], Stream>);

#[derive(Debug, Default)]
struct Stream {
    /// The sequence number of the stream's first byte.
    origin: Option<u32>,
    order: Reorder,
    deframer: Deframer,
    splitter: Splitter,
    transfers: Transfers,
    /// Set by bytes that are no known framing.
    opaque: bool,
}

/// The transfers not yet acknowledged, oldest first. Only the last can be unfinished.
#[derive(Debug, Default)]
struct Transfers {
    waiting: VecDeque<Transfer>,
    bundles_footprint: usize,
}

#[derive(Debug)]
struct Transfer {
    number: u64,
    bundles: BundleGroup,
    length: u64,
    end: Option<End>,
}

#[derive(Clone, Copy, Debug)]
struct End {
    /// The stream offset after the transfer's last byte.
    offset: u64,
    arrives: Option<PlanTime>,
}

impl Footprint for Stream {
    const BUDGET: usize = 96 << 20;

    fn is_under_way(&self) -> bool {
        !self.transfers.waiting.is_empty()
    }

    fn footprint(&self) -> usize {
        let Self { order, deframer, splitter, transfers, .. } = self;
        let waiting =
            transfers.waiting.capacity() * size_of::<Transfer>() + transfers.bundles_footprint;
        order.footprint() + deframer.footprint() + splitter.footprint() + waiting
    }
}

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
        let first_byte = segment.sequence_number().wrapping_add(segment.syn().into());
        let is_reopened = segment.syn() && forth.origin.is_some_and(|origin| origin != first_byte);
        if segment.rst() || is_reopened {
            for stream in [&mut forth, &mut back] {
                for transfer in std::mem::take(stream.as_mut()).transfers.waiting {
                    transfer.abandon(packet);
                }
            }
        }
        if segment.rst() {
            return Ok(());
        }
        forth.origin.get_or_insert(first_byte);
        let decoded = forth.read(first_byte, segment.payload(), &mut back.transfers, packet);
        let layer_acknowledges = forth.deframer.wants_acks && back.deframer.wants_acks;
        if let Some(acknowledged) = back.offset_of(segment.acknowledgment_number())
            && segment.ack()
            && !layer_acknowledges
        {
            back.transfers.acknowledge_up_to(acknowledged, packet);
        }
        self.0.put(keys[1], back);
        self.0.put(keys[0], forth);
        decoded
    }

    /// Reports the transfers that were sent whole, though no acknowledgement was seen.
    pub fn finish(mut self, out: &mut Vec<Sighting>) {
        let streams = std::iter::from_fn(|| self.0.take_oldest());
        for transfer in streams.flat_map(|stream| stream.transfers.waiting) {
            if let Some(arrives) = transfer.end.and_then(|end| end.arrives) {
                transfer.bundles.report(Stage::Received(Evidence::Wire), arrives, out);
            }
        }
    }
}

impl Stream {
    /// Sequence numbers wrap, so one is taken to mean the offset nearest to where the stream is.
    fn offset_of(&self, sequence: u32) -> Option<u64> {
        let next = self.order.next();
        let ahead = sequence.wrapping_sub(self.origin?).wrapping_sub(next as u32) as i32;
        next.checked_add_signed(ahead.into())
    }

    /// Takes a segment's payload. `reverse` has the transfers that this direction acknowledges.
    fn read(
        &mut self,
        sequence: u32,
        payload: &[u8],
        reverse: &mut Transfers,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        if payload.is_empty() {
            return Ok(());
        }
        let offset = self.offset_of(sequence).filter(|_| !self.opaque).ok_or(Undecodable)?;
        let Self { order, deframer, splitter, transfers, .. } = self;
        let decoded =
            order.add(offset, payload, packet.timing.departs, |offset, mut bytes, departs| {
                // Bytes that waited behind a gap reach the application with those that filled it.
                let timing = PacketTiming { departs, ..packet.timing };
                let packet = &mut Packet { hop: packet.hop, timing, sightings: packet.sightings };
                let end = offset.saturating_add(bytes.len() as u64);
                while let Some(frame) = deframer.next(&mut bytes)? {
                    match frame {
                        Frame::Start { layer, transfer } => {
                            *splitter = Splitter::default();
                            transfers.start(transfer, layer, packet);
                        }
                        Frame::Data(data) => transfers.feed(data, splitter, packet)?,
                        Frame::End => transfers.end(end - bytes.len() as u64, timing.arrives)?,
                        Frame::Ack { transfer, length } => {
                            reverse.acknowledge(transfer, length, packet)
                        }
                        Frame::Refuse { transfer } => reverse.refuse(transfer, packet),
                    }
                }
                Ok(0)
            });
        if decoded.is_err() {
            (self.opaque, self.order) = (true, Reorder::default());
        }
        decoded
    }
}

impl Transfers {
    /// Begins a transfer, which abandons one that is unfinished.
    fn start(&mut self, number: u64, layer: Layer, packet: &mut Packet<'_>) {
        if let Some(unfinished) = self.waiting.pop_back_if(|newest| newest.end.is_none()) {
            self.bundles_footprint -= unfinished.bundles.footprint();
            unfinished.abandon(packet);
        }
        let bundles = BundleGroup::new(packet.hop, layer);
        self.waiting.push_back(Transfer { number, bundles, length: 0, end: None });
    }

    /// There is none if the receiver refused it while its data was still coming.
    fn current(&mut self) -> Option<&mut Transfer> {
        self.waiting.back_mut().filter(|transfer| transfer.end.is_none())
    }

    fn feed(
        &mut self,
        data: &[u8],
        splitter: &mut Splitter,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        let Some(Transfer { length, bundles, .. }) = self.current() else { return Ok(()) };
        *length += data.len() as u64;
        let before = bundles.footprint();
        let decoded = splitter.feed(data, packet.timing.departs, bundles, packet.sightings);
        self.bundles_footprint += bundles.footprint() - before;
        decoded
    }

    fn end(&mut self, offset: u64, arrives: Option<PlanTime>) -> Result<(), Undecodable> {
        match self.current() {
            Some(transfer) if transfer.bundles.is_empty() => return Err(Undecodable),
            Some(transfer) => transfer.end = Some(End { offset, arrives }),
            None => {}
        }
        Ok(())
    }

    /// Both versions of TCPCL answer transfers in the order in which they were sent.
    fn take_oldest_if(&mut self, is_meant: impl FnOnce(&Transfer) -> bool) -> Option<Transfer> {
        let transfer = self.waiting.pop_front_if(|oldest| is_meant(oldest))?;
        self.bundles_footprint -= transfer.bundles.footprint();
        Some(transfer)
    }

    fn acknowledge(&mut self, number: u64, length: u64, ack: &mut Packet<'_>) {
        // An answer to a later transfer means that this one will get none.
        while let Some(skipped) = self.take_oldest_if(|oldest| oldest.number < number) {
            skipped.abandon(ack);
        }
        let is_whole =
            |it: &Transfer| (it.end.is_some() && length >= it.length) || length == u64::MAX;
        if let Some(transfer) = self.take_oldest_if(|it| it.number == number && is_whole(it)) {
            transfer.complete(ack);
        }
    }

    fn acknowledge_up_to(&mut self, offset: u64, ack: &mut Packet<'_>) {
        let is_covered = |oldest: &Transfer| oldest.end.is_some_and(|end| end.offset <= offset);
        while let Some(transfer) = self.take_oldest_if(is_covered) {
            transfer.complete(ack);
        }
    }

    fn refuse(&mut self, number: u64, refusal: &mut Packet<'_>) {
        if let Some(transfer) = self.take_oldest_if(|oldest| oldest.number == number) {
            transfer.abandon(refusal);
        }
    }
}

impl Transfer {
    fn abandon(self, packet: &mut Packet<'_>) {
        self.bundles.report(Stage::Abandoned, packet.timing.departs, packet.sightings);
    }

    fn complete(self, ack: &mut Packet<'_>) {
        let PacketTiming { departs, arrives } = ack.timing;
        // An acknowledgement may be delayed, and the receiver may have forwarded the bundle by then.
        let received = self.end.and_then(|end| end.arrives).map_or(departs, |at| at.min(departs));
        self.bundles.report(Stage::Received(Evidence::Acknowledged), received, ack.sightings);
        self.bundles.report(Stage::Released, arrives.unwrap_or(departs), ack.sightings);
    }
}
