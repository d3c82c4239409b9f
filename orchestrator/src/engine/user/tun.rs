//! TUN devices.
//!
//! They are persistent, because closing any other takes the kernel 20 ms. They go, all at once,
//! with their namespace.

use std::fs::File;
use std::io::{self, IoSlice, Read, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::OpenOptionsExt;

use netlink_packet_route::RouteNetlinkMessage::NewQueueDiscipline;
use netlink_packet_route::tc::{TcAttribute, TcHandle, TcMessage};
use rtnetlink::LinkUnspec;

use crate::engine::interface;
use crate::engine::netlink::Request;

/// The packets that may wait for the engine in all devices together. A place costs 8 bytes.
const PLACES: usize = 8 << 20;

nix::ioctl_write_ptr_bad!(set_interface, libc::TUNSETIFF, libc::ifreq);
nix::ioctl_write_int_bad!(set_persistent, libc::TUNSETPERSIST);
nix::ioctl_write_int_bad!(set_offloads, libc::TUNSETOFFLOAD);

/// Reads and writes never block.
pub struct Tun {
    file: File,
    index: u32,
    has_offloads: bool,
}

fn open_device(name: &str, has_offloads: bool) -> io::Result<File> {
    let mut options = File::options();
    let file =
        options.read(true).write(true).custom_flags(libc::O_NONBLOCK).open("/dev/net/tun")?;
    // SAFETY: `ifreq` is plain data, for which all zeroes are valid.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    for (place, byte) in request.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(name.bytes()) {
        *place = byte as libc::c_char;
    }
    let header = if has_offloads { libc::IFF_VNET_HDR } else { 0 };
    request.ifr_ifru.ifru_flags = (libc::IFF_TUN | libc::IFF_NO_PI | header) as i16;
    let tcp = (libc::TUN_F_CSUM | libc::TUN_F_TSO4) as libc::c_int;
    let udp = (libc::TUN_F_USO4 | libc::TUN_F_USO6) as libc::c_int;
    let descriptor = file.as_raw_fd();
    // SAFETY: `file` is open, and each call takes an integer or the `ifreq` that it is given.
    // The kernel writes the name back, so the pointer is one that allows writing.
    unsafe {
        set_interface(descriptor, &raw mut request)?;
        set_persistent(descriptor, 1)?;
        if has_offloads {
            // UDP's came with Linux 6.2.
            set_offloads(descriptor, tcp | udp).or_else(|_| set_offloads(descriptor, tcp))?;
        }
    }
    Ok(file)
}

impl Tun {
    /// Creates a device in the calling thread's network namespace.
    pub fn open(name: &str, has_offloads: bool) -> io::Result<Self> {
        let file = open_device(name, has_offloads)?;
        Ok(Self { file, index: nix::net::if_::if_nametoindex(name)?, has_offloads })
    }

    pub fn index(&self) -> u32 {
        self.index
    }

    /// Whether what is read and written begins with a virtio-net header.
    pub fn has_offloads(&self) -> bool {
        self.has_offloads
    }

    /// Gives it a queue deep enough for a burst, and no queueing discipline in front of that.
    pub fn tuning(&self, mtu: u16, devices: usize) -> [Request; 2] {
        let places = (PLACES / devices.max(1)).clamp(1_000, 16_384) as u32;
        let sizes = LinkUnspec::new_with_index(self.index).mtu(mtu.into()).txqueuelen(places);
        let mut none = TcMessage::with_index(self.index as i32);
        none.header.parent = TcHandle::ROOT;
        none.attributes.push(TcAttribute::Kind("noqueue".into()));
        [interface::change(sizes), Request::replace(NewQueueDiscipline(none)).optional()]
    }

    /// The length of the next frame, if there is one.
    pub fn read(&self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        match (&self.file).read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            read => read.map(Some),
        }
    }

    /// Writes one frame, whole or not at all.
    pub fn write(&self, head: &[u8], body: &[u8]) -> io::Result<()> {
        (&self.file).write_vectored(&[head, body].map(IoSlice::new)).map(drop)
    }
}

impl AsFd for Tun {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}
