//! LTP sessions, as a passive observer sees them (RFC 5326).
//!
//! A receiver may discard segments that reached it, so a red block counts as received only when
//! reports have claimed all of it.

use std::collections::VecDeque;

use lightlag_event::Evidence;
use lightlag_plan::PlanTime;
use lightlag_wire::ltp::{Content, Data, DataKind, Report, Role, Segment, SessionId};

use crate::reorder::Reorder;
use crate::sighting::{
    BundleGroup, Hop, Layer, Packet, PacketTiming, Sighting, Stage, Undecodable,
};
use crate::splitter::Splitter;
use crate::table::{Footprint, Table};
use lightlag_plan::Coverage;

const CHECKPOINTS_KEPT: usize = 8;
/// Enough of a block's start to take in its first bundle's identity.
const PREFIX_LENGTH: usize = 48;

#[derive(Debug, Default)]
pub struct Blocks(Table<(Hop, SessionId), Session>);

#[derive(Debug, Default)]
struct Session {
    /// Tells a resent block from a new one that has the same number because its sender restarted.
    prefix: Vec<u8>,
    /// `None` once the session is over; late segments are then ignored.
    block: Option<Box<Block>>,
}

#[derive(Debug)]
struct Block {
    bundles: BundleGroup,
    order: Reorder,
    splitter: Splitter,
    length: Option<u64>,
    arrived: Coverage,
    last_arrival: PlanTime,
    /// The latest checkpoints' arrivals, since a report may be sent long after the one it answers.
    checkpoints: VecDeque<(u64, PlanTime)>,
    /// What the receiver has claimed, and how much of that has reached the sender.
    claimed: Coverage,
    heard: Coverage,
}

impl Footprint for Session {
    /// Room for some 60,000 blocks in flight.
    const BUDGET: usize = 96 << 20;

    fn is_under_way(&self) -> bool {
        self.block.is_some()
    }

    fn footprint(&self) -> usize {
        let Some(block) = &self.block else { return PREFIX_LENGTH };
        let ranges = [&block.arrived, &block.claimed, &block.heard].map(Coverage::footprint);
        let parts =
            block.bundles.footprint() + block.order.footprint() + block.splitter.footprint();
        PREFIX_LENGTH + size_of::<Block>() + parts + ranges.iter().sum::<usize>()
    }
}

impl Blocks {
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
    pub fn finish(mut self, out: &mut Vec<Sighting>) {
        let sessions = std::iter::from_fn(|| self.0.take_oldest());
        for block in sessions.filter_map(|session| session.block) {
            if block.arrived.reaches(block.length) && !block.claimed.reaches(block.length) {
                block.bundles.report(Stage::Received(Evidence::Wire), block.last_arrival, out);
            }
        }
    }
}

impl Session {
    fn open(hop: Hop) -> Self {
        let block = Block {
            bundles: BundleGroup::new(hop, Layer::Ltp),
            order: Reorder::default(),
            splitter: Splitter::default(),
            length: None,
            arrived: Coverage::default(),
            last_arrival: PlanTime::ZERO,
            checkpoints: VecDeque::new(),
            claimed: Coverage::default(),
            heard: Coverage::default(),
        };
        Self { prefix: Vec::new(), block: Some(Box::new(block)) }
    }

    fn observe(
        &mut self,
        hop: Hop,
        content: &Content<'_>,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        let (timing, out) = (packet.timing, &mut *packet.sightings);
        if let Content::Data(Data { offset: 0, bytes, .. }) = content {
            if self.prefix.iter().zip(*bytes).any(|(old, new)| old != new) {
                *self = Self::open(hop);
            }
            self.prefix = bytes[..bytes.len().min(PREFIX_LENGTH)].to_vec();
        }
        let Some(block) = &mut self.block else { return Ok(()) };
        let (is_over, decoded) = match content {
            Content::Data(data) => {
                let decoded =
                    block.order.add(data.offset, data.bytes, timing.departs, |_, bytes, at| {
                        block.splitter.feed(bytes, at, &mut block.bundles, out)?;
                        Ok(block.splitter.skip())
                    });
                (block.note_data(data, timing, out), decoded)
            }
            Content::Report(report) => (block.note_report(report, timing, out), Ok(())),
            _ => {
                block.bundles.report(Stage::Abandoned, timing.departs, out);
                (true, Ok(()))
            }
        };
        if is_over {
            self.block = None;
        }
        decoded
    }
}

impl Block {
    /// Returns whether that ended the session.
    fn note_data(
        &mut self,
        data: &Data<'_>,
        timing: PacketTiming,
        out: &mut Vec<Sighting>,
    ) -> bool {
        if data.kind.ends_block() {
            self.length = Some(data.range().end);
        }
        if let Some(arrives) = timing.arrives {
            self.arrived.add(data.range());
            self.last_arrival = self.last_arrival.max(arrives);
            if let DataKind::Checkpoint(checkpoint) = data.kind {
                self.checkpoints.truncate(CHECKPOINTS_KEPT - 1);
                self.checkpoints.push_front((checkpoint.serial, arrives));
            }
        }
        let ends_green = data.kind == DataKind::Green { ends_block: true };
        if ends_green {
            let arrives = self.arrived.reaches(self.length).then_some(self.last_arrival);
            self.bundles.end_unacknowledged(PacketTiming { arrives, ..timing }, out);
        }
        ends_green
    }

    /// Returns whether that ended the session.
    fn note_report(
        &mut self,
        report: &Report,
        timing: PacketTiming,
        out: &mut Vec<Sighting>,
    ) -> bool {
        let was_received = self.claimed.reaches(self.length);
        report.claims.iter().for_each(|claim| self.claimed.add(claim.clone()));
        if !was_received && self.claimed.reaches(self.length) {
            let earlier = self.checkpoints.iter().filter(|(_, arrived)| *arrived <= timing.departs);
            let answered = earlier.copied().find(|(serial, _)| *serial == report.checkpoint_serial);
            let at = answered.map_or(timing.departs, |(_, arrived)| arrived);
            self.bundles.report(Stage::Received(Evidence::Acknowledged), at, out);
        }
        let Some(arrives) = timing.arrives else { return false };
        report.claims.iter().for_each(|claim| self.heard.add(claim.clone()));
        let is_over = self.heard.reaches(self.length);
        if is_over {
            self.bundles.report(Stage::Released, arrives, out);
        }
        is_over
    }
}
