//! The Licklider Transmission Protocol (RFC 5326) over UDP (RFC 7122), with one neighbour.
//!
//! The link serves acknowledgements first; then reports, cancellations and repeated checkpoints;
//! then repairs; then new blocks.

mod block;
mod numbers;
mod reassembly;
mod receiver;
mod reception;
mod report;
mod sender;
mod signals;
mod timers;
mod transmission;

use lightlag_plan::{NodeId, PlanTime};
use lightlag_wire::ltp::{CancelReason, Content, Role, Segment};

use self::numbers::{SerialNumbers, SessionNumbers};
use self::receiver::Receiver;
use self::sender::Sender;
use self::signals::{Question, Signals};
use crate::datagram::{IP_HEADER, UDP_HEADER};
use crate::pacer::Pacer;
use crate::{Client, DatagramLayer, Datagrams, LinkUse, Path, earliest};

/// Room for the longest header and some data. IP fragments it on a link with a smaller MTU.
const SMALLEST_SEGMENT: usize = 128;

/// What an LTP engine needs to know beside its [`Path`].
#[derive(Clone, Copy, Debug)]
pub struct LtpSettings {
    /// This node, whose number is its engine's.
    pub engine: NodeId,
    /// The neighbour's position among the node's neighbours.
    pub neighbour: usize,
    /// How many neighbours the node has. They share its session numbers.
    pub neighbours: usize,
    /// How many times the node has been restarted.
    pub restarts: u32,
    /// Where the random serial numbers start.
    pub seed: u64,
    /// Whether the neighbour accepts several bundles in one block.
    pub aggregate: bool,
}

/// What the sessions act on during one call of the engine.
struct Context<'a, C> {
    now: PlanTime,
    signals: &'a mut Signals,
    client: &'a mut C,
}

/// The LTP engine towards one neighbour. `T` is the client's name for a transfer.
#[derive(Debug)]
pub struct Ltp<T> {
    pacer: Pacer,
    signals: Signals,
    sender: Sender<T>,
    receiver: Receiver,
}

impl<T> Ltp<T> {
    /// An engine with no session, whose link is closed.
    pub fn new(path: Path, settings: LtpSettings) -> Self {
        let segment = usize::from(path.mtu).saturating_sub(IP_HEADER + UDP_HEADER);
        let segment = segment.max(SMALLEST_SEGMENT);
        Self {
            pacer: Pacer::new(path),
            signals: Signals::new(path),
            sender: Sender::new(path, &settings, segment),
            receiver: Receiver::new(&path, &settings, segment),
        }
    }

    /// The outward link has opened.
    pub fn open(&mut self) {
        self.pacer.open();
        self.sender.resume();
    }

    /// When to call `transmit` next.
    pub fn deadline(&self) -> Option<PlanTime> {
        earliest([self.pacer.wake(), self.signals.deadline(), self.sender.deadline()])
    }

    /// The sessions that are open, in both directions.
    pub fn sessions(&self) -> usize {
        self.sender.sessions() + self.receiver.sessions()
    }

    fn handle(&mut self, now: PlanTime, segment: Segment, client: &mut impl Client<Transfer = T>) {
        let Self { signals, sender, receiver, pacer } = self;
        let (session, cx) = (segment.session, &mut Context { now, signals, client });
        match segment.content {
            Content::Data(data) => receiver.data(session, data, cx),
            Content::Report(report) => {
                // Also for a session that has ended, whose receiver waits for it (RFC 5326, 6.13).
                cx.signals.acknowledge(session, Content::ReportAck { serial: report.serial });
                if sender.report(session, &report, cx) && !pacer.is_open() {
                    sender.await_link(session, cx);
                }
            }
            Content::ReportAck { serial } => {
                cx.signals.answered(now, session, Question::Report(serial));
                receiver.acknowledged(session, serial, cx);
            }
            Content::Cancel { by, .. } => {
                cx.signals.acknowledge(session, Content::CancelAck { to: by });
                match by {
                    Role::Sender => receiver.close(session, cx),
                    Role::Receiver => sender.fail(session, cx),
                }
            }
            Content::CancelAck { to } => cx.signals.answered(now, session, Question::Cancel(to)),
        }
    }

    /// Repeats what has gone unanswered, or gives up on it (RFC 5326, 6.7, 6.8 and 6.16).
    fn expire(&mut self, now: PlanTime, client: &mut impl Client<Transfer = T>) {
        while let Some(expiry) = self.signals.expire(now, client) {
            let (session, cx) =
                (expiry.session, &mut Context { now, signals: &mut self.signals, client });
            match (expiry.question, expiry.exhausted) {
                (Question::Cancel(_), _) | (Question::Report(_), false) => {}
                (Question::Checkpoint(_), false) if self.pacer.is_open() => {}
                (Question::Checkpoint(_), false) => self.sender.await_link(session, cx),
                (question, true) => {
                    match question.role() {
                        Role::Sender => self.sender.fail(session, cx),
                        Role::Receiver => self.receiver.close(session, cx),
                    }
                    let reason = CancelReason::RETRANSMISSION_LIMIT;
                    self.signals.cancel(session, question.role(), reason);
                }
            }
        }
    }
}

impl<C: Client> DatagramLayer<C> for Ltp<C::Transfer> {
    fn receive(&mut self, now: PlanTime, mut datagram: &[u8], client: &mut C) {
        // What cannot be read is dropped in silence (RFC 5326, section 6).
        while let Ok((segment, length)) = Segment::decode(datagram) {
            self.handle(now, segment, client);
            datagram = &datagram[length..];
        }
    }

    fn transmit(&mut self, now: PlanTime, client: &mut C, out: &mut Datagrams) {
        self.expire(now, client);
        let Self { pacer, signals, sender, receiver } = self;
        let cx = &mut Context { now, signals, client };
        sender.handle_timeout(cx);
        receiver.drop_stale(cx);
        pacer.begin();
        while !out.is_full() {
            let sent = if cx.signals.has_queued() {
                cx.signals.transmit(now, pacer, cx.client, out)
            } else {
                sender.transmit(pacer, out, cx)
            };
            if sent.is_none() {
                return;
            }
        }
        pacer.resume(now);
    }

    fn sent(&mut self, now: PlanTime) {
        self.pacer.sent(now);
    }

    fn usage(&self) -> LinkUse {
        self.pacer.usage()
    }

    fn close(&mut self, now: PlanTime, client: &mut C) {
        self.pacer.close();
        self.sender.cut(&mut Context { now, signals: &mut self.signals, client });
    }
}
