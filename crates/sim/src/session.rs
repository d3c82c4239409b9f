//! The state of one acknowledged transfer, at both its ends.

use lightlag_node::{Bundle, Transfer, TransferId};
use lightlag_plan::Bytes;
use lightlag_plan::overhead::Packets;

use crate::channel::Sent;

/// A transfer, and the incarnation of its sender in which it began.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TransferKey {
    pub transfer: TransferId,
    pub incarnation: u32,
}

pub(crate) enum Contents {
    /// Nothing will be sent again. A bundle that lost a packet is `None`.
    Unacknowledged(Option<Bundle>),
    /// Without its last packet, the checkpoint, the receiver does not know to answer.
    Round { session: Session, checkpoint: bool },
}

#[derive(Debug)]
pub(crate) struct Session {
    pub key: TransferKey,
    pub bundle: Bundle,
    whole: Packets,
    /// What the sender sends next, or has just sent.
    pub round: Packets,
    /// What the receiver will lack once that has arrived.
    missing: Packets,
    /// Whether the round has anything that the receiver lacks.
    useful: bool,
    /// Whether the receiving node has been handed the bundle.
    received: bool,
    /// How often in a row the sender has had no answer.
    pub timeouts: u32,
}

impl Session {
    #[inline]
    pub fn new(key: TransferKey, transfer: Transfer) -> Self {
        let Transfer { bundle, packets: whole, .. } = transfer;
        let (round, missing) = (whole, whole);
        Self { key, bundle, whole, round, missing, useful: true, received: false, timeouts: 0 }
    }

    /// The round has left.
    #[inline]
    pub fn sent(&mut self, sent: &Sent) {
        if self.useful {
            self.missing.count = self.missing.count.saturating_sub(sent.survivors.count);
            self.missing.bytes -= sent.survivors.bytes;
        }
        // If anything is sent before a report has come, it is the checkpoint again.
        self.useful &= sent.damage.last_is_lost;
    }

    #[inline]
    pub fn is_complete(&self) -> bool {
        self.missing.count == 0
    }

    /// The bundle, the first time that the receiver has all of it.
    #[inline]
    pub fn take_arrival(&mut self) -> Option<Bundle> {
        let first = self.is_complete() && !std::mem::replace(&mut self.received, true);
        first.then(|| self.bundle.clone())
    }

    /// A report has come that asks for more.
    pub fn fill_gaps(&mut self) {
        (self.round, self.useful, self.timeouts) = (self.missing, true, 0);
    }

    /// No report has come.
    pub fn repeat_checkpoint(&mut self) {
        self.round =
            Packets { count: 1, bytes: Bytes(self.round.bytes.0 / self.round.count.max(1)) };
        self.timeouts += 1;
    }

    /// The receiver has died, and forgotten what it had.
    pub fn start_again(&mut self) {
        (self.missing, self.useful, self.received) = (self.whole, true, false);
    }
}
