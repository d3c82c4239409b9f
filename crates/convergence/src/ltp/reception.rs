//! One session in which this node receives a block, and the reports that it makes.

use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;
use lightlag_plan::PlanTime;
use lightlag_wire::boundary;
use lightlag_wire::ltp::{
    AGGREGATION_SERVICE, BUNDLE_SERVICE, CancelReason, Checkpoint, Content, Data, Ends, Role,
    SessionId, bundle_prefix,
};

use super::reassembly::{Reassembly, differ};
use super::report;
use super::signals::{self, Question, Signals};
use crate::Client;

#[derive(Debug)]
pub struct Reception {
    id: SessionId,
    service: u64,
    /// When its last segment came.
    pub heard: PlanTime,
    block: Reassembly,
    /// Where the red part ends, and where the block does, once segments have told.
    red_length: Option<u64>,
    length: Option<u64>,
    /// How much of the block the client was given before the rest had come.
    handed_over: usize,
    /// The whole block, which the client has. It tells a repeated segment from another block's.
    delivered: Option<Bytes>,
    /// The furthest red byte and the first green one, which must not cross (RFC 5326, 6.21).
    red_end: u64,
    green_start: Option<u64>,
    /// The serial numbers of the reports so far, and the lower bound of each.
    serials: Range<u64>,
    lower_bounds: Vec<u64>,
    /// The reports that answered each checkpoint.
    answers: BTreeMap<u64, Range<u64>>,
    /// Where the next report starts that no earlier one has led to.
    primary_end: u64,
    /// The report that claims all of the red part.
    last_report: Option<u64>,
}

impl Reception {
    pub fn new(id: SessionId, service: u64, now: PlanTime, first_serial: u64) -> Self {
        Self {
            id,
            service,
            heard: now,
            block: Reassembly::default(),
            red_length: None,
            length: None,
            handed_over: 0,
            delivered: None,
            red_end: 0,
            green_start: None,
            serials: first_serial..first_serial,
            lower_bounds: Vec::new(),
            answers: BTreeMap::new(),
            primary_end: 0,
            last_report: None,
        }
    }

    pub fn has_red(&self) -> bool {
        self.red_end > 0
    }

    /// Whether the sender has been told of gaps, which it may take long to fill.
    pub fn awaits_repair(&self) -> bool {
        !self.serials.is_empty() && self.last_report.is_none()
    }

    /// The block up to its first gap.
    pub fn start(&self) -> &[u8] {
        self.delivered.as_deref().unwrap_or(self.block.start())
    }

    /// Whether the segment must be of another block. A sender that restarts may number its
    /// sessions from the beginning again, as ION does.
    pub fn is_contradicted_by(&self, data: &Data<'_>) -> bool {
        let (end, furthest) = (data.range().end, self.length.unwrap_or(self.block.end()));
        data.service != self.service
            || self.length.is_some_and(|length| length < end)
            || data.kind.ends_block() && end < furthest
            || match &self.delivered {
                Some(block) => differ((0, block), (data.offset, data.bytes)),
                None => self.block.differs(data.offset, data.bytes),
            }
    }

    /// Whether nothing more can come once this report has been acknowledged.
    pub fn ends_with(&self, report_serial: u64) -> bool {
        self.last_report == Some(report_serial) && self.length.is_some()
    }

    /// Takes in a segment, and tells whether the session is over.
    pub fn apply(
        &mut self,
        data: &Data<'_>,
        largest_segment: usize,
        signals: &mut Signals,
        client: &mut impl Client,
    ) -> Result<bool, CancelReason> {
        self.store(data)?;
        if let Some(bounds) = self.report_due(data, signals)? {
            let checkpoint = data.kind.checkpoint().map_or(0, |checkpoint| checkpoint.serial);
            self.report(bounds, checkpoint, largest_segment, signals);
        }
        match self.length.filter(|length| *length <= self.block.contiguous()) {
            _ if self.delivered.is_some() => {}
            Some(length) => self.deliver(length, client),
            None if self.last_report.is_some() || !self.has_red() => self.deliver_start(client),
            None => {}
        }
        Ok(self.delivered.is_some() && signals.outstanding(self.id, Role::Receiver).is_none())
    }

