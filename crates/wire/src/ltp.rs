//! Segments of the Licklider Transmission Protocol (RFC 5326, section 3).
//!
//! A decoded segment's ranges are sound: none overflows, and claims lie within their report's
//! bounds.

use std::ops::Range;

use smallvec::SmallVec;

use crate::{DecodeError, Reader, sdnv};

/// The client service that carries bundles (RFC 7116).
pub const BUNDLE_SERVICE: u64 = 1;

/// The client service whose blocks hold other services' data, each unit behind the number of its
/// service: Service Data Aggregation, in CCSDS 734.1-B-1.
pub const AGGREGATION_SERVICE: u64 = 2;

/// How many bytes lie before the bundle at the start of `rest`, a part of a block for `service`.
pub fn bundle_prefix(service: u64, rest: &[u8]) -> usize {
    usize::from(service == AGGREGATION_SERVICE && rest.first() == Some(&(BUNDLE_SERVICE as u8)))
}

/// A header has four bits for each count of extensions.
const MAX_EXTENSIONS: usize = 15;

/// The identity of a session, which carries one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionId {
    /// The engine that sends the block, whichever way the segment goes.
    pub originator: u64,
    /// The number that the originator gave it.
    pub number: u64,
}

/// One segment (RFC 5326, 3).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment<'a> {
    /// The session that it belongs to.
    pub session: SessionId,
    /// Its type, and what it carries.
    pub content: Content<'a>,
    /// The extensions before the content. At most 15 are sent.
    pub header_extensions: Vec<Extension<'a>>,
    /// The extensions after the content. At most 15 are sent.
    pub trailer_extensions: Vec<Extension<'a>>,
}

/// A header or trailer extension (RFC 5326, 3.1.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extension<'a> {
    /// The extension's type.
    pub tag: u8,
    /// Its data.
    pub value: &'a [u8],
}

/// What a segment carries (RFC 5326, 3.2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content<'a> {
    /// A part of the block.
    Data(Data<'a>),
    /// What the receiver has of the block.
    Report(Report),
    /// Answers a report.
    ReportAck {
        /// The report's serial number.
        serial: u64,
    },
    /// Ends the session early.
    Cancel {
        /// The end that cancels.
        by: Role,
        /// Why it cancels.
        reason: CancelReason,
    },
    /// Answers a `Cancel`.
    CancelAck {
        /// The end that sent the `Cancel`.
        to: Role,
    },
}

/// An end of a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// The end that sends the block.
    Sender,
    /// The end that receives it.
    Receiver,
}

/// The content of a data segment (RFC 5326, 3.2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Data<'a> {
    /// Its colour, and whether it is a checkpoint.
    pub kind: DataKind,
    /// The client service that the block is for.
    pub service: u64,
    /// Where `bytes` start in the block.
    pub offset: u64,
    /// The data.
    pub bytes: &'a [u8],
}

/// The type of a data segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DataKind {
    /// Data that is retransmitted if it is lost.
    Red,
    /// Red data that asks for a report.
    Checkpoint(Checkpoint),
    /// Data that is sent only once.
    Green {
        /// Whether it is the block's last segment.
        ends_block: bool,
    },
}

/// The fields that make a red segment a checkpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checkpoint {
    /// The checkpoint's serial number.
    pub serial: u64,
    /// The report that caused this retransmission, or 0.
    pub report_serial: u64,
    /// What it is the last segment of.
    pub ends: Ends,
}

/// What a checkpoint is the last segment of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ends {
    /// It is not marked as the end of anything.
    Nothing,
    /// Green data follows.
    RedPart,
    /// Both the red part and the block.
    Block,
}

/// The content of a report segment (RFC 5326, 3.2.2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// The report's serial number.
    pub serial: u64,
    /// The checkpoint that this answers, or 0.
    pub checkpoint_serial: u64,
    /// The part of the block that is reported on.
    pub bounds: Range<u64>,
    /// What has arrived, as offsets in the block. On the wire they count from the lower bound.
    pub claims: SmallVec<[Range<u64>; 1]>,
}

/// Why a session was cancelled (RFC 5326, 3.2.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CancelReason(pub u8);

