//! The IP packets in a pcap or pcapng file.

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use lightlag_plan::{PlanTime, Problem};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::PcapNgReader;
use pcap_file::pcapng::blocks::Block;

const PCAPNG_MAGIC: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
const IP_TYPES: [u16; 2] = [0x0800, 0x86dd];
const VLAN_TYPES: [u16; 2] = [0x8100, 0x88a8];
/// ARP and LLDP, which every Ethernet has and which carry nothing.
const CONTROL_TYPES: [u16; 2] = [0x0806, 0x88cc];
/// A smaller number is the length of an IEEE 802.3 frame, as of the spanning tree protocol.
const FIRST_TYPE: u16 = 0x0600;

struct Frames<F> {
    take: F,
    first: Option<Duration>,
    count: u64,
    cut: u64,
    /// The frames that may carry something, but not IP.
    not_ip: u64,
    unknown_link: Option<DataLink>,
}

/// Gives `take` each IP packet, with its time since the first. Returns warnings.
pub fn read(path: &Path, take: impl FnMut(PlanTime, &[u8])) -> Result<Vec<Problem>, Problem> {
    let not_a_capture = || {
        Problem::new("this is not a pcap or pcapng file")
            .remedy("save the capture with tcpdump -w or with Wireshark")
    };
    let cannot_read = |error| Problem::new(format!("cannot read it: {error}"));
    let mut file = File::open(path).map_err(cannot_read)?;
    let mut magic = Vec::new();
    file.by_ref().take(4).read_to_end(&mut magic).map_err(cannot_read)?;
    if magic.starts_with(&GZIP_MAGIC) {
        return Err(Problem::new("the file is compressed").remedy("unpack it with gunzip"));
    }
    let whole = magic.as_slice().chain(file);
    let mut frames = Frames { take, first: None, count: 0, cut: 0, not_ip: 0, unknown_link: None };
    let ending = if magic == PCAPNG_MAGIC {
        frames.read_pcapng(PcapNgReader::new(whole).map_err(|_| not_a_capture())?)
    } else {
        frames.read_pcap(PcapReader::new(whole).map_err(|_| not_a_capture())?)
    };
    Ok(frames.warnings(ending.is_err()))
}

impl<F: FnMut(PlanTime, &[u8])> Frames<F> {
    /// Raw packets, because real captures often hold ones that are longer than their header's limit.
    fn read_pcap(&mut self, mut reader: PcapReader<impl Read>) -> Result<(), Box<dyn Error>> {
        let header = reader.header();
        let tick_ns = if header.ts_resolution == PcapTsResolution::MicroSecond { 1000 } else { 1 };
        while let Some(packet) = reader.next_raw_packet().transpose()? {
            let at = Duration::from_secs(packet.ts_sec.into())
                + Duration::from_nanos(u64::from(packet.ts_frac) * tick_ns);
            self.add(header.datalink, Some(at), &packet.data, packet.orig_len);
        }
        Ok(())
    }

    fn read_pcapng(&mut self, mut reader: PcapNgReader<impl Read>) -> Result<(), Box<dyn Error>> {
        while let Some((block, state)) = reader.next_block().transpose()? {
            let (interface, at, frame, length) = match &block {
                Block::EnhancedPacket(packet) => {
                    (packet.interface_id, Some(packet.timestamp), &packet.data, packet.original_len)
                }
                Block::SimplePacket(packet) => (0, None, &packet.data, packet.original_len),
                Block::Packet(packet) => {
                    (packet.interface_id.into(), None, &packet.data, packet.original_len)
                }
                _ => continue,
            };
            let interface =
                state.interfaces().get(interface as usize).ok_or("unknown interface")?;
            self.add(interface.linktype, at, frame, length);
        }
        Ok(())
    }

    fn add(&mut self, link: DataLink, at: Option<Duration>, frame: &[u8], original_length: u32) {
        self.count += 1;
        self.cut += u64::from(frame.len() < original_length as usize);
        let packet = match link {
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => Some(frame),
            DataLink::NULL | DataLink::LOOP => frame.get(4..),
            DataLink::ETHERNET => self.behind_type(frame, 12, 14),
            DataLink::LINUX_SLL => self.behind_type(frame, 14, 16),
            DataLink::LINUX_SLL2 => self.behind_type(frame, 0, 20),
            _ => {
                self.unknown_link = Some(link);
                None
            }
        };
        let since_first =
            at.map_or(Duration::ZERO, |at| at.saturating_sub(*self.first.get_or_insert(at)));
        if let Some(packet) = packet {
            (self.take)(PlanTime::from_secs_f64(since_first.as_secs_f64()), packet);
        }
    }

    /// What follows a link header, if that is IP.
    fn behind_type<'a>(
        &mut self,
        frame: &'a [u8],
        type_at: usize,
        length: usize,
    ) -> Option<&'a [u8]> {
        match content(frame, type_at, length) {
            Some((kind, packet)) if IP_TYPES.contains(&kind) => return Some(packet),
            Some((kind, _)) if kind < FIRST_TYPE || CONTROL_TYPES.contains(&kind) => {}
            _ => self.not_ip += 1,
        }
        None
    }

    fn warnings(self, is_damaged: bool) -> Vec<Problem> {
        let Self { count, cut, not_ip, .. } = self;
        let unknown_link = self.unknown_link.map(|link| {
            Problem::new(format!("packets of link type {link:?} were passed over"))
                .remedy("capture on an Ethernet, TUN or loopback interface, or on `any`")
        });
        let cut = (cut > 0).then(|| {
            Problem::new(format!("{cut} of {count} packets were cut short when they were captured"))
                .remedy("capture whole packets, with tcpdump -s 0")
        });
        let damaged = is_damaged.then(|| {
            Problem::new(format!("the file is cut short or damaged after packet {count}"))
        });
        let not_ip = (not_ip > 0).then(|| {
            Problem::new(format!("{not_ip} frames were passed over, as they do not hold IP"))
        });
        [unknown_link, not_ip, cut, damaged].into_iter().flatten().collect()
    }
}

/// What follows a link header and any VLAN tags, with its EtherType.
fn content(mut frame: &[u8], mut type_at: usize, mut header_length: usize) -> Option<(u16, &[u8])> {
    loop {
        let ether_type = u16::from_be_bytes(*frame.get(type_at..)?.first_chunk()?);
        frame = frame.get(header_length..)?;
        if !VLAN_TYPES.contains(&ether_type) {
            return Some((ether_type, frame));
        }
        (type_at, header_length) = (2, 4);
    }
}
