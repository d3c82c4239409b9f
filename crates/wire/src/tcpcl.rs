//! Messages of the TCP convergence layer, version 4 (RFC 9174).
//!
//! A stream is a [`ContactHeader`] and then [`Message`]s. Decoding fails with
//! [`DecodeError::Truncated`] until enough has arrived, which for a data segment is its header.

use crate::{DecodeError, Reader};

/// The first bytes of every stream.
pub const MAGIC: [u8; 4] = *b"dtn!";
/// The version in the contact header.
pub const VERSION: u8 = 4;

/// A longer list of extension items is refused, so that no reader buffers without bound.
const MAX_EXTENSION_BYTES: u32 = 1 << 17;

/// What each end sends first (RFC 9174, 4.2). Version 3 starts with the same six bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContactHeader {
    /// The protocol version that the sender speaks.
    pub version: u8,
    /// In version 4, bit 0 offers TLS.
    pub flags: u8,
}

impl ContactHeader {
    /// Its encoded length, in bytes.
    pub const LENGTH: usize = 6;
    /// The flag of version 4 that offers TLS.
    pub const CAN_TLS: u8 = 0x01;
    /// Version 4, without TLS.
    pub const PLAIN: Self = Self { version: VERSION, flags: 0 };

    /// Appends the header to `out`.
    pub fn encode(self, out: &mut Vec<u8>) {
        out.extend(MAGIC);
        out.extend([self.version, self.flags]);
    }

    /// Reads [`Self::LENGTH`] bytes.
    pub fn decode(bytes: &[u8]) -> Result<Self, DecodeError> {
        if !MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]) {
            return Err(DecodeError::Malformed("the stream does not start with \"dtn!\""));
        }
        let [.., version, flags] = Reader::new(bytes).array::<{ Self::LENGTH }>()?;
        Ok(Self { version, flags })
    }
}

/// A message that follows the contact header (RFC 9174, 4.5).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message<'a> {
    /// XFER_SEGMENT, up to its data.
    Segment {
        /// Whether it starts or ends its transfer.
        flags: SegmentFlags,
        /// The transfer's ID.
        transfer: u64,
        /// Only a transfer's first segment carries any.
        extensions: Vec<Extension<'a>>,
        /// How many bytes of data follow it in the stream.
        length: u64,
    },
    /// XFER_ACK.
    Ack {
        /// The flags of the segment that it answers.
        flags: SegmentFlags,
        /// The transfer's ID.
        transfer: u64,
        /// All that has arrived of the transfer.
        length: u64,
    },
    /// XFER_REFUSE.
    Refuse {
        /// Why the transfer is refused.
        reason: RefuseReason,
        /// The transfer's ID.
        transfer: u64,
    },
    /// KEEPALIVE.
    Keepalive,
    /// SESS_TERM.
    Terminate {
        /// Whether it answers the other end's SESS_TERM.
        reply: bool,
        /// Why the session ends.
        reason: TerminateReason,
    },
    /// MSG_REJECT.
    Reject {
        /// Why the message is rejected.
        reason: RejectReason,
        /// The rejected message's type code.
        message_type: u8,
    },
    /// SESS_INIT.
    Init(SessionInit<'a>),
}

/// Where a segment lies in its transfer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SegmentFlags {
    /// It is the first.
    pub start: bool,
    /// It is the last.
    pub end: bool,
}

/// The parameters that one end proposes for a session (RFC 9174, 4.6).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SessionInit<'a> {
    /// The keepalive interval. 0 turns keepalives off.
    pub keepalive_secs: u16,
    /// The most data that this end accepts in one segment.
    pub segment_mru: u64,
    /// The most data that this end accepts in one transfer.
    pub transfer_mru: u64,
    /// This end's node ID, as a URI.
    pub node_id: &'a str,
    /// The session extension items.
    pub extensions: Vec<Extension<'a>>,
}

