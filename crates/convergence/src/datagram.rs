//! What the layers that run over UDP have in common.

use lightlag_plan::{Bytes, PlanTime, overhead};

use crate::{Client, LinkUse};

pub(crate) const IP_HEADER: usize = overhead::IP as usize;
pub(crate) const UDP_HEADER: usize = overhead::UDP as usize;
pub(crate) const LARGEST: usize = u16::MAX as usize - IP_HEADER - UDP_HEADER;

/// One neighbour takes no more of a turn than this, however fast its link is.
const BATCH: usize = 128;

/// A convergence layer that sends and receives datagrams.
///
/// The driver calls `transmit` after every other call, when the client has a new bundle, and at
/// the deadline.
pub trait DatagramLayer<C: Client> {
    /// Takes a datagram that has come from the neighbour.
    fn receive(&mut self, now: PlanTime, datagram: &[u8], client: &mut C);

    /// Does what is due, and adds to `out` what is to be sent at once.
    fn transmit(&mut self, now: PlanTime, client: &mut C, out: &mut Datagrams);

    /// Tells when what `transmit` gave was really sent, so that pacing follows the link.
    fn sent(&mut self, now: PlanTime);

    /// How the link's time has gone so far.
    fn usage(&self) -> LinkUse;

    /// The outward link has closed. What it cut short fails.
    fn close(&mut self, now: PlanTime, client: &mut C);
}

/// Datagrams for one neighbour, back to back in one buffer.
#[derive(Debug, Default)]
pub struct Datagrams {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Datagrams {
    /// Each datagram, in the order of sending.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| &self.bytes[std::mem::replace(&mut start, end)..end])
    }

    /// The datagrams in batches for the kernel's UDP segmentation (GSO), each with its segment size.
    /// A batch has at most `most` datagrams, of which only the last may be shorter.
    pub fn gso_batches(&self, most: usize) -> impl Iterator<Item = (&[u8], usize)> {
        let (mut lengths, mut rest) = (self.iter().map(<[u8]>::len).peekable(), &self.bytes[..]);
        std::iter::from_fn(move || {
            let each = lengths.next()?;
            let (mut total, mut last) = (each, each);
            for _ in 1..most {
                let joins = |next: &usize| last == each && *next <= each && total + next <= LARGEST;
                let Some(next) = lengths.next_if(joins) else { break };
                (total, last) = (total + next, next);
            }
            Some((rest.split_off(..total)?, each))
        })
    }

    /// Removes them all, and keeps the memory.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    pub(crate) fn is_full(&self) -> bool {
        self.ends.len() >= BATCH
    }

    /// Adds the datagram that `write` appends.
    pub(crate) fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.bytes);
        self.ends.push(self.bytes.len());
    }
}

/// What a link charges for a datagram: its IP packets, of which there are several past the MTU.
pub(crate) fn on_the_link(datagram: usize, mtu: u16) -> Bytes {
    let content = datagram + UDP_HEADER;
    let room = usize::from(mtu).saturating_sub(IP_HEADER).max(8);
    // All fragments but the last hold a multiple of eight bytes (RFC 791, 3.2).
    let packets = 1 + content.saturating_sub(room).div_ceil(room / 8 * 8);
    Bytes((content + packets * IP_HEADER) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_ends_at_a_change_of_length_and_at_its_limits() {
        let mut datagrams = Datagrams::default();
        for length in [5, 9, 9, 4, 4, 4, 4, 4, 40_000, 40_000] {
            datagrams.push(|bytes| bytes.extend(std::iter::repeat_n(length as u8, length)));
        }
        let shape: Vec<_> =
            datagrams.gso_batches(3).map(|(batch, each)| (batch.len(), each)).collect();
        assert_eq!(shape, [(5, 5), (22, 9), (12, 4), (4, 4), (40_000, 40_000), (40_000, 40_000)]);
        assert!(
            datagrams
                .gso_batches(3)
                .flat_map(|(batch, each)| batch.chunks(each))
                .eq(datagrams.iter())
        );
    }
}
