//! Version 1 of uD3TN's application agent protocol (AAP), which applications speak to their node.
//!
//! A payload follows its message on the stream and is no part of it here, so that neither end has
//! to hold a large one twice.

use crate::{DecodeError, Reader};

/// A message, up to its payload. Endpoints that are not UTF-8 are read with replacement characters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    /// The request was carried out.
    Ack,
    /// The request was refused.
    Nack,
    /// Asks for the bundles of an ipn service number. Empty text ends the registration.
    Register(String),
    /// A payload for this endpoint.
    Send(Envelope),
    /// A payload from this endpoint.
    Receive(Envelope),
    /// The node has made a bundle of the payload, and calls it by this number.
    Confirm(u64),
    /// Asks the node to drop the bundle that it confirmed with this number.
    Cancel(u64),
    /// The node's own endpoint. It opens every connection.
    Welcome(String),
    /// Asks for an [`Ack`](Self::Ack).
    Ping,
    /// Like [`Send`](Self::Send), for a bundle within a bundle.
    SendEncapsulated(Envelope),
    /// Like [`Receive`](Self::Receive), for a bundle within a bundle.
    ReceiveEncapsulated(Envelope),
}

/// What goes before a payload.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Envelope {
    /// The endpoint at the other end of the bundle's journey.
    pub endpoint: String,
    /// The bytes of payload that follow.
    pub length: u64,
}

impl Message {
    /// The confirmation of the bundle with this creation time stamp: a set bit, a clear one, and
    /// the low 46 bits of the time and 16 of the sequence number.
    pub fn confirm(creation_ms: u64, sequence: u64) -> Self {
        Self::Confirm(1 << 63 | (creation_ms & ((1 << 46) - 1)) << 16 | sequence & 0xffff)
    }

    /// The message at the start of `bytes`, and its length without any payload.
    pub fn decode(bytes: &[u8]) -> Result<(Self, usize), DecodeError> {
        let reader = &mut Reader::new(bytes);
        let message = match reader.u8()? {
            0x10 => Self::Ack,
            0x11 => Self::Nack,
            0x12 => Self::Register(read_text(reader)?),
            0x13 => Self::Send(Envelope::read(reader)?),
            0x14 => Self::Receive(Envelope::read(reader)?),
            0x15 => Self::Confirm(reader.u64()?),
            0x16 => Self::Cancel(reader.u64()?),
            0x17 => Self::Welcome(read_text(reader)?),
            0x18 => Self::Ping,
            0x19 => Self::SendEncapsulated(Envelope::read(reader)?),
            0x1a => Self::ReceiveEncapsulated(Envelope::read(reader)?),
            _ => return Err(DecodeError::Malformed("it is not a message of AAP version 1")),
        };
        Ok((message, reader.position()))
    }

    /// Its bytes. An endpoint is cut at 65,535 bytes, which is all that its length field can tell.
    pub fn encode(&self) -> Vec<u8> {
        let (kind, text, number) = match self {
            Self::Ack => (0x10, None, None),
            Self::Nack => (0x11, None, None),
            Self::Register(service) => (0x12, Some(service), None),
            Self::Send(it) => (0x13, Some(&it.endpoint), Some(it.length)),
            Self::Receive(it) => (0x14, Some(&it.endpoint), Some(it.length)),
            Self::Confirm(bundle) => (0x15, None, Some(*bundle)),
            Self::Cancel(bundle) => (0x16, None, Some(*bundle)),
            Self::Welcome(node) => (0x17, Some(node), None),
            Self::Ping => (0x18, None, None),
            Self::SendEncapsulated(it) => (0x19, Some(&it.endpoint), Some(it.length)),
            Self::ReceiveEncapsulated(it) => (0x1a, Some(&it.endpoint), Some(it.length)),
        };
        let mut out = vec![kind];
        if let Some(text) = text {
            let length = u16::try_from(text.len()).unwrap_or(u16::MAX);
            out.extend(length.to_be_bytes());
            out.extend(&text.as_bytes()[..length.into()]);
        }
        out.extend(number.into_iter().flat_map(u64::to_be_bytes));
        out
    }
}

impl Envelope {
    fn read(reader: &mut Reader<'_>) -> Result<Self, DecodeError> {
        Ok(Self { endpoint: read_text(reader)?, length: reader.u64()? })
    }
}

fn read_text(reader: &mut Reader<'_>) -> Result<String, DecodeError> {
    let length = reader.u16()?;
    Ok(String::from_utf8_lossy(reader.take(length.into())?).into_owned())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn fields_are_big_endian_and_in_the_protocols_order() {
        let send = Message::Send(Envelope { endpoint: "ipn:2.5".into(), length: 258 });
        assert_eq!(send.encode(), b"\x13\x00\x07ipn:2.5\0\0\0\0\0\0\x01\x02");
        assert_eq!(Message::confirm(0x0102, 0x1_0304).encode(), b"\x15\x80\0\0\0\x01\x02\x03\x04");
        assert!(matches!(Message::decode(b"\x2f"), Err(DecodeError::Malformed(_))));
    }

    proptest! {
        #[test]
        fn a_message_is_truncated_until_it_is_whole_and_encodes_as_it_came(
            kind in 0x10..=0x1a_u8,
            text in "\\PC{0,12}",
            number: u64,
        ) {
            let length = (text.len() as u16).to_be_bytes();
            let bytes = [&[kind], &length[..], text.as_bytes(), &number.to_be_bytes()].concat();
            let (message, used) = Message::decode(&bytes).unwrap();
            prop_assert_eq!(message.encode(), &bytes[..used]);
            for cut in 0..used {
                prop_assert_eq!(Message::decode(&bytes[..cut]), Err(DecodeError::Truncated));
            }
        }
    }
}
