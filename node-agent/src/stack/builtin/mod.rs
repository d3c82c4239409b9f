//! The built-in node in real time: it joins the bundle agent, the convergence layers and sockets.
//!
//! A turn reads what has arrived, writes the journal, and only then sends. So nothing is
//! acknowledged that a restart would lose, and no timer runs out on an answer that is waiting.

mod aap;
mod agent;
mod application;
mod connection;
mod journal;
mod neighbour;
mod settings;
mod sockets;
mod starvation;
mod tcp;
mod udp;

use std::io;
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use lightlag_convergence::{Datagrams, LinkUse, earliest};
use lightlag_event::{Event, Happening, Label};
use lightlag_node::Node;
use lightlag_plan::{NodeId, PlanTime};
use lightlag_scenario::Protocol;
use rustc_hash::FxHashMap;

use self::journal::Journal;
use self::neighbour::Neighbour;
use self::sockets::{Ready, Sockets};
use self::udp::Inbox;
use super::{Site, Stack, StackError};
use crate::clock::{Clock, WallTime};
use crate::router_process::RouterLauncher;

/// How often a node that is doing anything reports its store. An idle one never wakes.
const SAMPLE_EVERY: Duration = Duration::from_secs(1);

/// The batches that are read from one socket before the node's other work gets its turn.
const BATCHES_PER_TURN: usize = 32;

pub fn start(site: Site) -> Result<impl Stack, StackError> {
    let mut node = site
        .briefing
        .node(site.node, Some(&RouterLauncher(&site.scenario)))
        .map_err(|error| StackError(error.to_string()))?;
    node.serve_applications();
    let sockets = Sockets::open(site.scenario.links_from(site.node)).map_err(socket_error)?;
    let neighbours = settings::neighbours(&site);
    let (start, time_scale) = (site.scenario.window.start, site.scenario.time_scale);
    Ok(Builtin {
        id: site.node,
        node,
        clock: Clock { epoch: WallTime::now(), epoch_unix: Duration::ZERO, start, time_scale },
        journal: Journal::open(&site).map_err(journal_error)?,
        applications: aap::Server::open(site.node, &sockets).map_err(socket_error)?,
        sockets,
        by_address: neighbours.iter().enumerate().map(|(at, it)| (*it.address.ip(), at)).collect(),
        neighbours,
        inbox: Inbox::new(),
        outbox: Datagrams::default(),
        sample_at: None,
    })
}

fn socket_error(error: io::Error) -> StackError {
    StackError(format!("the built-in node cannot use its sockets: {error}"))
}

fn journal_error(error: io::Error) -> StackError {
    StackError(format!("the built-in node cannot keep its store on disk: {error}"))
}

struct Builtin {
    id: NodeId,
    node: Node,
    /// Its epoch is set by `begin`.
    clock: Clock,
    journal: Option<Journal>,
    sockets: Sockets,
    applications: aap::Server,
    /// Sorted by id.
    neighbours: Vec<Neighbour>,
    by_address: FxHashMap<Ipv4Addr, usize>,
    inbox: Inbox,
    outbox: Datagrams,
    sample_at: Option<PlanTime>,
}

impl Builtin {
    fn index_of(&self, id: NodeId) -> Option<usize> {
        self.neighbours.binary_search_by_key(&id, Neighbour::id).ok()
    }

    fn receive(&mut self) -> io::Result<()> {
        for ready in self.sockets.ready()? {
            match ready {
                Ready::Datagrams(protocol) => self.receive_datagrams(protocol)?,
                Ready::Listener => self.accept()?,
                Ready::Applications => self.applications.is_due = true,
                Ready::Connection(index) => self.neighbours[index].wake(),
            }
        }
        for neighbour in &mut self.neighbours {
            neighbour.read_streams(&self.clock, &mut self.node, self.inbox.space());
        }
        self.applications.receive(self.clock.now(), &mut self.node, &self.sockets)
    }

    fn receive_datagrams(&mut self, protocol: Protocol) -> io::Result<()> {
        let Some(socket) = self.sockets.datagram(protocol) else { return Ok(()) };
        for _ in 0..BATCHES_PER_TURN {
            socket.receive(&mut self.inbox)?;
            let now = self.clock.now();
            // The port is not looked at: ION sends from an ephemeral one.
            for (address, datagram) in self.inbox.iter() {
                if let Some(&index) = self.by_address.get(&address) {
                    self.neighbours[index].receive(now, protocol, datagram, &mut self.node);
                }
            }
            if !self.inbox.is_full() {
                break;
            }
        }
        Ok(())
    }

