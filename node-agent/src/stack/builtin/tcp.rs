//! The TCP connections with one neighbour: the one that this node sends on, and the neighbour's.

use std::io;
use std::net::SocketAddrV4;
use std::time::Duration;

use lightlag_convergence::{Dialler, Dialling, Path, Tcpcl, TcpclSettings, earliest};
use lightlag_plan::PlanTime;
use socket2::{Domain, Socket, Type};

use super::agent::Agent;
use super::connection::Connection;
use super::sockets::Sockets;

/// A neighbour that gave a connection up during a gap could not say so. The oldest go.
const MAX_ACCEPTED: usize = 8;

/// The kernel refuses more than 31 bits of milliseconds.
const LONGEST_STALL: Duration = Duration::from_secs(86_400);

pub struct Tcp {
    /// The neighbour's index, which its connections' events carry.
    index: usize,
    path: Path,
    settings: TcpclSettings,
    dialler: Dialler,
    dialled: Option<Connection>,
    accepted: Vec<Connection>,
}

impl Tcp {
    pub fn new(index: usize, path: Path, settings: TcpclSettings) -> Self {
        let dialler = Dialler::new(path);
        Self { index, path, settings, dialler, dialled: None, accepted: Vec::new() }
    }

    fn connections(&self) -> impl Iterator<Item = &Connection> {
        self.dialled.iter().chain(&self.accepted)
    }

    fn connections_mut(&mut self) -> impl Iterator<Item = &mut Connection> {
        self.dialled.iter_mut().chain(&mut self.accepted)
    }

    pub fn deadline(&self) -> Option<PlanTime> {
        let sessions = self.connections().map(|connection| connection.session.deadline());
        earliest(sessions.chain([self.dialler.deadline()]))
    }

    pub fn has_unread(&self) -> bool {
        self.connections().any(|connection| connection.unread)
    }

    pub fn open(&mut self, now: PlanTime) {
        self.dialler.open(now);
        self.dialled.iter_mut().for_each(|connection| connection.session.set_open(true));
    }

    pub fn close(&mut self, now: PlanTime) {
        self.dialler.close(now);
        self.dialled.iter_mut().for_each(|connection| connection.session.set_open(false));
    }

    pub fn accept(&mut self, socket: Socket, agent: &mut Agent<'_>) {
        if self.accepted.len() == MAX_ACCEPTED {
            self.accepted.remove(0).hang_up(agent);
        }
        let session = Tcpcl::new(agent.now, self.path, self.settings, false);
        self.accepted.push(Connection::new(socket, session));
    }

    pub fn read(&mut self, buffer: &mut [u8], agent: &mut Agent<'_>) {
        self.connections_mut().for_each(|connection| connection.read(buffer, agent));
    }

    pub fn transmit(
        &mut self,
        to: SocketAddrV4,
        sockets: &Sockets,
        agent: &mut Agent<'_>,
    ) -> io::Result<()> {
        self.connections_mut().for_each(|connection| connection.transmit(agent));
        self.accepted.extract_if(.., |it| it.is_over()).for_each(|it| it.hang_up(agent));
        if let Some(over) = self.dialled.take_if(|connection| connection.is_over()) {
            over.hang_up(agent);
            self.dialler.lost(agent.now);
        } else if self.dialled.as_ref().is_some_and(|it| it.session.is_established()) {
            self.dialler.established();
        }
        let Some(dialling) = self.dialler.poll(agent.now, agent) else { return Ok(()) };
        self.dialled.take().into_iter().for_each(|connection| connection.hang_up(agent));
        match dialling {
            Dialling::Dial { stall } => self.dial(agent.now, to, stall, sockets)?,
            Dialling::HangUp => self.accepted.drain(..).for_each(|it| it.hang_up(agent)),
        }
        Ok(())
    }

    fn dial(
        &mut self,
        now: PlanTime,
        to: SocketAddrV4,
        stall: Duration,
        sockets: &Sockets,
    ) -> io::Result<()> {
        let socket = Socket::new(Domain::IPV4, Type::STREAM.nonblocking(), None)?;
        socket.set_tcp_user_timeout(Some(stall.min(LONGEST_STALL)))?;
        if socket.connect(&to.into()).is_err_and(|it| it.raw_os_error() != Some(libc::EINPROGRESS))
        {
            self.dialler.lost(now);
            return Ok(());
        }
        sockets.watch(&socket, self.index)?;
        let mut session = Tcpcl::new(now, self.path, self.settings, true);
        session.set_open(true);
        self.dialled = Some(Connection::new(socket, session));
        Ok(())
    }
}
