//! Finds the bundles in a run of bytes that holds them back to back, and skips their payloads.

use lightlag_event::{BundleId, Label, Piece};
use lightlag_plan::{Bytes, PlanTime};
use lightlag_wire::bpv7::{self, BundleFlags, Primary};
use lightlag_wire::{DecodeError, bpv6};

use crate::header_buffer::HeaderBuffer;
use crate::sighting::{BundleGroup, Carried, Sighting, Undecodable};

/// A label repeats through its payload, so this much of any fragment holds a whole one.
const LABEL_SEARCH: u64 = 2 * Label::MAX_LENGTH as u64;
const _: () = assert!(LABEL_SEARCH >= BundleId::PAYLOAD_START as u64);

#[derive(Debug, Default)]
pub struct Splitter {
    header: HeaderBuffer,
    /// When the first byte in `header` left.
    began: PlanTime,
    /// What remains of the last bundle found.
    unwanted: u64,
    /// Set by bytes that are no bundle, after which no boundary can be trusted.
    lost: bool,
}

impl Splitter {
    /// Takes the next bytes, which left at `at`.
    pub fn feed(
        &mut self,
        mut bytes: &[u8],
        at: PlanTime,
        bundles: &mut BundleGroup,
        out: &mut Vec<Sighting>,
    ) -> Result<(), Undecodable> {
        while !self.lost {
            let passed = self.unwanted.min(bytes.len() as u64);
            self.unwanted -= passed;
            bytes = &bytes[passed as usize..];
            if bytes.is_empty() {
                return Ok(());
            }
            if self.header.is_empty() {
                self.began = at;
            }
            match self.header.read(bytes, read_bundle) {
                Ok(Some((bundle, length))) => {
                    bundles.add(bundle, self.began, out);
                    self.unwanted = length;
                }
                Ok(None) => return Ok(()),
                Err(Undecodable) => self.lost = true,
            }
        }
        Err(Undecodable)
    }

    /// Skips the rest of the current bundle, and says how many bytes are not to be fed.
    pub fn skip(&mut self) -> u64 {
        std::mem::take(&mut self.unwanted)
    }

    /// Whether the bytes so far end with the end of a bundle, or in one whose length is unknown.
    pub fn is_whole(&self) -> bool {
        !self.lost && self.header.is_empty() && (self.unwanted == 0 || self.unwanted > u64::MAX / 2)
    }

    pub fn footprint(&self) -> usize {
        self.header.footprint()
    }
}

/// The bundle at the start of `bytes`, and its length.
fn read_bundle(bytes: &[u8]) -> Result<(Carried, u64), DecodeError> {
    if bytes.first() == Some(&bpv6::VERSION) {
        let outline = bpv6::Outline::read(bytes)?;
        let (creation_ms, sequence) = (outline.creation_s.saturating_mul(1000), outline.sequence);
        let mut primary =
            Primary::new(outline.source, outline.destination, creation_ms, sequence, 0);
        primary.flags.set(BundleFlags::ADMINISTRATIVE_RECORD, outline.administrative);
        primary.fragment = outline.fragment;
        let bundle = carried(6, primary, outline.payload_length, outline.payload)?;
        return Ok((bundle, outline.length.unwrap_or(u64::MAX)));
    }
    let outline = bpv7::Outline::read(bytes)?;
    Ok((carried(7, outline.primary, outline.payload_length, outline.payload)?, outline.length))
}

/// `seen` is as much of the payload as has come.
fn carried(
    version: u8,
    primary: Primary,
    length: u64,
    seen: &[u8],
) -> Result<Carried, DecodeError> {
    let start = seen.get(..length.min(LABEL_SEARCH) as usize).ok_or(DecodeError::Truncated)?;
    let offset = primary.fragment.map_or(0, |fragment| fragment.offset);
    Ok(Carried {
        id: BundleId::of(&primary, length, start),
        version,
        source: primary.source,
        destination: primary.destination,
        creation_ms: primary.creation_ms,
        sequence: primary.sequence,
        administrative: primary.flags.contains(BundleFlags::ADMINISTRATIVE_RECORD),
        is_fragment: primary.fragment.is_some(),
        piece: Piece { offset: Bytes(offset), length: Bytes(length) },
        label: Label::find(start),
    })
}
