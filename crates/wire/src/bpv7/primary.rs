//! The primary block (RFC 9171, 4.3.1).

use minicbor::Decoder;

use super::cbor::{self, Put};
use super::{Crc, Eid, Verbatim};
use crate::DecodeError;

const VERSION: u64 = 7;
const IS_FRAGMENT: u64 = 0x01;

bitflags::bitflags! {
    /// Bundle processing control flags (RFC 9171, 4.2.3). Unknown ones are kept.
    ///
    /// Whether the bundle is a fragment is told by [`Primary::fragment`] alone.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct BundleFlags: u64 {
        /// The payload is an administrative record.
        const ADMINISTRATIVE_RECORD = 0x02;
        /// The bundle must not be fragmented.
        const MUST_NOT_FRAGMENT = 0x04;
        /// The receiving application is asked to acknowledge it.
        const ACKNOWLEDGEMENT_REQUESTED = 0x20;
        /// Status reports are to include times.
        const STATUS_TIME_REQUESTED = 0x40;
        /// Asks for a status report from each node that receives it.
        const REPORT_RECEPTION = 0x4000;
        /// Asks for a status report from each node that forwards it.
        const REPORT_FORWARDING = 0x1_0000;
        /// Asks for a status report when it is delivered.
        const REPORT_DELIVERY = 0x2_0000;
        /// Asks for a status report if it is deleted.
        const REPORT_DELETION = 0x4_0000;
    }
}

/// Where a fragment's payload lies in the original one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fragment {
    /// Where it starts in the original payload.
    pub offset: u64,
    /// The length of the original payload.
    pub total_length: u64,
}

/// The primary block, which identifies and addresses a bundle.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Primary {
    /// How nodes are to process the bundle.
    pub flags: BundleFlags,
    /// The kind of checksum on this block.
    pub crc: Crc,
    /// The endpoint that the bundle is for.
    pub destination: Eid,
    /// The endpoint that created it.
    pub source: Eid,
    /// The endpoint that status reports go to.
    pub report_to: Eid,
    /// Milliseconds since 2000-01-01 UTC, or 0 from a node that has no clock.
    pub creation_ms: u64,
    /// Tells apart the bundles that the source created at one time.
    pub sequence: u64,
    /// How long after its creation the bundle expires.
    pub lifetime_ms: u64,
    /// Present if the bundle is a fragment.
    pub fragment: Option<Fragment>,
}

impl Primary {
    /// The block of a whole bundle that asks for no reports.
    pub fn new(
        source: Eid,
        destination: Eid,
        creation_ms: u64,
        sequence: u64,
        lifetime_ms: u64,
    ) -> Self {
        Self {
            flags: BundleFlags::empty(),
            crc: Crc::Crc16,
            destination,
            source,
            report_to: Eid::None,
            creation_ms,
            sequence,
            lifetime_ms,
            fragment: None,
        }
    }

    fn items(&self) -> u64 {
        8 + 2 * u64::from(self.fragment.is_some()) + self.crc.items()
    }

    pub(super) fn encode_endpoints(&self, out: &mut Vec<u8>) {
        [&self.destination, &self.source, &self.report_to].iter().for_each(|it| it.encode(out));
    }

    /// A fragment has a new primary block, but its endpoints keep their form for the reassembled one.
    pub(super) fn encode(&self, verbatim: &Verbatim, out: &mut Vec<u8>) {
        let start = out.len();
        let flags = self.flags.bits() & !IS_FRAGMENT | self.fragment.map_or(0, |_| IS_FRAGMENT);
        out.array(self.items()).unsigned(VERSION).unsigned(flags).unsigned(self.crc as u64);
        verbatim.write(out, |out| self.encode_endpoints(out));
        out.pair(self.creation_ms, self.sequence).unsigned(self.lifetime_ms);
        if let Some(fragment) = self.fragment {
            out.unsigned(fragment.offset).unsigned(fragment.total_length);
        }
        self.crc.seal([&[], &[]], out, start);
    }

    pub(super) fn decode(decoder: &mut Decoder<'_>) -> Result<Self, DecodeError> {
        let items = cbor::array(decoder)?;
        if decoder.u64()? != VERSION {
            return Err(DecodeError::Malformed("the bundle's version is not 7"));
        }
        let flags = decoder.u64()?;
        let crc = Crc::decode_kind(decoder)?;
        let destination = Eid::decode(decoder)?;
        let source = Eid::decode(decoder)?;
        let report_to = Eid::decode(decoder)?;
        let (creation_ms, sequence) = cbor::pair(decoder)?;
        let mut primary = Self {
            flags: BundleFlags::from_bits_retain(flags & !IS_FRAGMENT),
            crc,
            report_to,
            ..Self::new(source, destination, creation_ms, sequence, decoder.u64()?)
        };
        if flags & IS_FRAGMENT != 0 {
            primary.fragment =
                Some(Fragment { offset: decoder.u64()?, total_length: decoder.u64()? });
        }
        if items != primary.items() {
            return Err(DecodeError::Malformed("the primary block has too few or many items"));
        }
        crc.skip(decoder)?;
        Ok(primary)
    }
}
