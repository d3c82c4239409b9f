//! What a bundle costs on a link, once BPv7, its convergence layer and IP have framed it.
//!
//! The node, the simulator, the routers and the findings all count by this one model.
//!
//! ```
//! use lightlag_plan::Bytes;
//! use lightlag_plan::overhead::{BundleSize, Framing, Layer};
//!
//! let bundle = BundleSize::estimate(Bytes(100_000));
//! let [ltp, udp] = [Layer::Ltp, Layer::Udp].map(|it| Framing::new(it, 1500).data(bundle));
//! // Over UDP each packet is a fragment, with all the bundle's blocks.
//! assert!(ltp.bytes < Bytes(103_000) && udp.bytes > Bytes(110_000));
//! ```

use crate::{Bytes, Rate, Span};

/// The bytes of an IPv4 header.
pub const IP: u64 = 20;
/// The bytes of a UDP header.
pub const UDP: u64 = 8;
/// With the timestamp option, which Linux sends.
const TCP: u64 = 32;
/// A data segment's type, session, extension counts, client service, offset and length.
const LTP: u64 = 13;
/// The serial numbers of the checkpoint that ends a block.
const CHECKPOINT: u64 = 3;
/// An LTP report with one claim.
const REPORT: u64 = 20;
const REPORT_ACKNOWLEDGEMENT: u64 = 8;
/// A transfer's first XFER_SEGMENT header (RFC 9174, 5.2.2).
const TCPCL: u64 = 22;
/// An XFER_ACK (RFC 9174, 5.2.3).
const TCPCL_ACKNOWLEDGEMENT: u64 = 18;
const LARGEST_DATAGRAM: Bytes = Bytes(65_507);
/// The blocks that the built-in node gives a bundle in a small scenario.
const USUAL_BLOCKS: Bytes = Bytes(110);
/// The most that an extension block adds around its data.
const BLOCK_FRAME: u64 = 16;
/// TCP's handshake, the contact headers and the session's start take a round trip each.
const TCP_SETUP_LIGHT_TIMES: i64 = 6;

/// The estimated capacity consumption of Burleigh (2008): 100 bytes for each 1,400, on any link.
///
/// It is for the routers that reproduce a paper. All else counts by [`Framing`].
#[inline]
pub fn ecc(size: Bytes) -> Bytes {
    size + Bytes(size.0.div_ceil(1400) * 100)
}

/// The size up to which LTP puts waiting bundles into one block, so that their reports fill no more
/// than half of a slower return link.
#[inline]
pub fn ltp_block_target(out: Rate, back: Rate) -> Bytes {
    // About twice the packet of a report.
    const RETURN_BYTES_PER_BLOCK: u64 = 100;
    const LARGEST: u64 = 1_000_000;
    let asymmetry = (out.bits_per_sec() / back.bits_per_sec().max(1)).saturating_sub(1);
    Bytes(asymmetry.saturating_mul(RETURN_BYTES_PER_BLOCK).min(LARGEST))
}

/// The size of an extension block that holds `data`. Without data there is no block.
#[inline]
pub fn extension_block(data: &[u8]) -> Bytes {
    Bytes(if data.is_empty() { 0 } else { data.len() as u64 + BLOCK_FRAME })
}

/// The sizes of a bundle or a fragment, from which its cost on any link follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BundleSize {
    /// The payload that it carries.
    pub payload: Bytes,
    /// All the other bytes of its encoding.
    pub header: u32,
    /// The encoded lengths of its offset and of the whole bundle's length (RFC 9171, 4.3.1).
    pub fragment_fields: [u8; 2],
    /// Whether `header` includes those two fields.
    pub is_fragment: bool,
    /// Whether it may be cut into fragments.
    pub may_fragment: bool,
}

impl BundleSize {
    /// The `payload` at `offset` in a bundle of `total` bytes, which may be fragmented.
    ///
    /// `blocks` is all the rest of it, except the fields that encode those three numbers.
    #[inline]
    pub fn new(blocks: Bytes, offset: Bytes, payload: Bytes, total: Bytes) -> Self {
        let (fragment_fields, is_fragment) = ([offset, total].map(width), payload != total);
        Self { payload, header: 0, fragment_fields, is_fragment, may_fragment: true }.plus(blocks)
    }

    /// A whole bundle with the blocks that the built-in node usually gives it.
    pub fn estimate(payload: Bytes) -> Self {
        Self::new(USUAL_BLOCKS, Bytes::ZERO, payload, payload)
    }

    /// The length of its encoding.
    #[inline]
    pub fn encoded(self) -> Bytes {
        self.payload + Bytes(self.header.into())
    }

    /// The same bundle with `more` bytes of blocks.
    #[inline]
    pub fn plus(self, more: Bytes) -> Self {
        let header = self.blocks() + more + self.length_fields();
        Self { header: header.0.try_into().unwrap_or(u32::MAX), ..self }
    }

    /// The fragment that has the first `length` bytes of its payload, which is longer.
    #[inline]
    pub fn first(self, length: Bytes) -> Self {
        Self { payload: length, header: 0, is_fragment: true, ..self }.plus(self.blocks())
    }

    /// The most bytes around the payload of any of its fragments that carries at most `length`.
    #[inline]
    pub fn fragment_overhead(self, length: Bytes) -> Bytes {
        self.blocks() + Bytes(2 * u64::from(self.fragment_fields[1]) + u64::from(width(length)))
    }