/// A session or transfer extension item (RFC 9174, 4.8 and 5.2.5).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extension<'a> {
    /// Whether a receiver that does not know it must refuse the session or transfer.
    pub critical: bool,
    /// The item's type code.
    pub kind: u16,
    /// At most 65,535 bytes are sent.
    pub value: &'a [u8],
}

impl Extension<'_> {
    /// The transfer extension whose value is the transfer's total length, in eight bytes.
    pub const TRANSFER_LENGTH: u16 = 1;
}

/// Why a transfer is refused (RFC 9174, 5.2.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RefuseReason(pub u8);

impl RefuseReason {
    /// No reason is given.
    pub const UNKNOWN: Self = Self(0);
    /// The receiver has the whole bundle already.
    pub const COMPLETED: Self = Self(1);
    /// The receiver has no room for it.
    pub const NO_RESOURCES: Self = Self(2);
    /// The receiver wants it sent again from the start.
    pub const RETRANSMIT: Self = Self(3);
    /// The receiver will never accept this bundle.
    pub const NOT_ACCEPTABLE: Self = Self(4);
    /// A transfer extension item could not be processed.
    pub const EXTENSION_FAILURE: Self = Self(5);
    /// The session is ending.
    pub const SESSION_TERMINATING: Self = Self(6);
}

/// Why a session ends (RFC 9174, 6.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TerminateReason(pub u8);

impl TerminateReason {
    /// No reason is given.
    pub const UNKNOWN: Self = Self(0);
    /// The session was idle for too long.
    pub const IDLE_TIMEOUT: Self = Self(1);
    /// The other end's version is not supported.
    pub const VERSION_MISMATCH: Self = Self(2);
    /// This end is too busy for the session.
    pub const BUSY: Self = Self(3);
    /// The contact header or SESS_INIT was not acceptable.
    pub const CONTACT_FAILURE: Self = Self(4);
    /// This end has run out of a resource.
    pub const RESOURCE_EXHAUSTION: Self = Self(5);
}

/// Why a message is rejected (RFC 9174, 5.1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RejectReason(pub u8);

impl RejectReason {
    /// Its type code is unknown.
    pub const TYPE_UNKNOWN: Self = Self(1);
    /// It is known, but this end cannot act on it.
    pub const UNSUPPORTED: Self = Self(2);
    /// It is not allowed in the session's present state.
    pub const UNEXPECTED: Self = Self(3);
}

impl SegmentFlags {
    fn byte(self) -> u8 {
        u8::from(self.start) << 1 | u8::from(self.end)
    }

    pub(crate) fn of(byte: u8) -> Self {
        Self { start: byte & 2 != 0, end: byte & 1 != 0 }
    }
}

impl<'a> Message<'a> {
    /// The error for a message whose type RFC 9174 does not define.
    pub const UNKNOWN_TYPE: DecodeError = DecodeError::Malformed("unknown TCPCL message type");

    /// The first byte of the message.
    pub fn type_code(&self) -> u8 {
        match self {
            Self::Segment { .. } => 1,
            Self::Ack { .. } => 2,
            Self::Refuse { .. } => 3,
            Self::Keepalive => 4,
            Self::Terminate { .. } => 5,
            Self::Reject { .. } => 6,
            Self::Init(_) => 7,
        }
    }

    /// Appends the message to `out`, without a segment's data.
    pub fn encode(&self, out: &mut Vec<u8>) {
        out.push(self.type_code());
        match self {
            Self::Segment { flags, transfer, extensions, length } => {
                out.push(flags.byte());
                out.extend(transfer.to_be_bytes());
                if flags.start {
                    encode_extensions(extensions, out);
                }
                out.extend(length.to_be_bytes());
            }
            Self::Ack { flags, transfer, length } => {
                out.push(flags.byte());
                out.extend(transfer.to_be_bytes());
                out.extend(length.to_be_bytes());
            }
            Self::Refuse { reason, transfer } => {
                out.push(reason.0);
                out.extend(transfer.to_be_bytes());
            }
            Self::Keepalive => {}
            Self::Terminate { reply, reason } => out.extend([u8::from(*reply), reason.0]),
            Self::Reject { reason, message_type } => out.extend([reason.0, *message_type]),
            Self::Init(init) => {
                out.extend(init.keepalive_secs.to_be_bytes());
                out.extend(init.segment_mru.to_be_bytes());
                out.extend(init.transfer_mru.to_be_bytes());
                encode_counted(init.node_id.as_bytes(), out);
                encode_extensions(&init.extensions, out);
            }
        }
    }

