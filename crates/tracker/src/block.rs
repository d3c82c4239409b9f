//! The block of one LTP session, and how far each of its bundles has come.
//!
//! A receiver may discard segments that reached it, so a bundle in the red part counts as received
//! only when reports have claimed all of that part. Any other does when it has arrived.

use std::collections::VecDeque;
use std::ops::Range;

use lightlag_event::Evidence;
use lightlag_plan::{Coverage, PlanTime};
use lightlag_wire::ltp::{Data, Ends, Report};

use crate::group::BundleGroup;
use crate::reorder::Reorder;
use crate::sighting::{Hop, Layer, Packet, Sighting, Stage, Undecodable};
use crate::splitter::Splitter;

const CHECKPOINTS_KEPT: usize = 8;

#[derive(Debug)]
pub struct Block {
    bundles: BundleGroup,
    order: Reorder,
    splitter: Splitter,
    has_red: bool,
    /// Where the red part ends, and where the block does, once segments have told.
    red_length: Option<u64>,
    length: Option<u64>,
    /// The green data that has left, and all the data that has arrived.
    green: Coverage,
    arrived: Coverage,
    last_arrival: PlanTime,
    /// The latest checkpoints' arrivals, since a report may be sent long after the one it answers.
    checkpoints: VecDeque<(u64, PlanTime)>,
    /// What the receiver has claimed, and how much of that has reached the sender.
    claimed: Coverage,
    heard: Coverage,
}

impl Block {
    pub fn new(hop: Hop) -> Self {
        Self {
            bundles: BundleGroup::new(hop, Layer::Ltp),
            order: Reorder::default(),
            splitter: Splitter::default(),
            has_red: false,
            red_length: None,
            length: None,
            green: Coverage::default(),
            arrived: Coverage::default(),
            last_arrival: PlanTime::ZERO,
            checkpoints: VecDeque::new(),
            claimed: Coverage::default(),
            heard: Coverage::default(),
        }
    }

    pub fn footprint(&self) -> usize {
        let ranges =
            [&self.green, &self.arrived, &self.claimed, &self.heard].map(Coverage::footprint);
        let parts = self.bundles.footprint() + self.order.footprint() + self.splitter.footprint();
        size_of::<Self>() + parts + ranges.iter().sum::<usize>()
    }

    /// Where the green part lies, once that is known. It may be empty.
    fn green_part(&self) -> Option<Range<u64>> {
        Some(if self.has_red { self.red_length? } else { 0 }..self.length?)
    }

    /// Whether the sender has nothing more to send or to wait for.
    pub fn is_over(&self) -> bool {
        self.green_part().is_some_and(|part| self.green.covers(part))
            && (!self.has_red || self.heard.reaches(self.red_length))
    }

    /// Whether some of it that was not seen may hide a bundle.
    pub fn has_unread(&self) -> bool {
        self.order.gap().is_some()
            || self.splitter.is_undecided()
            || self.order.next() < self.length.unwrap_or(1)
    }

    pub fn note_data(
        &mut self,
        data: &Data<'_>,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        let (timing, mut decoded) = (packet.timing, Ok(()));
        self.splitter.service = data.service;
        let kept = self.order.add(data.offset, data.bytes, timing.departs, |_, bytes, at| {
            decoded =
                decoded.and(self.splitter.feed(bytes, at, &mut self.bundles, packet.sightings));
            self.splitter.skip()
        });
        let (range, checkpoint) = (data.range(), data.kind.checkpoint());
        if data.kind.is_red() {
            self.has_red = true;
        } else {
            self.green.add(range.clone());
        }
        if checkpoint.is_some_and(|checkpoint| checkpoint.ends != Ends::Nothing) {
            self.red_length = Some(range.end);
        }
        if data.kind.ends_block() {
            self.length = Some(range.end);
        }
        if let Some(arrives) = timing.arrives {
            self.arrived.add(range);
            self.last_arrival = self.last_arrival.max(arrives);
            if let Some(checkpoint) = checkpoint {
                self.checkpoints.truncate(CHECKPOINTS_KEPT - 1);
                self.checkpoints.push_front((checkpoint.serial, arrives));
            }
        }
        if let Some(green) = self.green_part().filter(|part| !part.is_empty()) {
            let (out, is_green) = (&mut *packet.sightings, |it: &Range<u64>| it.end > green.start);
            self.bundles.report_where(Stage::Released, timing.departs, out, is_green);
            self.bundles.report_where(
                Stage::Received(Evidence::Wire),
                self.last_arrival,
                out,
                |it| is_green(it) && self.arrived.covers(0..it.end.min(green.end)),
            );
        }
        kept.and(decoded)
    }

    pub fn note_report(
        &mut self,
        report: &Report,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        let timing = packet.timing;
        for claim in &report.claims {
            self.claimed.add(claim.clone());
            if timing.arrives.is_some() {
                self.heard.add(claim.clone());
            }
        }
        let Some(red) = self.red_length.filter(|_| self.claimed.reaches(self.red_length)) else {
            return Ok(());
        };
        let decoded = self.pass_gaps(red, packet);
        let is_all_red = self.length == Some(red);
        let (out, is_red) = (&mut *packet.sightings, |it: &Range<u64>| is_all_red || it.end <= red);
        let earlier = self.checkpoints.iter().filter(|(_, arrived)| *arrived <= timing.departs);
        let answered = earlier.copied().find(|(serial, _)| *serial == report.checkpoint_serial);
        let at = answered.map_or(timing.departs, |(_, arrived)| arrived);
        self.bundles.report_where(Stage::Received(Evidence::Acknowledged), at, out, is_red);
        if let Some(arrives) = timing.arrives.filter(|_| self.heard.reaches(self.red_length)) {
            self.bundles.report_where(Stage::Released, arrives, out, is_red);
        }
        decoded
    }

    /// The receiver has everything up to `claimed`, so what is missing there will never be seen.
    fn pass_gaps(&mut self, claimed: u64, packet: &mut Packet<'_>) -> Result<(), Undecodable> {
        let mut decoded = Ok(());
        while let Some(gap) = self.order.gap().filter(|gap| gap.end <= claimed) {
            *packet.gaps += 1;
            self.splitter.miss(gap.end - gap.start);
            self.order.pass_gap(|_, bytes, at| {
                decoded =
                    decoded.and(self.splitter.feed(bytes, at, &mut self.bundles, packet.sightings));
                self.splitter.skip()
            });
        }
        decoded
    }

    pub fn abandon(&mut self, cancellation: &mut Packet<'_>) {
        self.bundles.report(Stage::Abandoned, cancellation.timing.departs, cancellation.sightings);
    }

    /// There are no more packets. Reports the bundles if all crossed, though no report said so.
    pub fn finish(mut self, out: &mut Vec<Sighting>, gaps: &mut u64) {
        *gaps += u64::from(self.has_unread());
        if self.arrived.reaches(self.length) {
            self.bundles.report(Stage::Received(Evidence::Wire), self.last_arrival, out);
        }
    }
}
