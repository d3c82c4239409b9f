//! What a convergence layer asks of the bundle agent above it.

use bytes::Bytes;
use lightlag_plan::{Contact, PlanTime, Span};
use lightlag_wire::Encoded;
use lightlag_wire::tcpcl::RefuseReason;

/// A bundle to send. The layer ends each transfer with [`Client::done`] or [`Client::failed`].
#[derive(Clone, Debug)]
pub struct Outgoing<T> {
    /// The client's name for this transfer.
    pub transfer: T,
    /// The bytes to send.
    pub bundle: Encoded,
    /// Whether an acknowledgement has a way back.
    pub reliable: bool,
    /// After this time it is not worth repairing.
    pub expires: PlanTime,
}

/// One of the two directions between this node and a neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Towards the neighbour.
    Out,
    /// From the neighbour.
    Back,
}

/// Why a neighbour does not take one bundle, though it may take others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refused {
    /// It answered the transfer with XFER_REFUSE.
    #[error("the neighbour refused it with reason code {}", .0.0)]
    Answer(RefuseReason),
    /// The bundle is above this transfer MRU, and cannot be cut to fit.
    #[error("it is above the neighbour's transfer MRU of {0} bytes, and cannot be fragmented")]
    AboveMru(u64),
}

/// The bundle agent, as the layer that serves one of its neighbours sees it.
pub trait Client {
    /// Names a transfer until it is done or has failed.
    type Transfer;

    /// The next bundle for this neighbour. The link can start on it `ahead` from now.
    fn next_bundle(&mut self, ahead: Span) -> Option<Outgoing<Self::Transfer>>;

    /// The next fragment of the last bundle, which the client has cut to fit datagrams.
    fn next_fragment(&mut self) -> Option<Encoded> {
        None
    }

    /// Whether the layer may cut the last bundle into fragments, if its flags allow that.
    fn may_fragment(&self) -> bool {
        true
    }

    /// The neighbour has acknowledged the bundle or, if nothing is acknowledged, all has left.
    fn done(&mut self, transfer: Self::Transfer);

    /// The bundle needs forwarding again. It may have arrived all the same.
    fn failed(&mut self, transfer: Self::Transfer);

    /// The transfer has failed, and the same bundle would fail again if it were offered now.
    fn refused(&mut self, transfer: Self::Transfer, _why: Refused) {
        self.failed(transfer);
    }

    /// One or more bundles have arrived, back to back.
    fn received(&mut self, bundles: Bytes);

    /// The first planned contact that has not ended at `at`. Timers follow these.
    fn planned(&self, direction: Direction, at: PlanTime) -> Option<Contact>;

    /// The first actual outward contact that has not ended at `at`.
    ///
    /// It stands for the radio, which knows its rate and the instant at which it loses the link.
    /// Only pacing looks at it, so nothing is decided on news of a fault before the fault.
    fn carrier(&self, at: PlanTime) -> Option<Contact>;
}