impl CancelReason {
    /// The client service asked for it.
    pub const USER: Self = Self(0);
    /// The client service cannot be reached.
    pub const UNREACHABLE: Self = Self(1);
    /// A segment was retransmitted too often.
    pub const RETRANSMISSION_LIMIT: Self = Self(2);
    /// Red data came after green data.
    pub const MISCOLOURED: Self = Self(3);
    /// The engine had an error.
    pub const SYSTEM: Self = Self(4);
    /// There were too many rounds of retransmission.
    pub const CYCLE_LIMIT: Self = Self(5);
}

impl Data<'_> {
    /// The part of the block that this carries.
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.bytes.len() as u64)
    }
}

impl DataKind {
    /// Whether the data is red, as a checkpoint's is.
    pub fn is_red(self) -> bool {
        !matches!(self, Self::Green { .. })
    }

    /// The checkpoint's fields, if it is one.
    pub fn checkpoint(self) -> Option<Checkpoint> {
        match self {
            Self::Checkpoint(checkpoint) => Some(checkpoint),
            Self::Red | Self::Green { .. } => None,
        }
    }

    /// Whether it is the block's last segment.
    pub fn ends_block(self) -> bool {
        matches!(
            self,
            Self::Green { ends_block: true }
                | Self::Checkpoint(Checkpoint { ends: Ends::Block, .. })
        )
    }

    fn type_code(self) -> u8 {
        match self {
            Self::Red => 0,
            Self::Checkpoint(Checkpoint { ends: Ends::Nothing, .. }) => 1,
            Self::Checkpoint(Checkpoint { ends: Ends::RedPart, .. }) => 2,
            Self::Checkpoint(Checkpoint { ends: Ends::Block, .. }) => 3,
            Self::Green { ends_block: false } => 4,
            Self::Green { ends_block: true } => 7,
        }
    }

    /// Writes all of a data segment with no extensions but for the bytes of `range`, which the
    /// caller appends from wherever they lie.
    pub fn encode_header(
        self,
        session: SessionId,
        service: u64,
        range: Range<u64>,
        out: &mut Vec<u8>,
    ) {
        encode_header(self.type_code(), session, [0, 0], out);
        self.encode_fields(service, range, out);
    }

    fn encode_fields(self, service: u64, range: Range<u64>, out: &mut Vec<u8>) {
        put(&[service, range.start, range.end.saturating_sub(range.start)], out);
        if let Self::Checkpoint(checkpoint) = self {
            put(&[checkpoint.serial, checkpoint.report_serial], out);
        }
    }
}

impl<'a> Segment<'a> {
    /// A segment with no extensions.
    pub fn new(session: SessionId, content: Content<'a>) -> Self {
        Self { session, content, header_extensions: Vec::new(), trailer_extensions: Vec::new() }
    }

    /// Appends the segment to `out`.
    pub fn encode(&self, out: &mut Vec<u8>) {
        let [header, trailer] = [&self.header_extensions, &self.trailer_extensions]
            .map(|all| &all[..all.len().min(MAX_EXTENSIONS)]);
        encode_header(self.content.type_code(), self.session, [header.len(), trailer.len()], out);
        encode_extensions(header, out);
        self.content.encode(out);
        encode_extensions(trailer, out);
    }

    /// The segment at the start of `bytes`, and its length.
    pub fn decode(bytes: &'a [u8]) -> Result<(Self, usize), DecodeError> {
        let reader = &mut Reader::new(bytes);
        let control = reader.u8()?;
        if control >> 4 != 0 {
            return Err(DecodeError::Malformed("the LTP version is not 0"));
        }
        let session = SessionId { originator: reader.sdnv()?, number: reader.sdnv()? };
        let counts = reader.u8()?;
        let segment = Self {
            session,
            header_extensions: decode_extensions(counts >> 4, reader)?,
            content: Content::decode(control, reader)?,
            trailer_extensions: decode_extensions(counts & 0x0f, reader)?,
        };
        Ok((segment, reader.position()))
    }
}

