//! Sockets' timeouts and time stamps.

use std::io::{IoSlice, IoSliceMut, Read, Write};
use std::mem::zeroed;
use std::net::{Ipv4Addr, UdpSocket};
use std::os::fd::{AsRawFd, IntoRawFd};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::ptr::null_mut;

use libc::*;
use nix::sys::socket::{self, ControlMessageOwned, MsgFlags, UnixAddr, sockopt};
use nix::sys::time::{TimeSpec, TimeVal};

use crate::rig::{self, HOUR, hour_then_fails};

unsafe extern "C" {
    fn __read_chk(fd: c_int, to: *mut u8, count: usize, room: usize) -> i64;
    fn __recv_chk(fd: c_int, to: *mut u8, count: usize, room: usize, flags: c_int) -> i64;
    fn __recvfrom_chk(
        fd: c_int,
        to: *mut u8,
        count: usize,
        room: usize,
        flags: c_int,
        from: usize,
        size: usize,
    ) -> i64;
}

/// A socket with nothing to read, no room to write, and an hour's timeout for both.
fn stuck() -> UnixStream {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    let _ = theirs.into_raw_fd();
    ours.set_nonblocking(true).unwrap();
    while ours.write(&[0; 4096]).is_ok() {}
    ours.set_nonblocking(false).unwrap();
    ours.set_read_timeout(Some(HOUR)).and(ours.set_write_timeout(Some(HOUR))).unwrap();
    // A copy has the timeouts too.
    ours.try_clone().unwrap()
}

fn times_out(call: impl FnOnce(c_int, *mut c_void) -> isize) {
    let (socket, mut byte) = (stuck(), 0_u8);
    hour_then_fails(EAGAIN, || call(socket.as_raw_fd(), (&raw mut byte).cast()) as i64);
}

fn with_a_message(byte: *mut c_void, call: impl FnOnce(&mut mmsghdr) -> isize) -> isize {
    let (mut part, mut message): (_, mmsghdr) =
        (iovec { iov_base: byte, iov_len: 1 }, unsafe { zeroed() });
    (message.msg_hdr.msg_iov, message.msg_hdr.msg_iovlen) = (&mut part, 1);
    call(&mut message)
}

fn listener() -> (UnixListener, String) {
    let name = format!("lightlag-test/{}", std::process::id());
    let listener =
        UnixListener::bind_addr(&SocketAddr::from_abstract_name(&name).unwrap()).unwrap();
    socket::setsockopt(&listener, sockopt::ReceiveTimeout, &TimeVal::new(3600, 0)).unwrap();
    (listener, name)
}

/// A socket with a packet that has waited an hour, and the date at which that came.
fn with_an_old_packet(ask_for_stamps: impl FnOnce(&UdpSocket)) -> (UdpSocket, TimeSpec) {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    ask_for_stamps(&socket);
    // The kernel turns stamps on in the background, and until then stamps a packet as it is read.
    let is_on = |socket: &UdpSocket| {
        socket.send_to(&[], socket.local_addr().unwrap()).unwrap();
        std::thread::sleep(HOUR);
        let came = rig::read(CLOCK_REALTIME) - HOUR;
        stamp_of(socket) == came.into()
    };
    assert!((0..100_000).any(|_| is_on(&socket)));
    socket.send_to(&[], socket.local_addr().unwrap()).unwrap();
    let came = rig::read(CLOCK_REALTIME);
    std::thread::sleep(HOUR);
    (socket, came.into())
}

fn stamp_of(socket: &UdpSocket) -> TimeSpec {
    let (mut space, fd) = (nix::cmsg_space!(TimeSpec), socket.as_raw_fd());
    let message = socket::recvmsg::<()>(fd, &mut [], Some(&mut space), MsgFlags::empty()).unwrap();
    match message.cmsgs().unwrap().next() {
        Some(ControlMessageOwned::ScmTimestampns(stamp)) => stamp,
        Some(ControlMessageOwned::ScmTimestamp(stamp)) => {
            TimeSpec::new(stamp.tv_sec(), stamp.tv_usec() * 1000)
        }
        _ => {
            const SIOCGSTAMPNS: Ioctl = 0x8907;
            let mut stamp: timespec = unsafe { zeroed() };
            assert_eq!(unsafe { ioctl(fd, SIOCGSTAMPNS, &mut stamp) }, 0);
            stamp.into()
        }
    }
}

