//! Bundle status reports (RFC 9171, 6.1.1).

use super::cbor::Put;
use super::{BundleFlags, Primary};

const RECORD_TYPE: u64 = 1;
const FALSE: u8 = 0xf4;
const TRUE: u8 = 0xf5;

/// What a report says has happened to a bundle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The node received it.
    Received,
    /// The node forwarded it.
    Forwarded,
    /// The node delivered it.
    Delivered,
    /// The node deleted it.
    Deleted,
}

impl Status {
    /// In the order in which a report lists them.
    pub const ALL: [Self; 4] = [Self::Received, Self::Forwarded, Self::Delivered, Self::Deleted];

    /// The flag by which a bundle asks for such a report.
    pub fn request(self) -> BundleFlags {
        match self {
            Self::Received => BundleFlags::REPORT_RECEPTION,
            Self::Forwarded => BundleFlags::REPORT_FORWARDING,
            Self::Delivered => BundleFlags::REPORT_DELIVERY,
            Self::Deleted => BundleFlags::REPORT_DELETION,
        }
    }
}

/// A status report's reason code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatusReason(pub u8);

impl StatusReason {
    /// No additional information.
    pub const NONE: Self = Self(0);
    /// Its lifetime ended.
    pub const LIFETIME_EXPIRED: Self = Self(1);
    /// The node had no room for it.
    pub const DEPLETED_STORAGE: Self = Self(4);
    /// No application has the destination endpoint.
    pub const DESTINATION_UNAVAILABLE: Self = Self(5);
    /// The node knows no route to its destination.
    pub const NO_ROUTE: Self = Self(6);
    /// It passed its hop limit.
    pub const HOP_LIMIT_EXCEEDED: Self = Self(9);
    /// It has a block that the node cannot process.
    pub const BLOCK_UNSUPPORTED: Self = Self(11);
}

/// A report of one status.
#[derive(Clone, Copy, Debug)]
pub struct StatusReport<'a> {
    /// The primary block of the bundle or fragment that it is about.
    pub subject: &'a Primary,
    /// The length of that one's payload. It is sent only for a fragment.
    pub payload_length: u64,
    /// What happened.
    pub status: Status,
    /// Why it happened.
    pub reason: StatusReason,
    /// The DTN time at which it happened. It is sent only if the subject asks for times.
    pub at_ms: u64,
}

impl StatusReport<'_> {
    /// The administrative record, which is the payload of the bundle that carries it.
    pub fn encode(&self) -> Vec<u8> {
        let (subject, mut out) = (self.subject, Vec::new());
        let is_timed = subject.flags.contains(BundleFlags::STATUS_TIME_REQUESTED);
        out.array(2).unsigned(RECORD_TYPE).array(if subject.fragment.is_some() { 6 } else { 4 });
        out.array(Status::ALL.len() as u64);
        for status in Status::ALL {
            let is_asserted = status == self.status;
            out.array(1 + u64::from(is_asserted && is_timed));
            out.push(if is_asserted { TRUE } else { FALSE });
            if is_asserted && is_timed {
                out.unsigned(self.at_ms);
            }
        }
        out.unsigned(self.reason.0.into());
        subject.source.encode(&mut out);
        out.pair(subject.creation_ms, subject.sequence);
        if let Some(fragment) = subject.fragment {
            out.unsigned(fragment.offset).unsigned(self.payload_length);
        }
        out
    }
}
