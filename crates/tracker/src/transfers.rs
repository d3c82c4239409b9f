//! The transfers in one direction of a TCP connection.
//!
//! A transfer is received when the convergence layer acknowledges it or, in a layer that does not,
//! when TCP acknowledges its last byte.

use std::collections::VecDeque;

use lightlag_event::Evidence;
use lightlag_plan::PlanTime;

use crate::group::BundleGroup;
use crate::sighting::{Layer, Packet, PacketTiming, Sighting, Stage, Undecodable};
use crate::splitter::Splitter;

/// How many transfers in a row may go unanswered before one that is.
const MOST_SKIPPED: usize = 1024;

/// Those not yet acknowledged, oldest first. Only the last can be unfinished.
#[derive(Debug, Default)]
pub struct Transfers {
    waiting: VecDeque<Transfer>,
    /// For the last.
    splitter: Splitter,
    bundles_footprint: usize,
    /// Whether some of the connection was not seen, and with it perhaps an answer.
    pub may_lack_answers: bool,
}

#[derive(Debug)]
struct Transfer {
    number: u64,
    bundles: BundleGroup,
    length: u64,
    end: Option<End>,
}

#[derive(Clone, Copy, Debug)]
pub struct End {
    /// The stream offset after the transfer's last byte.
    pub offset: u64,
    pub arrives: Option<PlanTime>,
}

impl Transfers {
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn footprint(&self) -> usize {
        let waiting = self.waiting.capacity() * size_of::<Transfer>();
        waiting + self.bundles_footprint + self.splitter.footprint()
    }

    /// Begins a transfer, which abandons one that is unfinished.
    pub fn start(&mut self, number: u64, layer: Layer, packet: &mut Packet<'_>) {
        if let Some(unfinished) = self.waiting.pop_back_if(|newest| newest.end.is_none()) {
            self.bundles_footprint -= unfinished.bundles.footprint();
            unfinished.abandon(packet);
        }
        self.splitter = Splitter::default();
        let bundles = BundleGroup::new(packet.hop, layer);
        self.waiting.push_back(Transfer { number, bundles, length: 0, end: None });
    }

    /// There is none if the receiver refused it while its data was still coming.
    fn current(&mut self) -> Option<(&mut Transfer, &mut Splitter)> {
        Some((self.waiting.back_mut().filter(|it| it.end.is_none())?, &mut self.splitter))
    }

    pub fn feed(&mut self, data: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
        let Some((Transfer { length, bundles, .. }, splitter)) = self.current() else {
            return Ok(());
        };
        *length = length.saturating_add(data.len() as u64);
        let before = bundles.footprint();
        let decoded = splitter.feed(data, packet.timing.departs, bundles, packet.sightings);
        self.bundles_footprint += bundles.footprint() - before;
        decoded
    }

    /// So many bytes of the present transfer were not seen.
    pub fn miss(&mut self, length: u64) {
        if let Some((transfer, splitter)) = self.current() {
            transfer.length = transfer.length.saturating_add(length);
            splitter.miss(length);
        }
    }

    pub fn end(&mut self, end: End) -> Result<(), Undecodable> {
        let Some((transfer, splitter)) = self.current() else { return Ok(()) };
        transfer.end = Some(end);
        if transfer.bundles.end().is_none() || splitter.is_undecided() {
            Err(Undecodable)
        } else {
            Ok(())
        }
    }

    /// The rest of the present transfer will not be seen. Its bundle tells how long it is.
    pub fn end_unseen(&mut self, end: End) {
        if let Some((transfer, _)) = self.current() {
            transfer.length = transfer.bundles.end().unwrap_or(transfer.length);
            transfer.end = Some(end);
        }
    }

    fn take_oldest_if(&mut self, is_meant: impl FnOnce(&Transfer) -> bool) -> Option<Transfer> {
        let transfer = self.waiting.pop_front_if(|oldest| is_meant(oldest))?;
        self.bundles_footprint -= transfer.bundles.footprint();
        Some(transfer)
    }

    /// Both versions of TCPCL answer transfers in the order in which they were sent, whatever
    /// their numbers. So those before the one that is answered will get no answer.
    fn skip_to(&mut self, number: u64, answer: &mut Packet<'_>) {
        let skipped = self.waiting.iter().take(MOST_SKIPPED).position(|it| it.number == number);
        for _ in 0..skipped.unwrap_or(0) {
            match self.take_oldest_if(|_| true) {
                Some(transfer) if self.may_lack_answers => {
                    transfer.complete(Evidence::Wire, answer)
                }
                Some(transfer) => transfer.abandon(answer),
                None => {}
            }
        }
    }

    pub fn acknowledge(&mut self, number: u64, length: u64, ack: &mut Packet<'_>) {
        self.skip_to(number, ack);
        let is_whole =
            |it: &Transfer| (it.end.is_some() && length >= it.length) || length == u64::MAX;
        if let Some(transfer) = self.take_oldest_if(|it| it.number == number && is_whole(it)) {
            transfer.complete(Evidence::Acknowledged, ack);
        }
    }

    pub fn acknowledge_up_to(&mut self, offset: u64, ack: &mut Packet<'_>) {
        let is_covered = |oldest: &Transfer| oldest.end.is_some_and(|end| end.offset <= offset);
        while let Some(transfer) = self.take_oldest_if(is_covered) {
            transfer.complete(Evidence::Acknowledged, ack);
        }
    }

    pub fn refuse(&mut self, number: u64, refusal: &mut Packet<'_>) {
        self.skip_to(number, refusal);
        if let Some(transfer) = self.take_oldest_if(|oldest| oldest.number == number) {
            transfer.abandon(refusal);
        }
    }

    /// The connection is gone.
    pub fn abandon(self, packet: &mut Packet<'_>) {
        self.waiting.into_iter().for_each(|transfer| transfer.abandon(packet));
    }

    /// Reports those that were sent whole, though no acknowledgement was seen.
    pub fn finish(mut self, out: &mut Vec<Sighting>, gaps: &mut u64) {
        *gaps += u64::from(self.current().is_some_and(|(_, splitter)| splitter.is_undecided()));
        for mut transfer in self.waiting {
            if let Some(arrives) = transfer.end.and_then(|end| end.arrives) {
                transfer.bundles.report(Stage::Received(Evidence::Wire), arrives, out);
            }
        }
    }
}

impl Transfer {
    fn abandon(mut self, packet: &mut Packet<'_>) {
        self.bundles.report(Stage::Abandoned, packet.timing.departs, packet.sightings);
    }

    fn complete(mut self, evidence: Evidence, ack: &mut Packet<'_>) {
        let PacketTiming { departs, arrives } = ack.timing;
        // An acknowledgement may be delayed, and the receiver may have forwarded the bundle by then.
        let received = self.end.and_then(|end| end.arrives).map_or(departs, |at| at.min(departs));
        self.bundles.report(Stage::Received(evidence), received, ack.sightings);
        self.bundles.report(Stage::Released, arrives.unwrap_or(departs), ack.sightings);
    }
}
