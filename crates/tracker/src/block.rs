//! LTP sessions, as a bystander sees them (RFC 5326).
//!
//! A receiver may discard segments that reached it, so a red block counts as received only when
//! reports have claimed all of it.

use std::collections::VecDeque;

use lightlag_event::Evidence;
use lightlag_plan::PlanTime;
use lightlag_wire::ltp::{Content, Data, DataKind, Report, Role, Segment, SessionId};

use crate::reorder::Reorder;
use crate::sighting::{Cargo, Hop, Layer, Passage, Sighting, Stage, Undecodable};
use crate::splitter::Splitter;
use crate::table::{Footprint, Table};
use lightlag_plan::Coverage;

/// Room for some 60,000 blocks in flight.
const BUDGET: usize = 96 << 20;
const CHECKPOINTS_KEPT: usize = 8;
/// Enough of a block's start to take in its first bundle's identity.
const OPENING: usize = 48;

#[derive(Debug)]
pub struct Blocks(Table<(Hop, SessionId), Session>);

#[derive(Debug, Default)]
struct Session {
    /// Tells a resent block from a new one that has the same number because its sender restarted.
    opening: Vec<u8>,
    /// `None` once the session is over; late segments are then ignored.
    block: Option<Box<Block>>,
}

#[derive(Debug)]
struct Block {
    cargo: Cargo,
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
    fn footprint(&self) -> usize {
        let block = self.block.as_deref().map_or(0, |block| {
            let coverage: usize = [&block.arrived, &block.claimed, &block.heard]
                .map(Coverage::footprint)
                .iter()
                .sum();
            size_of::<Block>()
                + block.cargo.footprint()
                + block.order.footprint()
                + block.splitter.footprint()
                + coverage
        });
        OPENING + block
    }
}

impl Default for Blocks {
    fn default() -> Self {
        Self(Table::new(BUDGET))
    }
}

impl Blocks {
    /// Takes a datagram of one or more segments, which went the way of `way`.
    pub fn observe(
        &mut self,
        way: Hop,
        mut datagram: &[u8],
        passage: Passage,
        out: &mut Vec<Sighting>,
    ) -> Result<(), Undecodable> {
        while !datagram.is_empty() {
            let (segment, length) = Segment::decode(datagram).map_err(|_| Undecodable)?;
            datagram = &datagram[length..];
            let hop = match segment.content {
                Content::ReportAck { .. } | Content::CancelAck { .. } => continue,
                Content::Data(_) | Content::Cancel { by: Role::Sender, .. } => way,
                Content::Report(_) | Content::Cancel { by: Role::Receiver, .. } => way.reversed(),
            };
            let key = (hop, segment.session);
            let mut session = self.0.take(&key).unwrap_or_else(|| Box::new(Session::open(hop)));
            let understood = session.observe(hop, &segment.content, passage, out);
            self.0.put(key, session);
            understood?;
        }
        Ok(())
    }

    /// Reports the red blocks that crossed whole, though no report said so.
    pub fn finish(mut self, out: &mut Vec<Sighting>) {
        let sessions = std::iter::from_fn(|| self.0.take_oldest());
        for block in sessions.filter_map(|session| session.block) {
            if block.arrived.reaches(block.length) && !block.claimed.reaches(block.length) {
                block.cargo.reach(Stage::Received(Evidence::Wire), block.last_arrival, out);
            }
        }
    }
}

impl Session {
    fn open(hop: Hop) -> Self {
        let block = Block {
            cargo: Cargo::new(hop, Layer::Ltp),
            order: Reorder::default(),
            splitter: Splitter::default(),
            length: None,
            arrived: Coverage::default(),
            last_arrival: PlanTime::ZERO,
            checkpoints: VecDeque::new(),
            claimed: Coverage::default(),
            heard: Coverage::default(),
        };
        Self { opening: Vec::new(), block: Some(Box::new(block)) }
    }

    fn observe(
        &mut self,
        hop: Hop,
        content: &Content<'_>,
        passage: Passage,
        out: &mut Vec<Sighting>,
    ) -> Result<(), Undecodable> {
        if let Content::Data(Data { offset: 0, bytes, .. }) = content {
            if self.opening.iter().zip(*bytes).any(|(old, new)| old != new) {
                *self = Self::open(hop);
            }
            self.opening = bytes[..bytes.len().min(OPENING)].to_vec();
        }
        let Some(block) = &mut self.block else { return Ok(()) };
        let (is_over, understood) = match content {
            Content::Data(data) => {
                let understood = block.read(data, passage.departs, out);
                (block.note_data(data, passage, out), understood)
            }
            Content::Report(report) => (block.note_report(report, passage, out), Ok(())),
            _ => {
                block.cargo.reach(Stage::Abandoned, passage.departs, out);
                (true, Ok(()))
            }
        };
        if is_over {
            self.block = None;
        }
        understood
    }
}

impl Block {
    fn read(
        &mut self,
        data: &Data<'_>,
        at: PlanTime,
        out: &mut Vec<Sighting>,
    ) -> Result<(), Undecodable> {
        self.order.add(data.offset, data.bytes, at, |_, bytes, at| {
            self.splitter.feed(bytes, at, &mut self.cargo, out)?;
            Ok(self.splitter.skip())
        })
    }

    /// Returns whether that ended the session.
    fn note_data(&mut self, data: &Data<'_>, passage: Passage, out: &mut Vec<Sighting>) -> bool {
        if data.kind.ends_block() {
            self.length = Some(data.range().end);
        }
        if let Some(arrives) = passage.arrives {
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
            self.cargo.pass(Passage { arrives, ..passage }, out);
        }
        ends_green
    }

    /// Returns whether that ended the session.
    fn note_report(&mut self, report: &Report, passage: Passage, out: &mut Vec<Sighting>) -> bool {
        let was_received = self.claimed.reaches(self.length);
        report.claims.iter().for_each(|claim| self.claimed.add(claim.clone()));
        if !was_received && self.claimed.reaches(self.length) {
            let answered = |&&(serial, arrived): &&(u64, PlanTime)| {
                serial == report.checkpoint_serial && arrived <= passage.departs
            };
            let at = self
                .checkpoints
                .iter()
                .find(answered)
                .map_or(passage.departs, |&(_, arrived)| arrived);
            self.cargo.reach(Stage::Received(Evidence::Acknowledged), at, out);
        }
        let Some(arrives) = passage.arrives else { return false };
        report.claims.iter().for_each(|claim| self.heard.add(claim.clone()));
        let is_over = self.heard.reaches(self.length);
        if is_over {
            self.cargo.reach(Stage::Released, arrives, out);
        }
        is_over
    }
}
