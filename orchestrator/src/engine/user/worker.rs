//! A thread that serves some of the links: it sleeps in epoll until a packet is sent or is due.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::io;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};

use lightlag_event::LinkCounters;
use lightlag_node_agent::clock::{Clock, WallTime};
use nix::sys::epoll::EpollEvent;
use nix::sys::eventfd::{EfdFlags, EventFd};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::frame;
use super::lane::{Lane, WorkerState};
use super::moderation::Moderation;
use super::poller::{self, Poller};
use super::tun::Tun;
use crate::engine::network::Network;
use crate::engine::observer::Observer;
use crate::engine::priority::Priority;
use crate::engine::sampler::Audit;
use crate::engine::thread::lock;

/// A token of epoll's. A lower one is an index into the lanes.
const WAKE: u64 = poller::TIMER - 1;

enum Order {
    SetCut {
        direction: usize,
        is_cut: bool,
    },
    /// The sender is dropped when the report is ready.
    Report(Sender<()>),
    Stop,
}

#[derive(Default)]
struct Report {
    counters: Vec<(usize, LinkCounters)>,
    audit: Audit,
}

/// How other threads reach a worker.
#[derive(Clone)]
pub struct Remote {
    orders: UnboundedSender<Order>,
    wake_up: Arc<EventFd>,
    report: Arc<Mutex<Report>>,
}

impl Remote {
    pub fn set_cut(&self, direction: usize, is_cut: bool) {
        self.order(Order::SetCut { direction, is_cut });
    }

    pub fn stop(&self) {
        self.order(Order::Stop);
    }

    /// Updates the worker's directions in `counters`. A worker that stops leaves a last report.
    pub fn collect(&self, counters: &mut [LinkCounters], audit: &mut Audit) {
        let (ready, wait) = mpsc::channel();
        self.order(Order::Report(ready));
        let _ = wait.recv();
        let mut report = lock(&self.report);
        for (direction, fresh) in report.counters.drain(..) {
            counters[direction] = fresh;
        }
        audit.drain(&mut report.audit);
    }

    fn order(&self, order: Order) {
        if self.orders.send(order).is_ok() {
            // It fails only if the counter is full, and then the worker is woken anyway.
            let _ = self.wake_up.write(1);
        }
    }
}

pub struct Worker {
    lanes: Vec<Lane>,
    places: HashMap<usize, usize>,
    /// When each lane is to be served. An entry of `agenda` that differs from it is stale.
    booked: Vec<WallTime>,
    agenda: BinaryHeap<Reverse<(WallTime, usize)>>,
    /// Room for the lanes that are due.
    due: Vec<usize>,
    /// The lanes whose inlets may still hold packets.
    behind: Vec<usize>,
    poller: Poller,
    orders: UnboundedReceiver<Order>,
    wake_up: Arc<EventFd>,
    report: Arc<Mutex<Report>>,
}

impl Worker {
    pub fn new(
        network: &Network,
        directions: impl Iterator<Item = usize>,
        devices: &[Arc<Tun>],
        observer: Observer,
    ) -> io::Result<(Self, Remote)> {
        let lanes: Vec<_> =
            directions.map(|at| Lane::new(network, at, devices, &observer)).collect();
        let wake_up =
            Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?);
        let poller = Poller::new(network.scenario.tolerance.lateness)?;
        poller.add(&*wake_up, WAKE)?;
        (lanes.iter().zip(0..)).try_for_each(|(lane, at)| poller.add(lane.inlet(), at))?;

