//! One neighbour: its address and the convergence layer that reaches it.

use std::io;
use std::net::{Ipv4Addr, SocketAddrV4};

use lightlag_convergence::{DatagramLayer, Datagrams, LinkUse, Ltp, Udp};
use lightlag_node::{Node, TransferId};
use lightlag_plan::{NodeId, PlanTime};
use lightlag_scenario::Protocol;
use socket2::Socket;

use super::agent::{Agent, LinkState};
use super::sockets::Sockets;
use super::starvation::Starvation;
use super::tcp::Tcp;
use crate::clock::Clock;

/// Before every instant: the deadline of a neighbour that has something to do.
const AT_ONCE: PlanTime = PlanTime::from_nanos(i64::MIN);

pub enum Layer {
    Ltp(Box<Ltp<TransferId>>),
    Udp(Box<Udp<TransferId>>),
    Tcp(Box<Tcp>),
}

impl Layer {
    fn datagram<'a>(&mut self) -> Option<&mut dyn DatagramLayer<Agent<'a>>> {
        match self {
            Self::Ltp(ltp) => Some(&mut **ltp),
            Self::Udp(udp) => Some(&mut **udp),
            Self::Tcp(_) => None,
        }
    }

    fn deadline(&self) -> Option<PlanTime> {
        match self {
            Self::Ltp(ltp) => ltp.deadline(),
            Self::Udp(udp) => udp.deadline(),
            Self::Tcp(tcp) => tcp.deadline(),
        }
    }
}

pub struct Neighbour {
    pub address: SocketAddrV4,
    state: LinkState,
    layer: Layer,
    pub deadline: Option<PlanTime>,
    pub starvation: Starvation,
}

impl Neighbour {
    pub fn new(address: Ipv4Addr, state: LinkState, layer: Layer) -> Self {
        let address = SocketAddrV4::new(address, state.link.protocol.port());
        Self { address, starvation: Starvation::new(state.link), state, layer, deadline: None }
    }

    pub fn id(&self) -> NodeId {
        self.state.link.to
    }

    /// Something has happened that may give it work.
    pub fn wake(&mut self) {
        self.deadline = Some(AT_ONCE);
    }

    pub fn open(&mut self, now: PlanTime, node: &mut Node) {
        let rate = self.state.carrier.at(now).map(|contact| contact.rate);
        node.link_opened(now, self.id(), rate.unwrap_or_default());
        match &mut self.layer {
            Layer::Ltp(ltp) => ltp.open(),
            Layer::Udp(udp) => udp.open(),
            Layer::Tcp(tcp) => tcp.open(now),
        }
        self.wake();
    }

    pub fn close(&mut self, now: PlanTime, node: &mut Node) {
        // The node is told first, so that it does not route what comes back to the same link.
        node.link_closed(now, self.id());
        if let Layer::Tcp(tcp) = &mut self.layer {
            tcp.close(now);
        } else if let Some(layer) = self.layer.datagram() {
            layer.close(now, &mut self.state.agent(now, node));
        }
        self.wake();
    }

    /// Takes a datagram that came to the port of `protocol`.
    pub fn receive(&mut self, now: PlanTime, protocol: Protocol, datagram: &[u8], node: &mut Node) {
        if let Some(layer) = self.layer.datagram().filter(|_| protocol == self.state.link.protocol)
        {
            layer.receive(now, datagram, &mut self.state.agent(now, node));
            self.wake();
        }
    }

    pub fn accept(&mut self, now: PlanTime, socket: Socket, node: &mut Node) {
        if let Layer::Tcp(tcp) = &mut self.layer {
            tcp.accept(socket, &mut self.state.agent(now, node));
            self.wake();
        }
    }

    pub fn read_streams(&mut self, clock: &Clock, node: &mut Node, buffer: &mut [u8]) {
        if let (Layer::Tcp(tcp), Some(AT_ONCE)) = (&mut self.layer, self.deadline) {
            let now = clock.now();
            tcp.read(buffer, &mut self.state.agent(now, node));
            self.starvation.streamed(clock, now, self.state.carrier.at(now));
        }
    }

    pub fn transmit(
        &mut self,
        clock: &Clock,
        node: &mut Node,
        sockets: &mut Sockets,
        outbox: &mut Datagrams,
    ) -> io::Result<()> {
        let (now, protocol) = (clock.now(), self.state.link.protocol);
        let agent = &mut self.state.agent(now, node);
        if let Layer::Tcp(tcp) = &mut self.layer {
            tcp.transmit(self.address, sockets, agent)?;
            self.starvation.streamed(clock, now, self.state.carrier.at(now));
            if tcp.has_unread() {
                self.deadline = Some(AT_ONCE);
                return Ok(());
            }
        } else if let (Some(layer), Some(socket)) =
            (self.layer.datagram(), sockets.datagram(protocol))
        {
            layer.transmit(now, agent, outbox);
            layer.sent(clock.now());
            socket.send(self.address, outbox);
            outbox.clear();
            self.starvation.paced(clock, now, layer.usage());
        }
        self.deadline = self.layer.deadline();
        Ok(())
    }

    /// How the link's time has gone, if the host left it idle for a share that could show in results.
    pub fn notable_starvation(&mut self) -> Option<LinkUse> {
        self.layer.datagram().map(|layer| layer.usage()).filter(|it| it.starved * 20 > it.busy)
    }
}
