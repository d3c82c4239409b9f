//! One TCP connection, and the TCPCL session on it.

use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use lightlag_convergence::{Ending, Tcpcl};
use lightlag_node::TransferId;
use socket2::Socket;

use super::agent::Agent;

/// The kernel takes little more than it can send, so that an urgent bundle does not wait in it.
const UNSENT: u32 = 128 << 10;

/// The reads of one connection before the node's other work gets its turn.
const READS_PER_TURN: usize = 16;

pub struct Connection {
    socket: Socket,
    pub session: Tcpcl<TransferId>,
    /// The connection has ended or failed.
    broken: bool,
    /// Reading stopped before the socket was empty, so no event will announce the rest.
    pub unread: bool,
}

impl Connection {
    pub fn new(socket: Socket, session: Tcpcl<TransferId>) -> Self {
        let tuned =
            socket.set_tcp_nodelay(true).and_then(|()| socket.set_tcp_notsent_lowat(UNSENT));
        Self { socket, session, broken: tuned.is_err(), unread: false }
    }

    pub fn is_over(&self) -> bool {
        self.broken || self.session.ending().is_some()
    }

    pub fn read(&mut self, buffer: &mut [u8], agent: &mut Agent<'_>) {
        self.unread = (0..READS_PER_TURN).all(|_| {
            let length = self.progress((&self.socket).read(buffer));
            length.map(|length| self.session.receive(agent.now, &buffer[..length], agent)).is_some()
        });
    }

    pub fn transmit(&mut self, agent: &mut Agent<'_>) {
        self.write();
        if !self.broken {
            self.session.transmit(agent.now, agent);
            self.write();
        }
    }

    fn write(&mut self) {
        while !self.session.output().is_empty() {
            let sent = self.socket.send_with_flags(self.session.output(), libc::MSG_NOSIGNAL);
            let Some(length) = self.progress(sent) else { return };
            self.session.wrote(length);
        }
    }

    /// The bytes that a call moved, if any.
    fn progress(&mut self, result: io::Result<usize>) -> Option<usize> {
        match result {
            Ok(length @ 1..) => return Some(length),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Ok(0) | Err(_) => self.broken = true,
        }
        None
    }

    /// Closes the connection, and gives back what was not acknowledged.
    pub fn hang_up(self, agent: &mut Agent<'_>) {
        match self.session.ending() {
            // With a reset. Otherwise the kernel would deliver, in some later contact, what the
            // node has meanwhile sent another way. If this fails, that is only a duplicate.
            None => _ = self.socket.set_linger(Some(Duration::ZERO)),
            Some(Ending::Terminated(_)) => {}
            Some(ending) => agent.session_ended(ending),
        }
        self.session.abandon(agent);
    }
}