impl<'a> Content<'a> {
    fn type_code(&self) -> u8 {
        match self {
            Self::Data(data) => data.kind.type_code(),
            Self::Report(_) => 8,
            Self::ReportAck { .. } => 9,
            Self::Cancel { by: Role::Sender, .. } => 12,
            Self::CancelAck { to: Role::Sender } => 13,
            Self::Cancel { by: Role::Receiver, .. } => 14,
            Self::CancelAck { to: Role::Receiver } => 15,
        }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::Data(data) => {
                data.kind.encode_fields(data.service, data.range(), out);
                out.extend_from_slice(data.bytes);
            }
            Self::Report(Report { serial, checkpoint_serial, bounds, claims }) => {
                put(&[*serial, *checkpoint_serial, bounds.end, bounds.start], out);
                sdnv::encode(claims.len() as u64, out);
                for claim in claims {
                    let offset = claim.start.saturating_sub(bounds.start);
                    put(&[offset, claim.end.saturating_sub(claim.start)], out);
                }
            }
            Self::ReportAck { serial } => sdnv::encode(*serial, out),
            Self::Cancel { reason, .. } => out.push(reason.0),
            Self::CancelAck { .. } => {}
        }
    }

    fn decode(type_code: u8, reader: &mut Reader<'a>) -> Result<Self, DecodeError> {
        let role = if type_code < 14 { Role::Sender } else { Role::Receiver };
        Ok(match type_code {
            0..=4 | 7 => Self::Data(decode_data(type_code, reader)?),
            8 => Self::Report(decode_report(reader)?),
            9 => Self::ReportAck { serial: reader.sdnv()? },
            12 | 14 => Self::Cancel { by: role, reason: CancelReason(reader.u8()?) },
            13 | 15 => Self::CancelAck { to: role },
            _ => return Err(DecodeError::Malformed("unknown LTP segment type")),
        })
    }
}

fn put(values: &[u64], out: &mut Vec<u8>) {
    for &value in values {
        sdnv::encode(value, out);
    }
}

fn encode_header(type_code: u8, session: SessionId, extensions: [usize; 2], out: &mut Vec<u8>) {
    out.push(type_code);
    put(&[session.originator, session.number], out);
    out.push((extensions[0] << 4 | extensions[1]) as u8);
}

fn encode_extensions(extensions: &[Extension<'_>], out: &mut Vec<u8>) {
    for extension in extensions {
        out.push(extension.tag);
        sdnv::encode(extension.value.len() as u64, out);
        out.extend_from_slice(extension.value);
    }
}

fn decode_extensions<'a>(
    count: u8,
    reader: &mut Reader<'a>,
) -> Result<Vec<Extension<'a>>, DecodeError> {
    let mut extensions = Vec::new();
    for _ in 0..count {
        let (tag, length) = (reader.u8()?, reader.sdnv()?);
        extensions.push(Extension { tag, value: reader.take(length)? });
    }
    Ok(extensions)
}

fn decode_data<'a>(type_code: u8, reader: &mut Reader<'a>) -> Result<Data<'a>, DecodeError> {
    let (service, offset, length) = (reader.sdnv()?, reader.sdnv()?, reader.sdnv()?);
    offset.checked_add(length).ok_or(DecodeError::Malformed("LTP data ends past 64 bits"))?;
    let mut checkpoint = |ends| {
        let (serial, report_serial) = (reader.sdnv()?, reader.sdnv()?);
        Ok::<_, DecodeError>(DataKind::Checkpoint(Checkpoint { serial, report_serial, ends }))
    };
    let kind = match type_code {
        0 => DataKind::Red,
        1 => checkpoint(Ends::Nothing)?,
        2 => checkpoint(Ends::RedPart)?,
        3 => checkpoint(Ends::Block)?,
        _ => DataKind::Green { ends_block: type_code == 7 },
    };
    Ok(Data { kind, service, offset, bytes: reader.take(length)? })
}

fn decode_report(reader: &mut Reader<'_>) -> Result<Report, DecodeError> {
    let (serial, checkpoint_serial) = (reader.sdnv()?, reader.sdnv()?);
    let (upper, lower) = (reader.sdnv()?, reader.sdnv()?);
    let scope = upper
        .checked_sub(lower)
        .ok_or(DecodeError::Malformed("an LTP report's bounds are reversed"))?;
    let mut claims = SmallVec::new();
    for _ in 0..reader.sdnv()? {
        let (offset, length) = (reader.sdnv()?, reader.sdnv()?);
        let end = offset
            .checked_add(length)
            .filter(|end| *end <= scope)
            .ok_or(DecodeError::Malformed("an LTP claim lies outside its report's bounds"))?;
        claims.push(lower + offset..lower + end);
    }
    Ok(Report { serial, checkpoint_serial, bounds: lower..upper, claims })
}
