//! A UDP socket that moves many datagrams in each system call, and counts what it has to drop.

use std::io::{self, IoSlice, IoSliceMut};
use std::net::{Ipv4Addr, SocketAddrV4};
use std::os::fd::AsRawFd;

use lightlag_convergence::Datagrams;
use nix::errno::Errno;
use nix::ifaddrs::{InterfaceAddress, getifaddrs};
use nix::net::if_::InterfaceFlags;
use nix::sys::socket::{ControlMessage, MsgFlags, MultiHeaders, SockaddrIn, recvmmsg, sendmmsg};
use nix::sys::socket::{setsockopt, sockopt};
use socket2::Socket;

/// The datagrams in one read, and the room for each. Only the pages that are written take memory.
const SLOTS: usize = 32;
const SLOT: usize = 1 << 16;

/// A limit, not a reservation. Without privileges the kernel cuts it to `net.core.rmem_max`.
const BUFFER: usize = 128 << 20;

/// Datagrams that pass the kernel's stack, and wake the link engine, as one. Linux allows 64.
const GSO_SEGMENTS: usize = 64;

/// The datagrams of one read.
pub struct Inbox {
    bytes: Vec<u8>,
    received: Vec<(Ipv4Addr, usize)>,
}

impl Inbox {
    pub fn new() -> Self {
        Self { bytes: vec![0; SLOTS * SLOT], received: Vec::new() }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Ipv4Addr, &[u8])> {
        let slots = self.received.iter().zip(self.bytes.chunks(SLOT));
        slots.map(|(&(from, length), slot)| (from, &slot[..length]))
    }

    /// Whether more may be waiting.
    pub fn is_full(&self) -> bool {
        self.received.len() == SLOTS
    }

    /// Lends a part of its memory for other reading.
    pub fn space(&mut self) -> &mut [u8] {
        self.received.clear();
        &mut self.bytes[..2 * SLOT]
    }
}

/// Whether the links are TUN devices. On a veth, netem would lose a GSO batch as one packet.
fn links_take_gso() -> bool {
    let is_tun =
        |interface: InterfaceAddress| interface.flags.contains(InterfaceFlags::IFF_POINTOPOINT);
    getifaddrs().is_ok_and(|mut interfaces| interfaces.any(is_tun))
}

pub struct DatagramSocket {
    socket: Socket,
    gso_segments: usize,
    /// What could not be sent for want of room, and has not been reported.
    unsent: u64,
    /// The kernel's count of dropped arrivals when it was last reported.
    dropped: u32,
}

impl DatagramSocket {
    pub fn new(socket: Socket) -> io::Result<Self> {
        setsockopt(&socket, sockopt::RcvBufForce, &BUFFER)
            .or_else(|_| socket.set_recv_buffer_size(BUFFER))?;
        setsockopt(&socket, sockopt::SndBufForce, &BUFFER)
            .or_else(|_| socket.set_send_buffer_size(BUFFER))?;
        let gso_segments = if links_take_gso() { GSO_SEGMENTS } else { 1 };
        Ok(Self { socket, gso_segments, unsent: 0, dropped: 0 })
    }

    /// Replaces what `inbox` holds with what has arrived, without waiting.
    pub fn receive(&self, inbox: &mut Inbox) -> io::Result<()> {
        inbox.received.clear();
        let mut slots: Vec<_> =
            inbox.bytes.chunks_exact_mut(SLOT).map(|slot| [IoSliceMut::new(slot)]).collect();
        let mut headers = MultiHeaders::<SockaddrIn>::preallocate(SLOTS, None);
        let socket = self.socket.as_raw_fd();
        let datagrams = match recvmmsg(socket, &mut headers, &mut slots, MsgFlags::empty(), None) {
            Err(Errno::EAGAIN | Errno::EINTR) => return Ok(()),
            other => other?,
        };
        let sender = |from: Option<SockaddrIn>| from.map_or(Ipv4Addr::UNSPECIFIED, |it| it.ip());
        inbox.received.extend(datagrams.map(|it| (sender(it.address), it.bytes)));
        Ok(())
    }

    pub fn send(&mut self, to: SocketAddrV4, datagrams: &Datagrams) {
        let mut batches: Vec<_> = datagrams.gso_batches(self.gso_segments).collect();
        let mut next = 0;
        while let Some(&(bytes, each)) = batches.get(next) {
            match self.send_batches(to, &batches[next..]) {
                Ok(count) => next += count.max(1),
                Err(Errno::EINTR) => {}
                // This kernel or device cannot cut batches apart, or these datagrams exceed the MTU.
                Err(Errno::EIO | Errno::EINVAL | Errno::EMSGSIZE) if bytes.len() > each => {
                    self.gso_segments = 1;
                    batches.splice(next..=next, bytes.chunks(each).map(|one| (one, one.len())));
                }
                Err(Errno::EAGAIN | Errno::ENOBUFS | Errno::ENOMEM) => {
                    self.unsent += bytes.len().div_ceil(each.max(1)) as u64;
                    next += 1;
                }
                // The link has just closed, and a link without a contact drops what it is given.
                Err(_) => next += 1,
            }
        }
    }

    /// Sends the leading batches that have one segment size, and tells how many the kernel took.
    fn send_batches(&self, to: SocketAddrV4, batches: &[(&[u8], usize)]) -> nix::Result<usize> {
        let size = |&(bytes, each): &(&[u8], usize)| (bytes.len() > each).then_some(each as u16);
        let segment = batches.first().and_then(size);
        let alike = batches.iter().take_while(|batch| size(batch) == segment);
        let buffers: Vec<_> = alike.map(|(bytes, _)| [IoSlice::new(bytes)]).collect();
        let control = segment.as_ref().map(ControlMessage::UdpGsoSegments);
        let space = segment.map(|_| nix::cmsg_space!(u16));
        let mut headers = MultiHeaders::preallocate(buffers.len(), space);
        let (socket, to) =
            (self.socket.as_raw_fd(), vec![Some(SockaddrIn::from(to)); buffers.len()]);
        Ok(sendmmsg(socket, &mut headers, &buffers, to, control.as_slice(), MsgFlags::empty())?
            .count())
    }

    /// The datagrams that there was no room for since the last call, in either direction.
    pub fn take_overflow(&mut self) -> u64 {
        let mut figures = [0_u32; libc::SK_MEMINFO_DROPS as usize + 1];
        let mut length = size_of_val(&figures) as libc::socklen_t;
        let (socket, place) = (self.socket.as_raw_fd(), figures.as_mut_ptr().cast());
        // SAFETY: the kernel writes no more than `length` bytes, which is the array's size.
        let result = unsafe {
            libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_MEMINFO, place, &mut length)
        };
        let [.., total] = figures;
        let total = if result == 0 { total } else { self.dropped };
        let dropped = total.wrapping_sub(std::mem::replace(&mut self.dropped, total));
        u64::from(dropped) + std::mem::take(&mut self.unsent)
    }
}
