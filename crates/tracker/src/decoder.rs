//! From IP packets to sightings of bundles.

use etherparse::{IpNumber, IpSlice, Ipv4HeaderSlice, Ipv6ExtensionSlice, TcpSlice, UdpSlice};
use lightlag_event::Evidence;
use lightlag_wire::{boundary, bpv6};

use crate::fragments::{Fragments, Part};
use crate::group::BundleGroup;
use crate::sessions::Sessions;
use crate::sighting::{Hop, Layer, Packet, PacketTiming, Sighting, Stage, Undecodable};
use crate::splitter::Splitter;
use crate::tcp::Streams;

/// These steer IP itself, and carry nothing.
const CONTROL_PROTOCOLS: [IpNumber; 3] = [IpNumber::ICMP, IpNumber::IGMP, IpNumber::IPV6_ICMP];

/// All that a [`Decoder`] passed over, any of which may have held a bundle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// As [`Decoder::undecodable`].
    pub undecodable: u64,
    /// As [`Decoder::forgotten`].
    pub forgotten: u64,
    /// The places where an LTP block or a TCP stream lacks bytes.
    pub gaps: u64,
    /// The IP datagrams of which only some fragments were seen.
    pub partial_datagrams: u64,
    /// The packets of other protocols over IP, such as tunnels.
    pub other_protocols: u64,
}

/// Follows every conversation in the packets that it is shown.
#[derive(Debug, Default)]
pub struct Decoder {
    fragments: Fragments,
    sessions: Sessions,
    streams: Streams,
    skipped: Skipped,
}

impl Decoder {
    /// Takes an IPv4 or IPv6 packet. Packets must come in the order in which they left.
    pub fn observe(&mut self, timing: PacketTiming, packet: &[u8]) -> Vec<Sighting> {
        let mut sightings = Vec::new();
        let mut gaps = 0;
        let decoded = self.read_ip(timing, packet, &mut sightings, &mut gaps);
        self.skipped.undecodable += u64::from(decoded.is_err());
        self.skipped.gaps += gaps;
        sightings
    }

    /// The packets that held data of no known protocol. Those of neither UDP nor TCP do not count.
    pub fn undecodable(&self) -> u64 {
        self.skipped.undecodable
    }

    /// The transfers that it stopped following, for want of memory.
    pub fn forgotten(&self) -> u64 {
        self.sessions.forgotten() + self.streams.forgotten()
    }

    /// The bundles that crossed whole, but whose acknowledgement is not among the packets.
    pub fn finish(self) -> Vec<Sighting> {
        self.conclude().0
    }

    /// The same, and all that was passed over.
    pub fn conclude(self) -> (Vec<Sighting>, Skipped) {
        let mut sightings = Vec::new();
        let mut skipped = Skipped { forgotten: self.forgotten(), ..self.skipped };
        self.sessions.finish(&mut sightings, &mut skipped.gaps);
        self.streams.finish(&mut sightings, &mut skipped.gaps);
        skipped.partial_datagrams = self.fragments.finish();
        (sightings, skipped)
    }

    fn read_ip(
        &mut self,
        timing: PacketTiming,
        bytes: &[u8],
        sightings: &mut Vec<Sighting>,
        gaps: &mut u64,
    ) -> Result<(), Undecodable> {
        let (hop, protocol, part, payload) = match Ipv4HeaderSlice::from_slice(bytes) {
            // A sender that leaves segmentation to its network card leaves the length to it too.
            Ok(ip) if ip.total_len() == 0 => {
                let hop = Hop { from: ip.source_addr().into(), to: ip.destination_addr().into() };
                (hop, ip.protocol(), None, &bytes[ip.slice().len()..])
            }
            _ => {
                let ip = IpSlice::from_slice(bytes).map_err(|_| Undecodable)?;
                let hop = Hop { from: ip.source_addr(), to: ip.destination_addr() };
                (hop, ip.payload().ip_number, part_of(&ip), ip.payload().payload)
            }
        };
        let packet = &mut Packet { hop, timing, sightings, gaps };
        let read = match protocol {
            IpNumber::UDP => Self::read_udp,
            IpNumber::TCP => Self::read_tcp,
            other => {
                self.skipped.other_protocols += u64::from(!CONTROL_PROTOCOLS.contains(&other));
                return Ok(());
            }
        };
        let Some(part) = part else { return read(self, payload, packet) };
        let whole = self.fragments.add(part, payload, packet)?;
        whole.map_or(Ok(()), |datagram| read(self, &datagram, packet))
    }

    fn read_tcp(&mut self, bytes: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
        self.streams.observe(&TcpSlice::from_slice(bytes).map_err(|_| Undecodable)?, packet)
    }

    fn read_udp(&mut self, bytes: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
        let datagram = UdpSlice::from_slice(bytes).map_err(|_| Undecodable)?.payload();
        match datagram.first() {
            // A keepalive (RFC 7122, 3.4).
            _ if boundary::is_padding(datagram) => Ok(()),
            // LTP's first byte is its segment type, and it has no type 6.
            Some(&first @ 0..16) if first != bpv6::VERSION => {
                self.sessions.observe(datagram, packet)
            }
            _ => read_bare_bundles(datagram, packet),
        }
    }
}

fn part_of(ip: &IpSlice<'_>) -> Option<Part> {
    let (id, offset, more) = match ip {
        _ if !ip.payload().fragmented => return None,
        IpSlice::Ipv4(ip) => {
            let header = ip.header();
            (header.identification().into(), header.fragments_offset(), header.more_fragments())
        }
        IpSlice::Ipv6(ip) => {
            ip.extensions().clone().into_iter().find_map(|extension| match extension {
                Ipv6ExtensionSlice::Fragment(header) => Some((
                    header.identification(),
                    header.fragment_offset(),
                    header.more_fragments(),
                )),
                _ => None,
            })?
        }
    };
    Some(Part { id, offset: offset.byte_offset().into(), is_last: !more })
}

fn read_bare_bundles(mut datagram: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
    let mut decoded = Ok(());
    while !boundary::is_padding(datagram) {
        let (bundle, rest) = datagram.split_at(boundary::extent(datagram));
        (decoded, datagram) = (decoded.and(read_bare_bundle(bundle, packet)), rest);
    }
    decoded
}

fn read_bare_bundle(bytes: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
    let (mut splitter, mut found) = (Splitter::default(), Vec::new());
    let mut bundles = BundleGroup::new(packet.hop, Layer::Udp);
    splitter.feed(bytes, packet.timing.departs, &mut bundles, &mut found)?;
    if !splitter.is_whole() {
        return Err(Undecodable);
    }
    packet.sightings.append(&mut found);
    bundles.report(Stage::Released, packet.timing.departs, packet.sightings);
    if let Some(arrives) = packet.timing.arrives {
        bundles.report(Stage::Received(Evidence::Wire), arrives, packet.sightings);
    }
    Ok(())
}