    /// Whether one UDP datagram can hold it, or else each of its fragments.
    #[inline]
    pub fn fits_datagrams(self) -> bool {
        self.encoded() <= LARGEST_DATAGRAM
            || self.may_fragment
                && self.fragment_overhead(LARGEST_DATAGRAM).0 <= LARGEST_DATAGRAM.0 / 2
    }

    /// The longest first fragment that `fits`, which must hold for every length up to some limit.
    /// It is shorter than the payload, and empty if none fits.
    pub fn longest_fragment(self, mut fits: impl FnMut(Self) -> bool) -> Bytes {
        let (mut longest, mut too_long) = (0, self.payload.0);
        while too_long - longest > 1 {
            let length = longest.midpoint(too_long);
            *(if fits(self.first(Bytes(length))) { &mut longest } else { &mut too_long }) = length;
        }
        Bytes(longest)
    }

    #[inline]
    fn blocks(self) -> Bytes {
        Bytes(self.header.into()) - self.length_fields()
    }

    #[inline]
    fn length_fields(self) -> Bytes {
        let [offset, total] = self.fragment_fields.map(u64::from);
        Bytes(u64::from(width(self.payload)) + if self.is_fragment { offset + total } else { 0 })
    }
}

/// The length of a CBOR unsigned integer (RFC 8949, 3.1).
#[inline]
fn width(value: Bytes) -> u8 {
    match value.0 {
        0..24 => 1,
        24..0x100 => 2,
        0x100..0x1_0000 => 3,
        0x1_0000..0x1_0000_0000 => 5,
        _ => 9,
    }
}

/// A convergence layer whose overhead is modelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Layer {
    /// LTP over UDP (RFC 5326), with one block for each bundle.
    Ltp,
    /// One bundle or fragment in each datagram (RFC 7122).
    Udp,
    /// TCPCL version 4 (RFC 9174).
    Tcp,
}

/// Some IP packets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Packets {
    /// How many there are.
    pub count: u64,
    /// Their bytes in all, with every header.
    pub bytes: Bytes,
}

/// How one link's convergence layer cuts bundles into packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Framing {
    layer: Layer,
    per_bundle: u64,
    per_packet: u64,
    /// A full packet's share of the bundle.
    room: u64,
}

impl Framing {
    /// The framing of `layer` on a link whose IP packets have at most `mtu` bytes.
    pub fn new(layer: Layer, mtu: u16) -> Self {
        let (per_bundle, per_packet) = match layer {
            Layer::Ltp => (CHECKPOINT, IP + UDP + LTP),
            Layer::Udp => (UDP, IP),
            Layer::Tcp => (TCPCL, IP + TCP),
        };
        let room = u64::from(mtu).saturating_sub(per_packet).max(8);
        // IP fragments hold multiples of eight bytes.
        let room = if layer == Layer::Udp { room / 8 * 8 } else { room };
        Self { layer, per_bundle, per_packet, room }
    }

    /// The packets that carry `bundle`.
    #[inline]
    pub fn data(&self, bundle: BundleSize) -> Packets {
        let (framed, count) = match self.fragment_length(bundle) {
            Some(length) => {
                let count = bundle.payload.0.div_ceil(length.0);
                let headers = bundle.fragment_overhead(length).0.saturating_add(self.per_bundle);
                (bundle.payload + Bytes(count.saturating_mul(headers)), count)
            }
            None => {
                let framed = bundle.encoded() + Bytes(self.per_bundle);
                (framed, framed.0.div_ceil(self.room))
            }
        };
        Packets { count, bytes: framed + Bytes(count.saturating_mul(self.per_packet)) }
    }

    /// The payload of each fragment, if `bundle` is to cross as one to a packet (RFC 7122, 3.2.2).
    #[inline]
    pub fn fragment_length(&self, bundle: BundleSize) -> Option<Bytes> {
        if self.layer != Layer::Udp || !bundle.may_fragment {
            return None;
        }
        let overhead = bundle.fragment_overhead(Bytes(self.room));
        // Where a packet would be mostly headers, IP has to fragment after all.
        let datagram = Bytes(self.room - UDP).max(overhead + overhead);
        (bundle.encoded() > datagram).then(|| datagram - overhead)
    }

    /// Whether the layer can carry `bundle` at all.
    #[inline]
    pub fn carries(&self, bundle: BundleSize) -> bool {
        self.layer != Layer::Udp || bundle.fits_datagrams()
    }

    /// How long after its link opens the layer can first send a bundle, at a light time of `delay`.
    #[inline]
    pub fn setup_time(&self, delay: Span) -> Span {
        if self.layer == Layer::Tcp { delay * TCP_SETUP_LIGHT_TIMES } else { Span::ZERO }
    }

    /// What the receiver sends back for `data`.
    #[inline]
    pub fn acknowledgement(&self, data: Packets) -> Packets {
        match self.layer {
            Layer::Ltp => Packets { count: 1, bytes: Bytes(IP + UDP + REPORT) },
            Layer::Udp => Packets::default(),
            Layer::Tcp => {
                let count = data.count.div_ceil(2);
                let headers = Bytes(count.saturating_mul(IP + TCP));
                Packets { count, bytes: headers + Bytes(TCPCL_ACKNOWLEDGEMENT) }
            }
        }
    }

    /// What the sender answers to an acknowledgement.
    #[inline]
    pub fn confirmation(&self) -> Packets {
        match self.layer {
            Layer::Ltp => Packets { count: 1, bytes: Bytes(IP + UDP + REPORT_ACKNOWLEDGEMENT) },
            Layer::Udp | Layer::Tcp => Packets::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ecc_is_that_of_bezirgiannidis_et_al() {
        assert_eq!(ecc(Bytes(100_035)), Bytes(107_235));
    }
}
