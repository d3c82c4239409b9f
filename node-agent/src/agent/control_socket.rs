//! The agent's end of its socket to the orchestrator.

use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::net::UnixStream;

use nix::errno::Errno;
use nix::sys::socket::{MsgFlags, recv};

use crate::protocol::{self, Decoder, Order, Report};

pub struct ControlSocket {
    socket: UnixStream,
    decoder: Decoder,
}

impl ControlSocket {
    pub fn new(socket: UnixStream) -> Self {
        Self { socket, decoder: Decoder::default() }
    }

    /// Blocks while the orchestrator is behind, so that no event is ever dropped.
    pub fn report(&mut self, report: &Report) -> io::Result<()> {
        let mut bytes = Vec::new();
        protocol::encode(report, &mut bytes)?;
        self.socket.write_all(&bytes)
    }

    pub fn wait_for_order(&mut self) -> io::Result<Order> {
        loop {
            if let Some(order) = self.order()? {
                return Ok(order);
            }
            self.receive(MsgFlags::empty())?;
        }
    }

    /// Takes some of what has arrived, without waiting. Says whether there was any.
    pub fn listen(&mut self) -> io::Result<bool> {
        self.receive(MsgFlags::MSG_DONTWAIT)
    }

    /// The next order among those already taken from the socket.
    pub fn order(&mut self) -> io::Result<Option<Order>> {
        self.decoder.message()
    }

    fn receive(&mut self, flags: MsgFlags) -> io::Result<bool> {
        let mut bytes = [0; 4096];
        match recv(self.socket.as_raw_fd(), &mut bytes, flags) {
            Ok(0) => Err(io::Error::other("the orchestrator has gone")),
            Ok(length) => {
                self.decoder.feed(&bytes[..length]);
                Ok(true)
            }
            Err(Errno::EAGAIN | Errno::EINTR) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }
}

impl AsFd for ControlSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
