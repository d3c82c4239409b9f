//! From IP packets to sightings of bundles.

use etherparse::{IpNumber, IpSlice, Ipv6ExtensionSlice, TcpSlice, UdpSlice};
use lightlag_wire::bpv6;

use crate::block::Blocks;
use crate::fragments::{Fragments, Part};
use crate::sighting::{BundleGroup, Hop, Layer, Packet, PacketTiming, Sighting, Undecodable};
use crate::splitter::Splitter;
use crate::tcp::Streams;

/// RFC 7122, 3.4.
const UDP_KEEPALIVE: [u8; 4] = [0; 4];

/// Follows every conversation in the packets that it is shown.
#[derive(Debug, Default)]
pub struct Decoder {
    fragments: Fragments,
    blocks: Blocks,
    streams: Streams,
    undecodable: u64,
}

impl Decoder {
    /// Takes an IPv4 or IPv6 packet. Packets must come in the order in which they left.
    pub fn observe(&mut self, timing: PacketTiming, packet: &[u8]) -> Vec<Sighting> {
        let mut sightings = Vec::new();
        if self.read_ip(timing, packet, &mut sightings).is_err() {
            self.undecodable += 1;
        }
        sightings
    }

    /// The packets that held data of no known protocol. Those of neither UDP nor TCP do not count.
    pub fn undecodable(&self) -> u64 {
        self.undecodable
    }

    /// The transfers that it stopped following, for want of memory.
    pub fn forgotten(&self) -> u64 {
        self.blocks.forgotten() + self.streams.forgotten()
    }

    /// The bundles that crossed whole, but whose acknowledgement is not among the packets.
    pub fn finish(self) -> Vec<Sighting> {
        let mut sightings = Vec::new();
        self.blocks.finish(&mut sightings);
        self.streams.finish(&mut sightings);
        sightings
    }

    fn read_ip(
        &mut self,
        timing: PacketTiming,
        bytes: &[u8],
        sightings: &mut Vec<Sighting>,
    ) -> Result<(), Undecodable> {
        let ip = IpSlice::from_slice(bytes).map_err(|_| Undecodable)?;
        let hop = Hop { from: ip.source_addr(), to: ip.destination_addr() };
        let packet = &mut Packet { hop, timing, sightings };
        let read = match ip.payload().ip_number {
            IpNumber::UDP => Self::read_udp,
            IpNumber::TCP => Self::read_tcp,
            _ => return Ok(()),
        };
        let Some(part) = part_of(&ip) else { return read(self, ip.payload().payload, packet) };
        let whole = self.fragments.add(part, ip.payload().payload, packet)?;
        whole.map_or(Ok(()), |datagram| read(self, &datagram, packet))
    }

    fn read_tcp(&mut self, bytes: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
        self.streams.observe(&TcpSlice::from_slice(bytes).map_err(|_| Undecodable)?, packet)
    }

    fn read_udp(&mut self, bytes: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
        let datagram = UdpSlice::from_slice(bytes).map_err(|_| Undecodable)?.payload();
        match datagram.first() {
            None => Ok(()),
            _ if datagram == UDP_KEEPALIVE => Ok(()),
            // LTP's first byte is its segment type, and it has no type 6.
            Some(&first @ 0..16) if first != bpv6::VERSION => self.blocks.observe(datagram, packet),
            Some(_) => read_bare_bundle(datagram, packet),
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

fn read_bare_bundle(datagram: &[u8], packet: &mut Packet<'_>) -> Result<(), Undecodable> {
    let (mut splitter, mut found) = (Splitter::default(), Vec::new());
    let mut bundles = BundleGroup::new(packet.hop, Layer::Udp);
    splitter.feed(datagram, packet.timing.departs, &mut bundles, &mut found)?;
    if !splitter.is_whole() {
        return Err(Undecodable);
    }
    packet.sightings.append(&mut found);
    bundles.end_unacknowledged(packet.timing, packet.sightings);
    Ok(())
}
