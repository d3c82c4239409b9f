//! The node's application: it gives HDTN bundles over STCP, and takes them over TCPCLv3.
//!
//! HDTN sends every bundle for a node's number down a TCPCL session that bears that number, even
//! if the number is its own. With a connection for each direction, neither can hold up the other.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;

use bytes::{Buf, BytesMut};
use lightlag_event::BundleId;
use lightlag_plan::OrCannot;
use lightlag_wire::bpv7::{Bundle, Crc, Eid, Primary};
use lightlag_wire::tcpcl3::{self, Message};
use lightlag_wire::{DecodeError, sdnv};

use super::DAEMON;
use crate::clock;
use crate::stack::Site;
use crate::stack::foreign::program::{self, Daemon};
use crate::stack::foreign::{
    Error, IN_CALL, IN_READER, Reporter, Request, receiving_services, sending_service,
};

pub const SUBMISSION_PORT: u16 = 4600;
pub const DELIVERY_PORT: u16 = 4601;
/// The first byte of TCPCLv3's ACK_SEGMENT (RFC 7242, 5.3).
const ACK: u8 = 0x20;

pub struct Sender {
    stream: TcpStream,
    sequence: u64,
}

/// From now on, deliveries are reported. A node that no flow ends at leaves them to the user's programs.
pub fn connect(site: &Site, daemon: &mut Daemon, reporter: Reporter) -> Result<Sender, Error> {
    let services = receiving_services(site);
    if !services.is_empty() {
        let mut session =
            Session { stream: program::dial(daemon, DELIVERY_PORT)?, input: BytesMut::new() };
        session.open(site).or_cannot("open a TCPCL session with HDTN")?;
        reporter.spawn("deliveries", move |reporter| {
            while let Ok(bytes) = session.receive() {
                deliver(bytes, &services, reporter);
            }
            Err(Error::hung_up(DAEMON, IN_READER))
        })?;
    }
    let stream = program::dial(daemon, SUBMISSION_PORT)?;
    stream.set_write_timeout(Some(program::TIMEOUT)).or_cannot("set a socket's timeout")?;
    Ok(Sender { stream, sequence: 0 })
}

fn deliver(bytes: Vec<u8>, services: &[u32], reporter: &Reporter) {
    let is_ours =
        |to: &Eid| services.iter().any(|it| *to == Eid::ipn(reporter.site.node.0, (*it).into()));
    match Bundle::decode(&bytes.into()) {
        Ok((Bundle { primary, payload, .. }, _)) if is_ours(&primary.destination) => {
            reporter
                .delivered(&payload, Some(BundleId::of(&primary, payload.len() as u64, &payload)));
        }
        Ok(_) => {}
        Err(error) => eprintln!("HDTN delivered a bundle that cannot be read: {error}"),
    }
}

impl Sender {
    pub fn send(&mut self, site: &Site, request: &Request<'_>) -> Result<(), Error> {
        let source = Eid::ipn(site.node.0, sending_service(site, request.flow).into());
        let destination = Eid::ipn(request.submission.to.0, request.flow.services[1].into());
        self.sequence += 1;
        let primary = Primary::new(
            source,
            destination,
            clock::dtn_ms(clock::unix_time()),
            self.sequence,
            request.lifetime_ms(),
        );
        let bundle =
            Bundle::new(Primary { crc: Crc::Crc32, ..primary }, request.payload().into()).encode();
        let length = u32::try_from(bundle.len()).or_cannot("give HDTN a bundle of over 4 GB")?;
        let mut frame = length.to_be_bytes().to_vec();
        bundle.copy_to(0..bundle.len(), &mut frame);
        self.stream.write_all(&frame).map_err(|error| match error.kind() {
            ErrorKind::WouldBlock => Error::TimedOut("HDTN did not take a bundle".into()),
            _ => Error::hung_up(DAEMON, IN_CALL),
        })
    }
}

struct Session {
    stream: TcpStream,
    input: BytesMut,
}

impl Session {
    /// Exchanges contact headers, without keepalives (RFC 7242, 4.1).
    fn open(&mut self, site: &Site) -> io::Result<()> {
        let name = format!("ipn:{}.0", site.node);
        let mut header =
            [b"dtn!".as_slice(), &[tcpcl3::VERSION, tcpcl3::WANTS_ACKS, 0, 0]].concat();
        sdnv::encode(name.len() as u64, &mut header);
        self.stream.write_all(&[&header, name.as_bytes()].concat())?;
        self.stream.set_read_timeout(Some(program::TIMEOUT))?;
        self.take(|bytes| Ok(((), tcpcl3::contact_header_length(bytes)?)))?;
        self.stream.set_read_timeout(None)
    }

    /// The next bundle.
    fn receive(&mut self) -> io::Result<Vec<u8>> {
        let mut bundle = Vec::new();
        loop {
            let Message::Segment { flags, length } = self.take(Message::decode)? else { continue };
            while (self.input.len() as u64) < length {
                self.fill()?;
            }
            bundle.extend_from_slice(&self.input.split_to(length as usize));
            let mut ack = vec![ACK];
            sdnv::encode(bundle.len() as u64, &mut ack);
            self.stream.write_all(&ack)?;
            if flags.end {
                return Ok(bundle);
            }
        }
    }

    /// Reads until `decode` has enough, and consumes the length that it gives.
    fn take<T>(
        &mut self,
        decode: impl Fn(&[u8]) -> Result<(T, usize), DecodeError>,
    ) -> io::Result<T> {
        loop {
            match decode(&self.input) {
                Ok((value, length)) => {
                    self.input.advance(length);
                    return Ok(value);
                }
                Err(DecodeError::Truncated) => self.fill()?,
                Err(error) => return Err(io::Error::other(error)),
            }
        }
    }

    fn fill(&mut self) -> io::Result<()> {
        let mut chunk = [0; 65_536];
        match self.stream.read(&mut chunk) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(length) => self.input.extend_from_slice(&chunk[..length]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
