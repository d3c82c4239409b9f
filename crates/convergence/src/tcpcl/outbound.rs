//! The transfers that a session sends (RFC 9174, 5.2). They follow each other without waiting.

use std::collections::VecDeque;
use std::time::Duration;

use lightlag_plan::overhead::{BundleSize, Framing, Layer};
use lightlag_plan::{Bytes, PlanTime};
use lightlag_wire::Encoded;
use lightlag_wire::bpv7::{Bundle, BundleFlags};
use lightlag_wire::tcpcl::{Message, RefuseReason, SegmentFlags};

use crate::pacer::Pacer;
use crate::{Client, Path, Refused};

const LARGEST_SEGMENT: u64 = 1 << 16;
/// One turn adds about this much to the output, however fast the link is.
const BATCH: usize = 1 << 17;
/// A neighbour that asks for a bundle again, or is ending the session, is given this long.
const PAUSE_AFTER_REFUSAL: Duration = Duration::from_millis(500);
/// The offset, the total length and a longer length of payload, at their longest.
const FRAGMENT_FIELDS: usize = 27;

/// A bundle that is not yet acknowledged. If it was fragmented, it has one part for each fragment.
#[derive(Debug)]
struct Sending<T> {
    transfer: T,
    /// The transfer ID and the length of each part that is not yet acknowledged.
    parts: VecDeque<(u64, u64)>,
}

#[derive(Debug)]
pub struct Outbound<T> {
    path: Path,
    pacer: Pacer,
    largest_segment: u64,
    transfer_mru: u64,
    next_id: u64,
    /// The parts of the last bundle that are not wholly written, and how much of the first is.
    unwritten: VecDeque<(u64, Encoded)>,
    offset: usize,
    sending: VecDeque<Sending<T>>,
    paused_until: Option<PlanTime>,
}

impl<T> Outbound<T> {
    pub fn new(path: Path) -> Self {
        Self {
            path,
            pacer: Pacer::new(path),
            largest_segment: (path.queue.0 / 4).clamp(1024, LARGEST_SEGMENT),
            transfer_mru: u64::MAX,
            next_id: 0,
            unwritten: VecDeque::new(),
            offset: 0,
            sending: VecDeque::new(),
            paused_until: None,
        }
    }

    pub fn limit(&mut self, segment_mru: u64, transfer_mru: u64) {
        self.largest_segment = self.largest_segment.min(segment_mru);
        self.transfer_mru = transfer_mru;
    }

    pub fn set_open(&mut self, open: bool) {
        if open { self.pacer.open() } else { self.pacer.close() }
    }

    pub fn deadline(&self) -> Option<PlanTime> {
        crate::earliest([self.pacer.wake(), self.paused_until])
    }

    pub fn transmit(
        &mut self,
        now: PlanTime,
        client: &mut impl Client<Transfer = T>,
        out: &mut Vec<u8>,
    ) {
        self.paused_until.take_if(|until| *until <= now);
        self.pacer.begin();
        while self.step(now, client, out).is_some() {
            if out.len() >= BATCH {
                return self.pacer.resume(now);
            }
        }
    }

    /// Writes one segment, or gives `None` if none can go now.
    fn step(
        &mut self,
        now: PlanTime,
        client: &mut impl Client<Transfer = T>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        if self.unwritten.is_empty() && self.paused_until.is_none() {
            self.take_bundle(now, client)?;
        }
        let (transfer, part) = self.unwritten.front()?;
        let length = self.largest_segment.min((part.len() - self.offset) as u64);
        let segment = BundleSize { payload: Bytes(length), ..BundleSize::default() };
        self.pacer.admit(
            now,
            Framing::new(Layer::Tcp, self.path.mtu).data(segment).bytes,
            client,
        )?;
        let end = self.offset + length as usize;
        let flags = SegmentFlags { start: self.offset == 0, end: end == part.len() };
        Message::Segment { flags, transfer: *transfer, extensions: Vec::new(), length }.encode(out);
        part.copy_to(self.offset..end, out);
        self.offset = if flags.end { 0 } else { end };
        self.unwritten.pop_front_if(|_| flags.end);
        Some(())
    }

