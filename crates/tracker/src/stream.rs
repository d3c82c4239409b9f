//! One direction of a TCP connection: its bytes in order, and the frames in them.

use lightlag_plan::PlanTime;
use lightlag_wire::tcpcl::MAGIC;

use crate::deframer::{Deframer, Frame};
use crate::reorder::Reorder;
use crate::resync::Search;
use crate::sighting::{Hop, Layer, Packet, PacketTiming, Sighting, Undecodable};
use crate::table::Footprint;
use crate::transfers::{End, Transfers};

#[derive(Debug, Default)]
pub struct Stream {
    /// The sequence number of the first byte that was seen, or that follows the SYN.
    pub origin: Option<u32>,
    /// Its hop, and the timing of its last data.
    last: Option<(Hop, PacketTiming)>,
    order: Reorder,
    /// How much of it the receiver's TCP has acknowledged.
    acknowledged: u64,
    pub frames: Frames,
}

#[derive(Debug, Default)]
pub struct Frames {
    state: State,
    /// Whether there is cause to think that it carries bundles, or no way to know that it does not.
    is_promising: bool,
    deframer: Deframer,
    pub transfers: Transfers,
}

#[derive(Debug, Default)]
enum State {
    #[default]
    Framed,
    Searching(Search),
    /// It began with no known framing.
    Opaque,
    Reset,
}

impl Footprint for Stream {
    const BUDGET: usize = 96 << 20;

    fn is_under_way(&self) -> bool {
        !self.frames.transfers.is_empty()
    }

    fn footprint(&self) -> usize {
        let Frames { state, deframer, transfers, .. } = &self.frames;
        let search = if let State::Searching(search) = state { search.footprint() } else { 0 };
        self.order.footprint() + deframer.footprint() + transfers.footprint() + search
    }
}

impl Stream {
    /// A stream whose late packets are not to be taken for a connection that is under way.
    pub fn reset() -> Self {
        Self { frames: Frames { state: State::Reset, ..Frames::default() }, ..Self::default() }
    }

    pub fn is_reset(&self) -> bool {
        matches!(self.frames.state, State::Reset)
    }

    /// Notes the first segment that was seen of it.
    pub fn begin(&mut self, first_byte: u32, is_syn: bool) {
        self.origin = Some(first_byte);
        if !is_syn && !self.is_reset() {
            (self.frames.state, self.frames.is_promising) =
                (State::Searching(Search::default()), true);
        }
    }

    /// Whether the convergence layer acknowledges transfers, so that TCP's word is not taken.
    pub fn is_acknowledged_by(&self, reverse: &Self) -> bool {
        let [own, other] = [self, reverse].map(|stream| &stream.frames.deframer);
        own.layer == Some(Layer::Tcpcl4) || own.wants_acks && other.wants_acks
    }

    /// Sequence numbers wrap, so one is taken to mean the offset nearest to where the stream is.
    pub fn offset_of(&self, sequence: u32) -> Option<u64> {
        let next = self.order.next();
        let ahead = sequence.wrapping_sub(self.origin?).wrapping_sub(next as u32) as i32;
        next.checked_add_signed(ahead.into())
    }

    /// Takes a segment's payload. `reverse` has the transfers that this direction answers.
    pub fn read(
        &mut self,
        sequence: u32,
        payload: &[u8],
        reverse: &mut Frames,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        if payload.is_empty() {
            return Ok(());
        }
        let is_readable = !matches!(self.frames.state, State::Opaque | State::Reset);
        let offset = self.offset_of(sequence).filter(|_| is_readable).ok_or(Undecodable)?;
        self.last = Some((packet.hop, packet.timing));
        let mut decoded = Ok(());
        let kept = self.order.add(offset, payload, packet.timing.departs, |offset, bytes, at| {
            decoded = decoded.and(self.frames.take(offset, bytes, at, reverse, packet));
            0
        });
        // With no room for more behind a gap, it is not worth waiting for.
        let passable = if kept.is_ok() { self.acknowledged } else { u64::MAX };
        decoded.and(kept).and(self.pass_gaps(passable, reverse, packet))
    }

    /// The receiver has everything before `offset`, so what is missing there will never be seen.
    pub fn acknowledge(
        &mut self,
        offset: u64,
        reverse: &mut Frames,
        ack: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        self.acknowledged = self.acknowledged.max(offset);
        let Some((hop, timing)) = self.last else { return Ok(()) };
        let packet = &mut Packet { hop, timing, sightings: ack.sightings, gaps: ack.gaps };
        self.pass_gaps(self.acknowledged, reverse, packet)
    }

