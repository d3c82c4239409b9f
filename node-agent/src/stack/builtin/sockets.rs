//! The node's sockets, behind one descriptor that is readable when any of them needs attention.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::fd::{AsFd, BorrowedFd};

use lightlag_scenario::{Link, Protocol};
use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags, EpollTimeout};
use socket2::{Domain, Socket, Type};

use super::udp::DatagramSocket;

/// Every other token is the index of a neighbour.
const LTP: u64 = u64::MAX;
const UDP: u64 = u64::MAX - 1;
const LISTENER: u64 = u64::MAX - 2;
const APPLICATIONS: u64 = u64::MAX - 3;

const BACKLOG: i32 = 1024;

pub enum Ready {
    Datagrams(Protocol),
    Listener,
    /// The socket for applications, or a connection to it.
    Applications,
    /// One of the connections with the neighbour of this index.
    Connection(usize),
}

pub struct Sockets {
    epoll: Epoll,
    ltp: Option<DatagramSocket>,
    udp: Option<DatagramSocket>,
    listener: Option<Socket>,
}

fn bind(kind: Type, protocol: Protocol) -> io::Result<Socket> {
    let socket = Socket::new(Domain::IPV4, kind.nonblocking(), None)?;
    // After a restart, the last life's connections may still hold the port.
    socket.set_reuse_address(kind == Type::STREAM)?;
    socket.bind(&SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, protocol.port()).into())?;
    Ok(socket)
}

impl Sockets {
    /// Takes only the ports that `links` use, and leaves the others to the scenario's commands.
    pub fn open(links: &[Link]) -> io::Result<Self> {
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        let open = |kind, protocol, token| -> io::Result<Option<Socket>> {
            if links.iter().all(|link| link.protocol != protocol) {
                return Ok(None);
            }
            let socket = bind(kind, protocol)?;
            if kind == Type::STREAM {
                socket.listen(BACKLOG)?;
            }
            epoll.add(&socket, EpollEvent::new(EpollFlags::EPOLLIN, token))?;
            Ok(Some(socket))
        };
        let ltp = open(Type::DGRAM, Protocol::Ltp, LTP)?.map(DatagramSocket::new).transpose()?;
        let udp = open(Type::DGRAM, Protocol::Udp, UDP)?.map(DatagramSocket::new).transpose()?;
        let listener = open(Type::STREAM, Protocol::Tcp, LISTENER)?;
        Ok(Self { epoll, ltp, udp, listener })
    }

    pub fn datagram(&mut self, protocol: Protocol) -> Option<&mut DatagramSocket> {
        match protocol {
            Protocol::Ltp => self.ltp.as_mut(),
            Protocol::Udp => self.udp.as_mut(),
            Protocol::Tcp | Protocol::Stcp | Protocol::Mtcp => None,
        }
    }

    /// Reports each time that a connection becomes readable or writable, until it is closed.
    pub fn watch(&self, connection: &Socket, neighbour: usize) -> io::Result<()> {
        self.watch_edges(connection, neighbour as u64)
    }

    /// The same for a socket that serves applications.
    pub fn watch_application(&self, socket: &Socket) -> io::Result<()> {
        self.watch_edges(socket, APPLICATIONS)
    }

    fn watch_edges(&self, socket: &Socket, token: u64) -> io::Result<()> {
        let flags = EpollFlags::EPOLLIN | EpollFlags::EPOLLOUT | EpollFlags::EPOLLET;
        Ok(self.epoll.add(socket, EpollEvent::new(flags, token))?)
    }

    pub fn ready(&self) -> io::Result<impl Iterator<Item = Ready> + use<>> {
        let mut events = [EpollEvent::empty(); 32];
        let count = match self.epoll.wait(&mut events, EpollTimeout::ZERO) {
            Err(Errno::EINTR) => 0,
            other => other?,
        };
        Ok(events.into_iter().take(count).map(|event| match event.data() {
            LTP => Ready::Datagrams(Protocol::Ltp),
            UDP => Ready::Datagrams(Protocol::Udp),
            LISTENER => Ready::Listener,
            APPLICATIONS => Ready::Applications,
            neighbour => Ready::Connection(neighbour as usize),
        }))
    }

    pub fn accept(&self) -> io::Result<Option<(Socket, Ipv4Addr)>> {
        let Some(listener) = &self.listener else { return Ok(None) };
        match listener.accept4(libc::SOCK_CLOEXEC | libc::SOCK_NONBLOCK) {
            Ok((socket, from)) => Ok(from.as_socket_ipv4().map(|from| (socket, *from.ip()))),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::ConnectionAborted) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// The datagrams that the sockets have had no room for since the last call.
    pub fn take_overflow(&mut self) -> u64 {
        self.ltp.iter_mut().chain(&mut self.udp).map(DatagramSocket::take_overflow).sum()
    }
}

impl AsFd for Sockets {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.epoll.0.as_fd()
    }
}