    fn take_bundle(&mut self, now: PlanTime, client: &mut impl Client<Transfer = T>) -> Option<()> {
        let outgoing = client.next_bundle(self.pacer.wants_bundle(now, client)?)?;
        let Some(parts) = within(outgoing.bundle, self.transfer_mru, client.may_fragment()) else {
            client.refused(outgoing.transfer, Refused::AboveMru(self.transfer_mru));
            return None;
        };
        self.unwritten.extend((self.next_id..).zip(parts));
        self.next_id += self.unwritten.len() as u64;
        let parts = self.unwritten.iter().map(|(id, part)| (*id, part.len() as u64)).collect();
        self.sending.push_back(Sending { transfer: outgoing.transfer, parts });
        Some(())
    }

    pub fn has_issued(&self, id: u64) -> bool {
        id < self.next_id
    }

    /// Where a transfer ID is: the bundle, and the part.
    fn find(&self, id: u64) -> Option<(usize, usize)> {
        self.sending.iter().enumerate().find_map(|(index, sending)| {
            Some((index, sending.parts.iter().position(|(part, _)| *part == id)?))
        })
    }

    pub fn acknowledged(&mut self, id: u64, length: u64, client: &mut impl Client<Transfer = T>) {
        let Some((index, part)) = self.find(id) else { return };
        let parts = &mut self.sending[index].parts;
        if length >= parts[part].1 {
            parts.remove(part);
        }
        if parts.is_empty()
            && let Some(sending) = self.sending.remove(index)
        {
            client.done(sending.transfer);
        }
    }

    /// No further segment of a refused transfer is sent (RFC 9174, 5.2.4).
    pub fn refused(
        &mut self,
        now: PlanTime,
        id: u64,
        reason: RefuseReason,
        client: &mut impl Client<Transfer = T>,
    ) {
        let mut dropped = vec![id];
        if reason == RefuseReason::COMPLETED {
            self.acknowledged(id, u64::MAX, client);
        } else if let Some(sending) =
            self.find(id).and_then(|(index, _)| self.sending.remove(index))
        {
            dropped.extend(sending.parts.iter().map(|(id, _)| id));
            if matches!(reason, RefuseReason::RETRANSMIT | RefuseReason::SESSION_TERMINATING) {
                self.paused_until = Some(now + self.path.span(PAUSE_AFTER_REFUSAL));
                client.failed(sending.transfer);
            } else {
                client.refused(sending.transfer, Refused::Answer(reason));
            }
        }
        while self.unwritten.pop_front_if(|(id, _)| dropped.contains(id)).is_some() {
            self.offset = 0;
        }
    }

    pub fn abandon(self, client: &mut impl Client<Transfer = T>) {
        self.sending.into_iter().for_each(|sending| client.failed(sending.transfer));
    }
}

/// The bundle itself, or fragments of it, of at most `largest` bytes each.
fn within(encoded: Encoded, largest: u64, may_fragment: bool) -> Option<Vec<Encoded>> {
    if encoded.len() as u64 <= largest {
        return Some(vec![encoded]);
    }
    let (bundle, _) = Bundle::decode(&encoded.to_bytes()).ok()?;
    let room = (largest as usize).checked_sub(bundle.overhead() + FRAGMENT_FIELDS)?;
    if room == 0 || !may_fragment || bundle.primary.flags.contains(BundleFlags::MUST_NOT_FRAGMENT) {
        return None;
    }
    let length = bundle.payload.len();
    let fragment = |start: usize| Some(bundle.fragment(start..length.min(start + room))?.encode());
    (0..length).step_by(room).map(fragment).collect()
}
