//! Finds the bundles in a run of bytes that holds them back to back, and skips their payloads.

use lightlag_event::{BundleId, Label, Piece};
use lightlag_plan::{Bytes, PlanTime};
use lightlag_wire::bpv7::{self, BundleFlags, Primary};
use lightlag_wire::{DecodeError, boundary, bpv6, ltp};

use crate::group::BundleGroup;
use crate::header_buffer::HeaderBuffer;
use crate::sighting::{Carried, Sighting, Undecodable};

/// A label repeats through its payload, so this much of any fragment holds a whole one.
const LABEL_SEARCH: u64 = 2 * Label::MAX_LENGTH as u64;
const _: () = assert!(LABEL_SEARCH >= BundleId::PAYLOAD_START as u64);

#[derive(Debug, Default)]
pub struct Splitter {
    /// In an LTP block, its client service.
    pub service: u64,
    header: HeaderBuffer,
    /// When the first byte in `header` left, and its offset.
    began: (PlanTime, u64),
    /// The offset of the next byte to be fed.
    position: u64,
    /// What remains of the last bundle found.
    unwanted: u64,
    /// Set by bytes that are missing or are no bundle, until something opens as a bundle does.
    lost: bool,
}

impl Splitter {
    /// Takes the next bytes, which left at `at`. It fails if it had to pass over any.
    pub fn feed(
        &mut self,
        mut bytes: &[u8],
        at: PlanTime,
        bundles: &mut BundleGroup,
        out: &mut Vec<Sighting>,
    ) -> Result<(), Undecodable> {
        self.position = self.position.saturating_add(bytes.len() as u64);
        let mut outcome = Ok(());
        loop {
            let passed = self.unwanted.min(bytes.len() as u64);
            self.unwanted -= passed;
            bytes = &bytes[passed as usize..];
            if self.lost {
                bytes = &bytes[boundary::find_start(bytes).ok_or(Undecodable)?..];
                (self.lost, outcome) = (false, Err(Undecodable));
            }
            let is_new = self.header.is_empty();
            if is_new {
                bytes = &bytes[ltp::bundle_prefix(self.service, bytes)..];
            }
            if bytes.is_empty() {
                return outcome;
            }
            let offset = self.position - bytes.len() as u64;
            if is_new {
                self.began = (at, offset);
            }
            match self.header.read(bytes, read_bundle) {
                Ok(Some((bundle, length))) => {
                    let (began, start) = self.began;
                    bundles.add(bundle, start..offset.saturating_add(length), began, out);
                    self.unwanted = length;
                }
                Ok(None) => return outcome,
                Err(Undecodable) => (self.lost, bytes) = (true, &bytes[usize::from(is_new)..]),
            }
        }
    }

    /// Skips the rest of the current bundle, and says how many bytes are not to be fed.
    pub fn skip(&mut self) -> u64 {
        self.position = self.position.saturating_add(self.unwanted);
        std::mem::take(&mut self.unwanted)
    }

    /// The next `length` bytes will never be fed.
    pub fn miss(&mut self, length: u64) {
        self.position = self.position.saturating_add(length);
        if length > self.unwanted {
            (self.lost, self.header) = (true, HeaderBuffer::default());
        }
        self.unwanted = self.unwanted.saturating_sub(length);
    }

    /// Whether it has the start of something, and waits for more to tell what.
    pub fn is_undecided(&self) -> bool {
        !self.header.is_empty()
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
        let lifetime_ms = outline.lifetime_s.saturating_mul(1000);
        let mut primary =
            Primary::new(outline.source, outline.destination, creation_ms, sequence, lifetime_ms);
        primary.flags.set(BundleFlags::ADMINISTRATIVE_RECORD, outline.administrative);
        primary.fragment = outline.fragment;
        let bundle = carried(6, primary, outline.payload_length, outline.payload)?;
        return Ok((bundle, outline.length.unwrap_or(u64::MAX)));
    }
    let outline = bpv7::Outline::read(bytes)?;
    let (age_ms, class) = (outline.age_ms(), outline.service_class());
    let (hop_limit, needs_extension) = (outline.hop_limit(), outline.needs_extension());
    let bundle = carried(7, outline.primary, outline.payload_length, outline.payload)?;
    Ok((Carried { age_ms, class, hop_limit, needs_extension, ..bundle }, outline.length))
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
        lifetime_ms: primary.lifetime_ms,
        age_ms: None,
        class: None,
        hop_limit: None,
        needs_extension: false,
        total_length: primary.fragment.map_or(length, |fragment| fragment.total_length),
        administrative: primary.flags.contains(BundleFlags::ADMINISTRATIVE_RECORD),
        is_fragment: primary.fragment.is_some(),
        piece: Piece { offset: Bytes(offset), length: Bytes(length) },
        label: Label::find(start),
    })
}