    fn pass_gaps(
        &mut self,
        up_to: u64,
        reverse: &mut Frames,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        let mut decoded = Ok(());
        while let Some(gap) = self.order.gap().filter(|gap| gap.end <= up_to) {
            *packet.gaps += 1;
            reverse.transfers.may_lack_answers = true;
            let end = End { offset: gap.end, arrives: packet.timing.arrives };
            self.frames.miss(gap.end - gap.start, end);
            self.order.pass_gap(|offset, bytes, at| {
                decoded = decoded.and(self.frames.take(offset, bytes, at, reverse, packet));
                0
            });
        }
        decoded
    }

    /// There are no more packets. Reports the transfers that were sent whole.
    pub fn finish(mut self, sightings: &mut Vec<Sighting>, gaps: &mut u64) {
        // Where only one direction was seen, nothing tells a missed packet from a lost one.
        if let Some((hop, timing)) = self.last.filter(|_| self.acknowledged == 0) {
            let packet = &mut Packet { hop, timing, sightings, gaps };
            let _ = self.pass_gaps(u64::MAX, &mut Frames::default(), packet);
        }
        // A FIN is acknowledged as one byte.
        let lacks_end = self.acknowledged > self.order.next().saturating_add(1);
        let is_read = !matches!(self.frames.state, State::Opaque | State::Reset);
        *gaps += u64::from(is_read && (lacks_end || self.order.gap().is_some()));
        self.frames.transfers.finish(sightings, gaps);
    }
}

impl Frames {
    fn miss(&mut self, length: u64, end: End) {
        self.transfers.may_lack_answers = true;
        match self.state {
            State::Framed if self.deframer.miss(length) => self.transfers.miss(length),
            State::Framed | State::Searching(_) => {
                self.transfers.end_unseen(end);
                (self.state, self.is_promising) = (State::Searching(Search::default()), true);
            }
            State::Opaque | State::Reset => {}
        }
    }

    /// Takes the bytes at `offset`, which follow the last and left at `departs`.
    fn take(
        &mut self,
        offset: u64,
        bytes: &[u8],
        departs: PlanTime,
        reverse: &mut Self,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        // Bytes that waited behind a gap reach the application with those that filled it.
        let (hop, timing) = (packet.hop, PacketTiming { departs, ..packet.timing });
        let packet = &mut Packet { hop, timing, sightings: packet.sightings, gaps: packet.gaps };
        let end = offset.saturating_add(bytes.len() as u64);
        match &mut self.state {
            State::Framed => self.deframe(bytes, end, reverse, packet),
            State::Searching(_) if offset == 0 && bytes.starts_with(&MAGIC) => {
                self.state = State::Framed;
                self.deframe(bytes, end, reverse, packet)
            }
            State::Searching(search) => {
                let known = self.deframer.layer.or(reverse.deframer.layer);
                let (layer, found) = search.feed(bytes, known).ok_or(Undecodable)?;
                self.deframer.resume(layer);
                self.state = State::Framed;
                let decoded = self.deframe(&found, end, reverse, packet);
                if found.len() < bytes.len() { Err(Undecodable) } else { decoded }
            }
            State::Opaque | State::Reset => Err(Undecodable),
        }
    }

    /// `bytes` end at the offset `end`. A bundle that cannot be read does not upset the framing.
    fn deframe(
        &mut self,
        mut bytes: &[u8],
        end: u64,
        reverse: &mut Self,
        packet: &mut Packet<'_>,
    ) -> Result<(), Undecodable> {
        let mut decoded = Ok(());
        while let Some(frame) =
            self.deframer.next(&mut bytes).inspect_err(|_| self.lose_framing())?
        {
            match frame {
                Frame::Start { layer, transfer } => self.transfers.start(transfer, layer, packet),
                Frame::Data(data) => decoded = decoded.and(self.transfers.feed(data, packet)),
                Frame::End => {
                    let offset = end - bytes.len() as u64;
                    let ended = self.transfers.end(End { offset, arrives: packet.timing.arrives });
                    self.is_promising |= ended.is_ok();
                    decoded = decoded.and(ended);
                }
                Frame::Ack { transfer, length } => {
                    reverse.transfers.acknowledge(transfer, length, packet)
                }
                Frame::Refuse { transfer } => reverse.transfers.refuse(transfer, packet),
            }
        }
        decoded
    }

    fn lose_framing(&mut self) {
        self.state =
            if self.is_promising { State::Searching(Search::default()) } else { State::Opaque };
    }
}
