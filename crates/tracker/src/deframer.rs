//! One direction of a TCP connection, as frames of whichever convergence layer it speaks.

use lightlag_wire::tcpcl::{self, ContactHeader, SegmentFlags};
use lightlag_wire::{DecodeError, prefixed, tcpcl3};

use crate::header_buffer::HeaderBuffer;
use crate::sighting::{Layer, Undecodable};

const WHOLE: SegmentFlags = SegmentFlags { start: true, end: true };

/// A step of a transfer. Only TCPCLv4 numbers its transfers; elsewhere `transfer` is 0.
#[derive(Clone, Copy, Debug)]
pub enum Frame<'a> {
    Start { layer: Layer, transfer: u64 },
    Data(&'a [u8]),
    End,
    Ack { transfer: u64, length: u64 },
    Refuse { transfer: u64 },
}

pub enum Header {
    Contact { layer: Layer, wants_acks: bool },
    Segment { flags: SegmentFlags, transfer: u64, length: u64 },
    Answer(Frame<'static>),
    Other,
}

#[derive(Debug, Default)]
pub struct Deframer {
    pub layer: Option<Layer>,
    /// Whether this end asks for acknowledgements within the stream.
    pub wants_acks: bool,
    header: HeaderBuffer,
    /// What is left of a segment's data, and whether the transfer ends with it.
    segment: Option<(u64, bool)>,
}

impl Deframer {
    /// Goes on at the start of a frame, after bytes that could not be read.
    pub fn resume(&mut self, layer: Layer) {
        // Without its contact header, a TCPCL end is taken to ask for acknowledgements.
        let wants_acks = match self.layer {
            Some(_) => self.wants_acks,
            None => matches!(layer, Layer::Tcpcl3 | Layer::Tcpcl4),
        };
        *self = Self { layer: Some(layer), wants_acks, ..Self::default() };
    }

    /// Passes over `length` bytes that are missing, if they are all data of the present segment.
    pub fn miss(&mut self, length: u64) -> bool {
        let segment = self.segment.as_mut().filter(|(left, _)| length <= *left);
        segment.map(|(left, _)| *left -= length).is_some()
    }

    /// The next frame, which is taken from the front of `bytes`; `None` once they are used up.
    pub fn next<'a>(&mut self, bytes: &mut &'a [u8]) -> Result<Option<Frame<'a>>, Undecodable> {
        loop {
            match (&mut self.segment, bytes.first()) {
                (Some((0, ends)), _) => {
                    let ends = *ends;
                    self.segment = None;
                    if ends {
                        return Ok(Some(Frame::End));
                    }
                }
                (_, None) => return Ok(None),
                (Some((left, _)), _) => {
                    let length = (*left).min(bytes.len() as u64);
                    *left -= length;
                    return Ok(bytes.split_off(..length as usize).map(Frame::Data));
                }
                (None, Some(&first)) => {
                    if self.layer.is_none() && self.header.is_empty() {
                        self.layer = unannounced_layer(first);
                    }
                    if let Some(frame) = self.next_header(bytes)? {
                        return Ok(Some(frame));
                    }
                }
            }
        }
    }

    fn next_header(&mut self, bytes: &mut &[u8]) -> Result<Option<Frame<'static>>, Undecodable> {
        let layer = self.layer;
        let parse = |bytes: &[u8]| {
            read_header(layer, bytes).map(|(header, length)| (header, length as u64))
        };
        let Some((header, length)) = self.header.read(bytes, parse)? else {
            *bytes = &[];
            return Ok(None);
        };
        bytes.split_off(..length as usize).ok_or(Undecodable)?;
        Ok(match header {
            Header::Contact { layer, wants_acks } => {
                (self.layer, self.wants_acks) = (Some(layer), wants_acks);
                None
            }
            Header::Segment { flags, transfer, length } => {
                self.segment = Some((length, flags.end));
                layer.filter(|_| flags.start).map(|layer| Frame::Start { layer, transfer })
            }
            Header::Answer(frame) => Some(frame),
            Header::Other => None,
        })
    }

    pub fn footprint(&self) -> usize {
        self.header.footprint()
    }
}

/// STCP and MTCP have no greeting, but their first bytes differ from each other's and from "dtn!".
fn unannounced_layer(first: u8) -> Option<Layer> {
    match first {
        0x00..0x40 => Some(Layer::Stcp),
        0x40..0x5c => Some(Layer::Mtcp),
        _ => None,
    }
}

pub fn read_header(layer: Option<Layer>, bytes: &[u8]) -> Result<(Header, usize), DecodeError> {
    let whole = |(length, prefix)| match length {
        0 => (Header::Other, prefix),
        _ => (Header::Segment { flags: WHOLE, transfer: 0, length }, prefix),
    };
    match layer {
        Some(Layer::Tcpcl4) => read_version_4(bytes),
        Some(Layer::Tcpcl3) => read_version_3(bytes),
        Some(Layer::Stcp) => prefixed::stcp(bytes).map(whole),
        Some(Layer::Mtcp) => prefixed::mtcp(bytes).map(whole),
        _ => read_contact(bytes),
    }
}

fn read_contact(bytes: &[u8]) -> Result<(Header, usize), DecodeError> {
    match ContactHeader::decode(bytes)? {
        ContactHeader { version: tcpcl::VERSION, .. } => {
            Ok((Header::Contact { layer: Layer::Tcpcl4, wants_acks: true }, ContactHeader::LENGTH))
        }
        ContactHeader { version: tcpcl3::VERSION, flags } => {
            let header = Header::Contact {
                layer: Layer::Tcpcl3,
                wants_acks: flags & tcpcl3::WANTS_ACKS != 0,
            };
            Ok((header, tcpcl3::contact_header_length(bytes)?))
        }
        _ => Err(DecodeError::Malformed("the TCPCL version is neither 3 nor 4")),
    }
}

fn read_version_4(bytes: &[u8]) -> Result<(Header, usize), DecodeError> {
    use tcpcl::{Message, RefuseReason};

    let (message, header_length) = Message::decode(bytes)?;
    let header = match message {
        Message::Segment { flags, transfer, length, .. } => {
            Header::Segment { flags, transfer, length }
        }
        // The flags say whether it is the last, but dtn7-rs leaves them clear. The length tells.
        Message::Ack { transfer, length, .. } => Header::Answer(Frame::Ack { transfer, length }),
        Message::Refuse { transfer, reason: RefuseReason::COMPLETED } => {
            Header::Answer(Frame::Ack { transfer, length: u64::MAX })
        }
        Message::Refuse { transfer, .. } => Header::Answer(Frame::Refuse { transfer }),
        _ => Header::Other,
    };
    Ok((header, header_length))
}

fn read_version_3(bytes: &[u8]) -> Result<(Header, usize), DecodeError> {
    use tcpcl3::Message;

    let (message, header_length) = Message::decode(bytes)?;
    let header = match message {
        Message::Segment { flags, length } => Header::Segment { flags, transfer: 0, length },
        Message::Ack { length } => Header::Answer(Frame::Ack { transfer: 0, length }),
        Message::Refuse => Header::Answer(Frame::Refuse { transfer: 0 }),
        Message::Keepalive | Message::Shutdown | Message::Length(_) => Header::Other,
    };
    Ok((header, header_length))
}