        let (sender, orders) = unbounded_channel();
        let remote =
            Remote { orders: sender, wake_up: Arc::clone(&wake_up), report: Arc::default() };
        let worker = Self {
            places: lanes.iter().map(Lane::direction).zip(0..).collect(),
            booked: vec![WallTime::NEVER; lanes.len()],
            lanes,
            agenda: BinaryHeap::new(),
            behind: Vec::new(),
            due: Vec::new(),
            poller,
            orders,
            wake_up,
            report: Arc::clone(&remote.report),
        };
        Ok((worker, remote))
    }

    pub fn run(mut self, clock: Clock) -> io::Result<()> {
        let mut priority = Priority::claim();
        let heartbeat = self.poller.heartbeat;
        let buffer = vec![0; frame::LONGEST];
        let (audit, moderation) = (Audit::default(), Moderation::new());
        let mut state = WorkerState { clock, audit, moderation, buffer, heartbeat };
        let outcome = match self.await_epoch(&mut state) {
            true => self.serve(&mut state, &mut priority),
            false => Ok(()),
        };
        self.publish(&mut state);
        outcome
    }

    /// What a stack sends before the epoch waits in its device. False if told to stop.
    fn await_epoch(&mut self, state: &mut WorkerState) -> bool {
        while let Ok(order) = state.clock.epoch.receive(|cx| self.orders.poll_recv(cx)) {
            if !self.carry_out(order, state) {
                return false;
            }
        }
        true
    }

    fn serve(&mut self, state: &mut WorkerState, priority: &mut Priority) -> io::Result<()> {
        let mut events = vec![EpollEvent::empty(); self.lanes.len() + 2];
        let mut polled = WallTime::now();
        loop {
            let next = self.agenda.peek().map_or(WallTime::NEVER, |Reverse((due, _))| *due);
            let until = self.behind.is_empty().then_some(next);
            let (count, empty_at) = self.poller.wait(&mut events, until, &mut polled)?;
            let tokens = events[..count].iter().map(EpollEvent::data);
            if tokens.clone().any(|token| token == WAKE) {
                let _ = self.wake_up.read();
                while let Ok(order) = self.orders.try_recv() {
                    if !self.carry_out(order, state) {
                        return Ok(());
                    }
                }
            }
            self.hand_over(state);
            let mut turns = std::mem::take(&mut self.behind);
            let woken = tokens.filter(|token| *token < WAKE).map(|token| token as usize);
            turns.extend(woken.filter(|&place| !self.lanes[place].is_behind()));
            for place in turns {
                self.lanes[place].take_in(state, empty_at)?;
                self.behind.extend(self.lanes[place].is_behind().then_some(place));
                self.book(place, &state.clock);
                self.hand_over(state);
            }
            priority.review(polled);
            if self.behind.is_empty() {
                state.moderation.rest(polled);
            }
        }
    }

    /// Gives one turn to each lane that is due.
    fn hand_over(&mut self, state: &mut WorkerState) {
        let now = WallTime::now();
        while let Some(&Reverse((due, place))) = self.agenda.peek()
            && due <= now
        {
            self.agenda.pop();
            if self.booked[place] == due {
                self.booked[place] = WallTime::NEVER;
                self.due.push(place);
            }
        }
        for turn in 0..self.due.len() {
            let place = self.due[turn];
            self.lanes[place].hand_over(state, WallTime::now());
            self.book_from(place, &state.clock, now);
        }
        self.due.clear();
    }

    fn book(&mut self, place: usize, clock: &Clock) {
        self.book_from(place, clock, WallTime(0));
    }

    fn book_from(&mut self, place: usize, clock: &Clock, earliest: WallTime) {
        let due =
            self.lanes[place].deadline(clock).map_or(WallTime::NEVER, |due| due.max(earliest));
        if due < self.booked[place] {
            self.booked[place] = due;
            self.agenda.push(Reverse((due, place)));
        }
    }

    /// False if the order is to stop.
    fn carry_out(&mut self, order: Order, state: &mut WorkerState) -> bool {
        match order {
            Order::SetCut { direction, is_cut } => {
                let now = state.clock.now().max(state.clock.start);
                self.lanes[self.places[&direction]].set_cut(now, is_cut);
            }
            Order::Report(_ready) => self.publish(state),
            Order::Stop => return false,
        }
        true
    }

    fn publish(&mut self, state: &mut WorkerState) {
        let now = state.clock.now();
        let mut report = lock(&self.report);
        report.counters.clear();
        report
            .counters
            .extend(self.lanes.iter_mut().map(|lane| (lane.direction(), lane.counters(now))));
        report.audit.drain(&mut state.audit);
    }
}
