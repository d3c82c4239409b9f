//! Two nodes and the links between them.

use lightlag_convergence::{DatagramLayer, Datagrams, Ltp, LtpSettings, Path, Udp, earliest};
use lightlag_event::PacketDrop;
use lightlag_link::{Link, Physics};
use lightlag_plan::timeline::Cursor;
use lightlag_plan::{Contact, NodeId, PlanTime, Span};

use crate::agent::{Agent, at, next_of};

pub trait Layer: DatagramLayer<Agent> {
    fn make(path: Path, engine: u64, restarts: u32) -> Self;
    fn open(&mut self);
    fn deadline(&self) -> Option<PlanTime>;
}

impl Layer for Ltp<u32> {
    fn make(path: Path, engine: u64, restarts: u32) -> Self {
        let engine = NodeId(engine);
        Self::new(
            path,
            LtpSettings { engine, neighbour: 0, neighbours: 1, restarts, seed: 1, aggregate: true },
        )
    }

    fn open(&mut self) {
        self.open();
    }

    fn deadline(&self) -> Option<PlanTime> {
        self.deadline()
    }
}

impl Layer for Udp<u32> {
    fn make(path: Path, _: u64, _: u32) -> Self {
        Self::new(path)
    }

    fn open(&mut self) {
        self.open();
    }

    fn deadline(&self) -> Option<PlanTime> {
        self.deadline()
    }
}

pub struct End<L> {
    pub layer: L,
    pub agent: Agent,
    open: bool,
    /// The link that leads away from this end.
    link: Link<Vec<u8>>,
    /// The type of each LTP segment that it has sent, and when.
    pub sent: Vec<(u8, PlanTime)>,
}

impl<L: Layer> End<L> {
    pub fn drops(&self, reason: PacketDrop) -> u64 {
        self.link.counters().drops.get(&reason).copied().unwrap_or(0)
    }

    pub fn sent_bytes(&self) -> u64 {
        self.link.counters().sent_bytes.0
    }

    pub fn count(&self, types: &[u8]) -> usize {
        self.sent.iter().filter(|(kind, _)| types.contains(kind)).count()
    }

    pub fn restart(&mut self, layer: L) {
        (self.layer, self.open) = (layer, false);
    }

    fn next_edge(&self, now: PlanTime) -> Option<PlanTime> {
        let window = next_of(&self.agent.actual, now)?.window;
        Some(if now < window.start { window.start } else { window.end })
    }

    fn turn(&mut self, now: PlanTime, inward: &mut Link<Vec<u8>>) {
        self.agent.now = now;
        let open = self.agent.actual.iter().any(|contact| contact.window.contains(now));
        match (std::mem::replace(&mut self.open, open), open) {
            (false, true) => self.layer.open(),
            (true, false) => self.layer.close(now, &mut self.agent),
            _ => {}
        }
        inward.transmit(now, |_, _| {});
        while let Some((_, datagram)) = inward.receive(now) {
            self.layer.receive(now, &datagram, &mut self.agent);
        }
        let mut out = Datagrams::default();
        self.layer.transmit(now, &mut self.agent, &mut out);
        self.layer.sent(now);
        for datagram in out.iter() {
            self.sent.push((datagram[0], now));
            // The link counts what it refuses.
            _ = self.link.offer(now, datagram.len() as u16 + 28, || datagram.to_vec(), |_, _| {});
        }
    }
}

pub struct Pair<L> {
    pub sender: End<L>,
    pub receiver: End<L>,
    now: PlanTime,
    /// How late the nodes wake for their deadlines.
    pub lateness: Span,
}

/// The planned contacts of both directions, and how the links differ from perfect ones.
#[derive(Default)]
pub struct Setup {
    pub out: Vec<Contact>,
    pub back: Vec<Contact>,
    pub actual_out: Option<Vec<Contact>>,
    pub path: Path,
    pub loss: f64,
    pub seed: u64,
}

impl Setup {
    pub fn both_ways(contacts: &[Contact]) -> Self {
        Self { out: contacts.into(), back: contacts.into(), ..Self::default() }
    }

    pub fn pair<L: Layer>(self) -> Pair<L> {
        let end = |engine: u64, agent: Agent| {
            let (loss, seed) = (self.loss, 2 * self.seed + engine);
            let physics = Physics { loss, seed, ..Physics::perfect(self.path.queue) };
            let link = Link::new(Cursor::new(agent.actual.clone()), physics);
            End { layer: L::make(self.path, engine, 0), agent, open: false, link, sent: Vec::new() }
        };
        let actual = self.actual_out.clone().unwrap_or_else(|| self.out.clone());
        let sender = end(1, Agent { actual, ..Agent::new(&self.out, &self.back) });
        let receiver = end(2, Agent::new(&self.back, &self.out));
        Pair { sender, receiver, now: PlanTime::ZERO, lateness: Span::ZERO }
    }
}

impl<L: Layer> Pair<L> {
    /// Runs until `secs`, or until nothing more will happen.
    pub fn run(&mut self, secs: f64) {
        let mut turns_at_once = 0;
        loop {
            self.sender.turn(self.now, &mut self.receiver.link);
            self.receiver.turn(self.now, &mut self.sender.link);
            let due = [&self.sender, &self.receiver].map(|end| {
                let deadline = end.layer.deadline().map(|at| at + self.lateness);
                [deadline, end.link.next_arrival(), end.next_edge(self.now)]
            });
            let Some(next) = earliest(due.into_iter().flatten()).filter(|next| *next <= at(secs))
            else {
                return;
            };
            turns_at_once = if next <= self.now { turns_at_once + 1 } else { 0 };
            assert!(turns_at_once < 100, "a deadline does not move on from {:?}", self.now);
            self.now = self.now.max(next);
        }
    }

    /// Runs to the end, by which both ends must be at rest.
    pub fn finish(&mut self) {
        self.run(1e6);
        assert_eq!((self.sender.layer.deadline(), self.receiver.layer.deadline()), (None, None));
    }
}