fn is_stamped(ask_for_stamps: impl FnOnce(&UdpSocket)) {
    let (socket, came) = with_an_old_packet(ask_for_stamps);
    assert_eq!(stamp_of(&socket), came);
}

on_the_clock! {
    a_timeout_reads_back_as_it_was_set => assert_eq!(stuck().read_timeout().unwrap(), Some(HOUR));
    in_read => times_out(|fd, to| read(fd, to, 1));
    in_read_chk => times_out(|fd, to| __read_chk(fd, to.cast(), 1, 1) as isize);
    in_readv => hour_then_fails(EAGAIN, || stuck().read_vectored(&mut [IoSliceMut::new(&mut [0])]).map_or(-1, |_| 0));
    in_recv => times_out(|fd, to| recv(fd, to, 1, 0));
    in_recv_chk => times_out(|fd, to| __recv_chk(fd, to.cast(), 1, 1, 0) as isize);
    in_recvfrom => times_out(|fd, to| recvfrom(fd, to, 1, 0, null_mut(), null_mut()));
    in_recvfrom_chk => times_out(|fd, to| __recvfrom_chk(fd, to.cast(), 1, 1, 0, 0, 0) as isize);
    in_recvmsg => times_out(|fd, to| with_a_message(to, |it| recvmsg(fd, &mut it.msg_hdr, 0)));
    in_recvmmsg => times_out(|fd, to| with_a_message(to, |it| recvmmsg(fd, it, 1, 0, null_mut()) as isize));
    in_write => times_out(|fd, from| write(fd, from, 1));
    in_writev => hour_then_fails(EAGAIN, || stuck().write_vectored(&[IoSlice::new(&[0])]).map_or(-1, |_| 0));
    in_send => times_out(|fd, from| send(fd, from, 1, 0));
    in_sendto => times_out(|fd, from| sendto(fd, from, 1, 0, null_mut(), 0));
    in_sendmsg => times_out(|fd, from| with_a_message(from, |it| sendmsg(fd, &it.msg_hdr, 0)));
    in_sendmmsg => times_out(|fd, from| with_a_message(from, |it| sendmmsg(fd, it, 1, 0) as isize));
    in_sendfile => times_out(|fd, _| sendfile(fd, open(c"/proc/self/exe".as_ptr(), 0), null_mut(), 1));
    in_accept => {
        let fd = listener().0.into_raw_fd();
        hour_then_fails(EAGAIN, || accept(fd, null_mut(), null_mut()));
        hour_then_fails(EAGAIN, || accept4(fd, null_mut(), null_mut(), 0));
    };
    in_connect => {
        let (listener, name) = listener();
        listen(listener.as_raw_fd(), 0);
        let dial = || {
            let fd = std::os::fd::BorrowedFd::borrow_raw(socket(AF_UNIX, SOCK_STREAM, 0));
            socket::setsockopt(&fd, sockopt::SendTimeout, &TimeVal::new(3600, 0)).unwrap();
            socket::connect(fd.as_raw_fd(), &UnixAddr::new_abstract(name.as_bytes()).unwrap())
        };
        dial().unwrap();
        rig::hour_then(Err(nix::Error::EINPROGRESS), dial);
    };
    a_stamp => is_stamped(|it| socket::setsockopt(it, sockopt::ReceiveTimestamp, &true).unwrap());
    a_stamp_in_nanoseconds => is_stamped(|it| socket::setsockopt(it, sockopt::ReceiveTimestampns, &true).unwrap());
    a_stamp_that_is_asked_for => is_stamped(|_| {});
}
