//! The socket on which the built-in node serves applications, in uD3TN's AAP version 1.

use std::fmt::Arguments;
use std::io::{self, ErrorKind};

use lightlag_node::Node;
use lightlag_plan::{NodeId, PlanTime};
use socket2::{Domain, SockAddr, Socket, Type};

use super::application::Application;
use super::sockets::Sockets;
use crate::applications::SOCKET;

/// The applications that are served at once. More wait for one of them to leave.
const MOST_APPLICATIONS: usize = 256;
const BACKLOG: i32 = 1024;
/// An application that goes on asking for the impossible must not fill the disk with the log.
const COMPLAINTS: u32 = 20;

pub struct Server {
    id: NodeId,
    /// `None` on a host that has no `/run`.
    listener: Option<Socket>,
    /// In order of arrival, so that one which has left frees its service before the next asks.
    applications: Vec<Application>,
    /// A socket has something for it, or was left with more to read.
    pub is_due: bool,
    complaints: u32,
}

/// The node, as one application's requests reach it.
pub struct Session<'a> {
    pub now: PlanTime,
    pub node: &'a mut Node,
    complaints: &'a mut u32,
}

impl Session<'_> {
    /// A refusal carries no reason, so that goes to the node's log.
    pub fn complain(&mut self, what: Arguments<'_>) {
        if *self.complaints < COMPLAINTS {
            *self.complaints += 1;
            let last = if *self.complaints == COMPLAINTS { " (no more is logged)" } else { "" };
            eprintln!("{:.3} s, an application: {what}{last}", self.now.secs_f64());
        }
    }
}

impl Server {
    pub fn open(id: NodeId, sockets: &Sockets) -> io::Result<Self> {
        let socket = Socket::new(Domain::UNIX, Type::STREAM.nonblocking(), None)?;
        let listener = match socket.bind(&SockAddr::unix(SOCKET)?) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            bound => {
                bound.and_then(|()| socket.listen(BACKLOG))?;
                sockets.watch_application(&socket)?;
                Some(socket)
            }
        };
        Ok(Self { id, listener, applications: Vec::new(), is_due: false, complaints: 0 })
    }

    /// Takes what applications have sent. The answers wait for [`Server::transmit`].
    pub fn receive(&mut self, now: PlanTime, node: &mut Node, sockets: &Sockets) -> io::Result<()> {
        if !std::mem::take(&mut self.is_due) {
            return Ok(());
        }
        let session = &mut Session { now, node, complaints: &mut self.complaints };
        for application in &mut self.applications {
            self.is_due |= application.receive(session);
        }
        while let Some(listener) = &self.listener
            && self.applications.len() < MOST_APPLICATIONS
        {
            match listener.accept4(libc::SOCK_CLOEXEC | libc::SOCK_NONBLOCK) {
                Ok((socket, _)) => {
                    sockets.watch_application(&socket)?;
                    self.applications.push(Application::new(socket, self.id));
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Sends the answers, and to each application that is ready for one its next payload.
    pub fn transmit(&mut self, node: &mut Node) {
        self.applications.retain_mut(|application| {
            self.is_due |= application.transmit(node);
            !application.has_left()
        });
    }
}
