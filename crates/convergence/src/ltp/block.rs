//! Makes blocks of bundles: one each, unless small ones would cost too much in reports.

use std::time::Duration;

use bytes::Bytes;
use lightlag_plan::overhead::ltp_block_target;
use lightlag_plan::{PlanTime, Rate, Span};
use lightlag_wire::Encoded;

use crate::{Client, Direction, Outgoing, Path};

/// Bundles that take the link less wall time than this share a block, to spare the host.
const SHORTEST_BLOCK: Duration = Duration::from_micros(250);
const LARGEST_FOR_THE_HOST: u64 = 64_000;

#[derive(Debug)]
pub struct Block<T> {
    pub transfers: Vec<T>,
    pub bytes: Encoded,
    pub red: bool,
    /// When the last of its bundles expires.
    pub expires: PlanTime,
}

#[derive(Debug)]
pub struct Aggregator<T> {
    /// `None` if the neighbour wants one bundle in each block.
    shortest: Option<Span>,
    /// A bundle that was taken from the client and did not belong in the last block.
    left_over: Option<Outgoing<T>>,
}

impl<T> Aggregator<T> {
    pub fn new(path: &Path, aggregate: bool) -> Self {
        Self { shortest: aggregate.then(|| path.span(SHORTEST_BLOCK)), left_over: None }
    }

    pub fn take_left_over(&mut self) -> Option<Outgoing<T>> {
        self.left_over.take()
    }

    /// The size below which a block takes in the bundles that are already waiting behind it.
    fn target(&self, now: PlanTime, rate: Rate, client: &impl Client) -> usize {
        let Some(shortest) = self.shortest else { return 0 };
        let back = client.planned(Direction::Back, now).map_or(rate, |contact| contact.rate);
        let for_host = rate.volume(shortest).0.min(LARGEST_FOR_THE_HOST);
        ltp_block_target(rate, back).0.max(for_host) as usize
    }

    /// The next block, which the link can start on `ahead` from now. It never waits for a bundle.
    pub fn next(
        &mut self,
        now: PlanTime,
        ahead: Span,
        rate: Rate,
        client: &mut impl Client<Transfer = T>,
    ) -> Option<Block<T>> {
        let first = self.left_over.take().or_else(|| client.next_bundle(ahead))?;
        let Outgoing { transfer, bundle, reliable, expires } = first;
        let mut block = Block { transfers: vec![transfer], bytes: bundle, red: reliable, expires };
        // One lost segment loses all of a green block, so it holds one bundle.
        let target = if reliable { self.target(now, rate, client) } else { 0 };
        let mut length = block.bytes.len();
        let mut others = Vec::new();
        while length < target {
            // A sixteenth more covers the headers of the packets.
            let taken = lightlag_plan::Bytes((length + length / 16) as u64);
            let Some(next) = client.next_bundle(ahead + rate.time_to_send(taken)) else { break };
            if !next.reliable || next.bundle.len() >= target {
                self.left_over = Some(next);
                break;
            }
            length += next.bundle.len();
            block.expires = block.expires.max(next.expires);
            block.transfers.push(next.transfer);
            others.push(next.bundle);
        }
        if !others.is_empty() {
            let mut all = Vec::with_capacity(length);
            for bundle in std::iter::once(&block.bytes).chain(&others) {
                bundle.copy_to(0..bundle.len(), &mut all);
            }
            block.bytes = Bytes::from(all).into();
        }
        Some(block)
    }
}