    /// The message at the start of `bytes`, and its length without a segment's data.
    pub fn decode(bytes: &'a [u8]) -> Result<(Self, usize), DecodeError> {
        let reader = &mut Reader::new(bytes);
        let message = match reader.u8()? {
            1 => {
                let (flags, transfer) = (SegmentFlags::of(reader.u8()?), reader.u64()?);
                let extensions = if flags.start { decode_extensions(reader)? } else { Vec::new() };
                Self::Segment { flags, transfer, extensions, length: reader.u64()? }
            }
            2 => Self::Ack {
                flags: SegmentFlags::of(reader.u8()?),
                transfer: reader.u64()?,
                length: reader.u64()?,
            },
            3 => Self::Refuse { reason: RefuseReason(reader.u8()?), transfer: reader.u64()? },
            4 => Self::Keepalive,
            5 => Self::Terminate {
                reply: reader.u8()? & 1 != 0,
                reason: TerminateReason(reader.u8()?),
            },
            6 => Self::Reject { reason: RejectReason(reader.u8()?), message_type: reader.u8()? },
            7 => Self::Init(SessionInit {
                keepalive_secs: reader.u16()?,
                segment_mru: reader.u64()?,
                transfer_mru: reader.u64()?,
                node_id: str::from_utf8(decode_counted(reader)?)
                    .map_err(|_| DecodeError::Malformed("a TCPCL node ID is not UTF-8"))?,
                extensions: decode_extensions(reader)?,
            }),
            _ => return Err(Self::UNKNOWN_TYPE),
        };
        Ok((message, reader.position()))
    }
}

fn encode_counted(bytes: &[u8], out: &mut Vec<u8>) {
    let length = u16::try_from(bytes.len()).unwrap_or(u16::MAX);
    out.extend(length.to_be_bytes());
    out.extend_from_slice(&bytes[..length.into()]);
}

fn decode_counted<'a>(reader: &mut Reader<'a>) -> Result<&'a [u8], DecodeError> {
    let length = reader.u16()?;
    reader.take(length.into())
}

fn encode_extensions(extensions: &[Extension<'_>], out: &mut Vec<u8>) {
    let mut items = Vec::new();
    for extension in extensions {
        items.push(u8::from(extension.critical));
        items.extend(extension.kind.to_be_bytes());
        encode_counted(extension.value, &mut items);
    }
    out.extend((items.len() as u32).to_be_bytes());
    out.extend(items);
}

fn decode_extensions<'a>(reader: &mut Reader<'a>) -> Result<Vec<Extension<'a>>, DecodeError> {
    let length = reader.u32()?;
    if length > MAX_EXTENSION_BYTES {
        return Err(DecodeError::Malformed("TCPCL extension items take more than 128 KiB"));
    }
    let items = &mut Reader::new(reader.take(length.into())?);
    let mut extensions = Vec::new();
    while !items.rest().is_empty() {
        // The whole list is here, so waiting for more would not mend an item that overruns it.
        let overrun = |_| DecodeError::Malformed("a TCPCL extension item overruns its list");
        extensions.push(decode_extension(items).map_err(overrun)?);
    }
    Ok(extensions)
}

fn decode_extension<'a>(items: &mut Reader<'a>) -> Result<Extension<'a>, DecodeError> {
    Ok(Extension {
        critical: items.u8()? & 1 != 0,
        kind: items.u16()?,
        value: decode_counted(items)?,
    })
}