    fn deliver(&mut self, length: u64, client: &mut impl Client) {
        let block = self.delivered.insert(self.block.take(length));
        let mut rest = block.slice(self.handed_over.min(block.len())..);
        if self.service == BUNDLE_SERVICE {
            return client.received(rest);
        }
        while !rest.is_empty() {
            rest = rest.slice(bundle_prefix(self.service, &rest)..);
            client.received(rest.split_to(boundary::extent(&rest)));
        }
    }

    /// Gives up the whole bundles before the first gap, since green data may never fill it. The
    /// sender takes an acknowledged red part to be here whatever follows (RFC 5326, 6.9).
    fn deliver_start(&mut self, client: &mut impl Client) {
        loop {
            let rest = &self.block.start()[self.handed_over..];
            let (prefix, rest) = rest.split_at(bundle_prefix(self.service, rest));
            let Some(length) = boundary::whole_length(rest) else { return };
            client.received(Bytes::copy_from_slice(&rest[..length]));
            self.handed_over += prefix.len() + length;
        }
    }

    /// The bounds of the new report that a segment calls for. A repeated checkpoint gets the
    /// reports that it got before (RFC 5326, 6.8).
    fn report_due(
        &mut self,
        data: &Data<'_>,
        signals: &mut Signals,
    ) -> Result<Option<Range<u64>>, CancelReason> {
        let red_part = self.red_length.filter(|length| *length <= self.block.contiguous());
        if let (Some(length), None) = (red_part, self.last_report) {
            signals.forget(self.id, Role::Receiver);
            self.last_report = Some(self.serials.end);
            return Ok(Some(0..length));
        }
        let Some(checkpoint) = data.kind.checkpoint() else { return Ok(None) };
        let last = self.last_report.map(|serial| serial..serial + 1);
        let Some(serials) = last.or_else(|| self.answers.get(&checkpoint.serial).cloned()) else {
            return self.scope(checkpoint, data.range()).map(Some);
        };
        serials.for_each(|serial| signals.repeat(self.id, Question::Report(serial)));
        Ok(None)
    }

    fn store(&mut self, data: &Data<'_>) -> Result<(), CancelReason> {
        let range = data.range();
        if !matches!(data.service, BUNDLE_SERVICE | AGGREGATION_SERVICE) {
            return Err(CancelReason::UNREACHABLE);
        }
        if data.kind.is_red() {
            self.red_end = self.red_end.max(range.end);
        } else {
            self.green_start = Some(self.green_start.map_or(range.start, |it| it.min(range.start)));
        }
        if self.green_start.is_some_and(|green| green < self.red_end) {
            return Err(CancelReason::MISCOLOURED);
        }
        if data.kind.checkpoint().is_some_and(|checkpoint| checkpoint.ends != Ends::Nothing) {
            self.red_length.get_or_insert(range.end);
        }
        if data.kind.ends_block() {
            self.length.get_or_insert(range.end);
        }
        if self.delivered.is_none() {
            self.block.insert(data.offset, data.bytes);
        }
        Ok(())
    }

    /// The bounds of the report that answers a checkpoint (RFC 5326, 6.11).
    fn scope(
        &mut self,
        checkpoint: Checkpoint,
        data: Range<u64>,
    ) -> Result<Range<u64>, CancelReason> {
        let lower = if checkpoint.report_serial == 0 {
            let lower = self.primary_end;
            self.primary_end = lower.max(data.end);
            lower
        } else {
            // A report that this session never made was made before a restart. The sender
            // believes its claims, and would take the block to be here when it is not.
            let index = checkpoint.report_serial.checked_sub(self.serials.start);
            let cited = index.and_then(|index| self.lower_bounds.get(usize::try_from(index).ok()?));
            *cited.ok_or(CancelReason::SYSTEM)?
        };
        Ok(if lower <= data.start { lower } else { 0 }..data.end)
    }

    fn report(
        &mut self,
        bounds: Range<u64>,
        checkpoint: u64,
        largest: usize,
        signals: &mut Signals,
    ) {
        let first = self.serials.end;
        let claims = self.block.claims(bounds.clone());
        for report in report::divide(claims, bounds, [first, checkpoint], largest) {
            self.serials.end += 1;
            self.lower_bounds.push(report.bounds.start);
            let question = Question::Report(report.serial);
            signals.ask(self.id, question, signals::encode(self.id, Content::Report(report)));
        }
        if self.last_report.is_none() {
            self.answers.insert(checkpoint, first..self.serials.end);
        }
    }
}
