//! Messages of the TCP convergence layer, version 3 (RFC 7242), for observers.

use crate::tcpcl::{ContactHeader, SegmentFlags};
use crate::{DecodeError, Reader};

/// The version in the contact header.
pub const VERSION: u8 = 3;
/// The contact header's flag that asks for acknowledgements. They are sent if both ends ask.
pub const WANTS_ACKS: u8 = 0x01;

/// The length of the contact header at the start of `bytes` (RFC 7242, 4.1).
pub fn contact_header_length(bytes: &[u8]) -> Result<usize, DecodeError> {
    let reader = &mut Reader::new(bytes);
    reader.take(ContactHeader::LENGTH as u64)?;
    let (_keepalive, name_length) = (reader.u16()?, reader.sdnv()?);
    reader.take(name_length)?;
    Ok(reader.position())
}

/// A message that follows the contact header (RFC 7242, 5).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    /// DATA_SEGMENT, up to its data.
    Segment {
        /// Whether it starts or ends a bundle.
        flags: SegmentFlags,
        /// How many bytes of data follow it in the stream.
        length: u64,
    },
    /// ACK_SEGMENT.
    Ack {
        /// All that has arrived of the oldest unacknowledged bundle.
        length: u64,
    },
    /// REFUSE_BUNDLE.
    Refuse,
    /// KEEPALIVE.
    Keepalive,
    /// SHUTDOWN.
    Shutdown,
    /// The length of the next bundle.
    Length(u64),
}

impl Message {
    /// The message at the start of `bytes`, and its length without a segment's data (RFC 7242, 5).
    pub fn decode(bytes: &[u8]) -> Result<(Self, usize), DecodeError> {
        let reader = &mut Reader::new(bytes);
        let first = reader.u8()?;
        let message = match first >> 4 {
            1 => Self::Segment { flags: SegmentFlags::of(first), length: reader.sdnv()? },
            2 => Self::Ack { length: reader.sdnv()? },
            3 => Self::Refuse,
            4 => Self::Keepalive,
            5 => {
                let _reason = (first & 2 != 0).then(|| reader.u8()).transpose()?;
                let _reconnection_delay = (first & 1 != 0).then(|| reader.sdnv()).transpose()?;
                Self::Shutdown
            }
            6 => Self::Length(reader.sdnv()?),
            _ => return Err(DecodeError::Malformed("unknown TCPCL message type")),
        };
        Ok((message, reader.position()))
    }
}