    fn accept(&mut self) -> io::Result<()> {
        while let Some((socket, address)) = self.sockets.accept()? {
            if let Some(&index) = self.by_address.get(&address) {
                self.sockets.watch(&socket, index)?;
                self.neighbours[index].accept(self.clock.now(), socket, &mut self.node);
            }
        }
        Ok(())
    }

    /// Wakes the neighbours for which the node has something new, and tells whether there are any.
    fn wake_ready(&mut self) -> bool {
        let mut any = false;
        while let Some(index) = self.node.poll_ready().and_then(|id| self.index_of(id)) {
            self.neighbours[index].wake();
            any = true;
        }
        any
    }

    fn transmit(&mut self, now: PlanTime, events: &mut Vec<Event>) -> io::Result<()> {
        self.applications.transmit(&mut self.node);
        self.wake_ready();
        let is_due = |it: &&mut Neighbour| it.deadline.is_some_and(|at| at <= now);
        for neighbour in self.neighbours.iter_mut().filter(is_due) {
            neighbour.transmit(&self.clock, &mut self.node, &mut self.sockets, &mut self.outbox)?;
            events.append(&mut neighbour.starvation.events);
        }
        Ok(())
    }

    fn write_journal(&mut self) -> Result<(), StackError> {
        let Some(journal) = &self.journal else { return Ok(()) };
        journal.record(self.clock.now(), &mut self.node).map_err(journal_error)
    }

    fn sample(&mut self, events: &mut Vec<Event>) {
        let now = self.clock.now();
        events.push(self.node.sample(now));
        let packets = self.sockets.take_overflow();
        if packets > 0 {
            events.push(Event::new(now, Happening::SocketOverflow { node: self.id, packets }));
        }
    }
}

impl Stack for Builtin {
    fn begin(&mut self, clock: Clock) -> Result<(), StackError> {
        self.clock = clock;
        self.node.set_epoch(clock.epoch_dtn_ms());
        let Some(journal) = &self.journal else { return Ok(()) };
        journal.recover(clock.now(), &mut self.node).map_err(journal_error)
    }

    fn send(&mut self, label: Label, _: &mut Vec<Event>) -> Result<(), StackError> {
        self.node.submit(self.clock.now(), label);
        Ok(())
    }

    fn link_changed(&mut self, neighbour: NodeId, open: bool) -> Result<(), StackError> {
        let Some(index) = self.index_of(neighbour) else { return Ok(()) };
        let (now, neighbour) = (self.clock.now(), &mut self.neighbours[index]);
        if open {
            neighbour.open(now, &mut self.node);
        } else {
            neighbour.close(now, &mut self.node);
        }
        Ok(())
    }

    fn turn(&mut self, events: &mut Vec<Event>) -> Result<Option<PlanTime>, StackError> {
        let woken_to_sample = self.sample_at.take_if(|at| *at <= self.clock.now()).is_some();
        self.receive().map_err(socket_error)?;
        let now = self.clock.now();
        self.node.handle_timeout(now);
        self.write_journal()?;
        self.transmit(now, events).map_err(socket_error)?;
        self.write_journal()?;

        let before = events.len();
        self.node.drain_events(events);
        let happened = events.len() > before;
        if woken_to_sample {
            self.sample(events);
        }
        if happened && self.sample_at.is_none() {
            self.sample_at = Some(self.clock.plan_time(WallTime::now().after(SAMPLE_EVERY)));
        }
        if let Some(failure) = self.node.failure() {
            return Err(StackError(failure.to_string()));
        }
        let again = (self.wake_ready() || self.applications.is_due).then_some(now);
        let links = self.neighbours.iter().map(|neighbour| neighbour.deadline);
        Ok(earliest(links.chain([again, self.node.deadline(), self.sample_at])))
    }

    fn wake(&self) -> Option<BorrowedFd<'_>> {
        Some(self.sockets.as_fd())
    }

    fn stop(&mut self, events: &mut Vec<Event>) {
        self.node.drain_events(events);
        self.sample(events);
        for neighbour in &mut self.neighbours {
            neighbour.starvation.finish(&self.clock);
            events.append(&mut neighbour.starvation.events);
            if let Some(LinkUse { busy, starved }) = neighbour.notable_starvation() {
                let (from, to) = (self.id, neighbour.id());
                let starved = Happening::LinkStarved { from, to, idle: starved, busy };
                events.push(Event::new(self.clock.now(), starved));
            }
        }
    }
}
