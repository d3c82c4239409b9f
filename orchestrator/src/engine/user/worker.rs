//! A thread that serves some of the links: it sleeps in epoll until a packet is sent or is due.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use lightlag_event::LinkCounters;
use lightlag_node_agent::clock::{Clock, Timer, WallTime};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use nix::sys::eventfd::{EfdFlags, EventFd};

use super::frame;
use super::lane::{Lane, WorkerState};
use super::moderation::Moderation;
use super::tun::Tun;
use crate::engine::network::Network;
use crate::engine::observer::Observer;
use crate::engine::priority::Priority;
use crate::engine::sampler::Audit;
use crate::engine::thread::lock;

/// Epoll's tokens. A lower one is an index into the lanes.
const TIMER: u64 = u64::MAX;
const WAKE: u64 = u64::MAX - 1;
/// A call to epoll that returns within this many nanoseconds found its events waiting.
const NO_SLEEP: i64 = 10_000;
/// After a sleep this long a processor is slow to wake, so the timer is set `EARLY` and the rest
/// of the wait is spent polling.
const LONG_SLEEP: i64 = 400_000;
const EARLY: i64 = 60_000;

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
    orders: Sender<Order>,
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
    /// The lanes whose inlets may still hold packets.
    behind: Vec<usize>,
    epoll: Epoll,
    timer: Timer,
    armed: WallTime,
    /// The deadline for which the timer was last set early.
    anticipated: WallTime,
    /// The longest sleep. A TUN device does not say when a packet was sent, so only a timer that
    /// fires late shows that the host stalled the worker. A clock that cannot stall needs none.
    heartbeat: Duration,
    orders: Receiver<Order>,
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
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        let timer = Timer::new()?;
        let wake_up =
            Arc::new(EventFd::from_flags(EfdFlags::EFD_CLOEXEC | EfdFlags::EFD_NONBLOCK)?);
        let readable = |token| EpollEvent::new(EpollFlags::EPOLLIN, token);
        epoll.add(&timer, readable(TIMER))?;
        epoll.add(&*wake_up, readable(WAKE))?;
        (lanes.iter().zip(0..)).try_for_each(|(lane, at)| epoll.add(lane.inlet(), readable(at)))?;

        let (sender, orders) = mpsc::channel();
        let remote =
            Remote { orders: sender, wake_up: Arc::clone(&wake_up), report: Arc::default() };
        let heartbeat = network.scenario.tolerance.lateness / 4;
        let worker = Self {
            places: lanes.iter().map(Lane::direction).zip(0..).collect(),
            booked: vec![WallTime::NEVER; lanes.len()],
            lanes,
            agenda: BinaryHeap::new(),
            behind: Vec::new(),
            epoll,
            timer,
            armed: WallTime(0),
            anticipated: WallTime::NEVER,
            heartbeat: heartbeat.clamp(Duration::from_millis(1), Duration::from_millis(20)),
            orders,
            wake_up,
            report: Arc::clone(&remote.report),
        };
        Ok((worker, remote))
    }

    pub fn run(mut self, clock: Clock) -> io::Result<()> {
        let mut priority = Priority::claim();
        let heartbeat = self.heartbeat.as_nanos() as i64;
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
        while let Ok(order) = state.clock.epoch.receive(&self.orders) {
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
            let (count, empty_at) = self.poll(&mut events, &mut polled, state.heartbeat)?;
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

    /// Waits for work. Returns the number of events, and the earliest time at which the packets
    /// among them are taken to have been sent, for a TUN device does not say.
    fn poll(
        &mut self,
        events: &mut [EpollEvent],
        polled: &mut WallTime,
        heartbeat: i64,
    ) -> io::Result<(usize, WallTime)> {
        let entered = WallTime::now();
        let next = self.agenda.peek().map_or(WallTime::NEVER, |Reverse((due, _))| *due);
        if next.0 - entered.0 > LONG_SLEEP {
            self.anticipated = next;
        }
        let wake = if next == self.anticipated { WallTime(next.0 - EARLY) } else { next };
        let may_sleep = wake > entered && self.behind.is_empty();
        let wanted = wake.min(WallTime(entered.0 + heartbeat));
        if may_sleep && (wanted < self.armed || self.armed <= entered) {
            self.timer.set(wanted)?;
            self.armed = wanted;
        }
        let timeout = if may_sleep { EpollTimeout::NONE } else { EpollTimeout::ZERO };
        let count = loop {
            match self.epoll.wait(events, timeout) {
                Err(Errno::EINTR) => {}
                waited => break waited?,
            }
        };
        let woke = WallTime::now();
        let previous = std::mem::replace(polled, woke);
        let slept = may_sleep && woke.0 - entered.0 > NO_SLEEP;
        Ok((count, if slept { woke.min(self.armed) } else { previous }))
    }

    /// Gives one turn to each lane that is due.
    fn hand_over(&mut self, state: &mut WorkerState) {
        let now = WallTime::now();
        while let Some(&Reverse((due, place))) = self.agenda.peek()
            && due < now
        {
            self.agenda.pop();
            if self.booked[place] == due {
                self.booked[place] = WallTime::NEVER;
                self.lanes[place].hand_over(state, WallTime::now());
                self.book_from(place, &state.clock, now);
            }
        }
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
