//! One application's connection to the built-in node.
//!
//! AAP has no acknowledgement of a delivery. But the kernel tells how much of a Unix socket's data
//! is unread, and whether its peer left any behind. So payloads go out one at a time, and each stays
//! in the store until all of it has been read.

use std::collections::VecDeque;
use std::io::{ErrorKind, Read};
use std::os::fd::AsRawFd;

use bytes::{Buf, Bytes, BytesMut};
use lightlag_node::Node;
use lightlag_plan::NodeId;
use lightlag_plan::text::quoted;
use lightlag_wire::DecodeError;
use lightlag_wire::aap::{Envelope, Message};
use lightlag_wire::bpv7::Eid;
use socket2::Socket;

use super::aap::Session;
use crate::applications::LARGEST_PAYLOAD;

const READ_SIZE: usize = 64 << 10;
/// The reads of one connection before the node's other work gets its turn.
const READS_PER_TURN: usize = 16;
/// An application that leaves so many answers unread is not listened to until it reads them.
const MOST_ANSWERS: usize = 4096;

pub struct Application {
    socket: Socket,
    service: Option<u64>,
    /// The start of a message.
    input: BytesMut,
    upload: Option<Upload>,
    output: VecDeque<Bytes>,
    /// It has been sent a payload, and has not yet read all of it.
    has_offer: bool,
    /// Some of what it was sent will never be read.
    is_deaf: bool,
    is_over: bool,
}

/// A payload that is arriving.
struct Upload {
    lacking: u64,
    /// The destination and the bytes so far, or `None` if the payload is to be refused.
    wanted: Option<(Eid, Vec<u8>)>,
}

impl Application {
    pub fn new(socket: Socket, node: NodeId) -> Self {
        let welcome = Message::Welcome(Eid::ipn(node.0, 0).to_string());
        Self {
            socket,
            service: None,
            input: BytesMut::new(),
            upload: None,
            output: [welcome.encode().into()].into(),
            has_offer: false,
            is_deaf: false,
            is_over: false,
        }
    }

    pub fn has_left(&self) -> bool {
        self.is_over
    }

    /// Says whether it stopped with more to read, which no event would announce.
    pub fn receive(&mut self, session: &mut Session<'_>) -> bool {
        self.settle_offer(session);
        let mut buffer = [0; READ_SIZE];
        for _ in 0..READS_PER_TURN {
            if self.is_over || self.output.len() >= MOST_ANSWERS {
                return false;
            }
            match (&self.socket).read(&mut buffer) {
                Ok(0) => self.end(session),
                Ok(length) => self.take(&buffer[..length], session),
                Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
                Err(_) => {
                    self.is_deaf = true;
                    self.end(session);
                }
            }
        }
        true
    }

    /// Says whether [`Application::receive`] has to be called, although no event may come.
    pub fn transmit(&mut self, node: &mut Node) -> bool {
        let was_clogged = self.output.len() >= MOST_ANSWERS;
        // Clients take the next message after a request for its answer.
        let is_listening = self.upload.is_none() && self.input.is_empty() && !self.is_deaf;
        if let Some(service) = self.service.filter(|_| is_listening && !self.has_offer)
            && let Some((source, payload)) = node.offer_payload(service)
        {
            let (endpoint, length) = (source.to_string(), payload.len() as u64);
            self.answer(Message::Receive(Envelope { endpoint, length }));
            self.output.extend(Some(payload).filter(|it| !it.is_empty()));
            self.has_offer = true;
        }
        while let Some(bytes) = self.output.front_mut() {
            match self.socket.send_with_flags(bytes, libc::MSG_NOSIGNAL) {
                Ok(length) if length < bytes.len() => bytes.advance(length),
                Ok(_) => _ = self.output.pop_front(),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                // What it sent before it left is still to be read.
                Err(_) => (self.is_deaf, self.output) = (true, VecDeque::new()),
            }
        }
        // Its leaving makes room for one that waits to be accepted.
        self.is_over || (was_clogged && self.output.len() < MOST_ANSWERS)
    }

    fn take(&mut self, bytes: &[u8], session: &mut Session<'_>) {
        self.input.extend_from_slice(bytes);
        while !self.is_over {
            if let Some(upload) = &mut self.upload {
                let length = upload.lacking.min(self.input.len() as u64) as usize;
                if let Some((_, payload)) = &mut upload.wanted {
                    payload.extend_from_slice(&self.input[..length]);
                }
                self.input.advance(length);
                upload.lacking -= length as u64;
                let Some(whole) = self.upload.take_if(|it| it.lacking == 0) else { return };
                let answer = self.submit(whole, session);
                self.answer(answer.unwrap_or(Message::Nack));
            }
            match Message::decode(&self.input) {
                Ok((message, length)) => {
                    self.input.advance(length);
                    self.handle(message, session);
                }
                Err(DecodeError::Truncated) => return,
                Err(cause) => {
                    session.complain(format_args!("its connection is closed: {cause}"));
                    self.end(session);
                }
            }
        }
    }

    fn handle(&mut self, message: Message, session: &mut Session<'_>) {
        match message {
            Message::Ping => self.answer(Message::Ack),
            Message::Ack | Message::Nack => {}
            Message::Register(service) => {
                let done = self.register(&service, session);
                self.answer(if done { Message::Ack } else { Message::Nack });
            }
            Message::Send(envelope) => {
                let destination = self.destination(&envelope).map_err(|cause| {
                    let to = quoted(&envelope.endpoint);
                    session.complain(format_args!("its payload for {to} is refused: {cause}"));
                });
                let wanted = destination.ok().map(|it| (it, Vec::new()));
                self.upload = Some(Upload { lacking: envelope.length, wanted });
            }
            Message::SendEncapsulated(Envelope { length, .. })
            | Message::Receive(Envelope { length, .. })
            | Message::ReceiveEncapsulated(Envelope { length, .. }) => {
                session.complain(format_args!("the node takes payloads only in SENDBUNDLE"));
                self.upload = Some(Upload { lacking: length, wanted: None });
            }
            Message::Cancel(_) | Message::Confirm(_) | Message::Welcome(_) => {
                session.complain(format_args!("the node does not act on {message:?}"));
                self.answer(Message::Nack);
            }
        }
    }

    /// A registration that fails leaves the last one in place.
    fn register(&mut self, text: &str, session: &mut Session<'_>) -> bool {
        let service = text.parse().ok().filter(|&service| service > 0);
        let refusal = match service {
            None if !text.is_empty() => "it is not a service number above 0",
            _ if service == self.service => return true,
            Some(service) if !session.node.register(service) => "another application has it",
            _ => {
                self.unregister(session);
                self.service = service;
                return true;
            }
        };
        session.complain(format_args!("{} is not registered: {refusal}", quoted(text)));
        false
    }

    fn destination(&self, envelope: &Envelope) -> Result<Eid, &'static str> {
        match envelope.endpoint.parse() {
            _ if self.service.is_none() => Err("it has not registered"),
            _ if envelope.length > LARGEST_PAYLOAD.0 => Err("it is larger than 1 GB"),
            Ok(endpoint @ Eid::Ipn { service: 1.., .. }) => Ok(endpoint),
            _ => Err("the node sends only to ipn:NODE.SERVICE, with a service above 0"),
        }
    }

    fn submit(&mut self, upload: Upload, session: &mut Session<'_>) -> Option<Message> {
        let (destination, payload) = upload.wanted?;
        let id =
            session.node.submit_payload(session.now, self.service?, destination, payload.into())?;
        Some(Message::confirm(id.creation_ms, id.sequence))
    }

    fn answer(&mut self, message: Message) {
        self.output.push_back(message.encode().into());
    }

    /// Tells the node if the application has read all of its payload.
    fn settle_offer(&mut self, session: &mut Session<'_>) {
        let Some(service) = self.service.filter(|_| self.has_offer && self.output.is_empty())
        else {
            return;
        };
        let is_empty = self.is_drained();
        // Closing a socket also empties it, but sets the error first if anything was unread.
        self.is_deaf |= !matches!(self.socket.take_error(), Ok(None));
        if is_empty && !self.is_deaf {
            self.has_offer = false;
            session.node.payload_taken(session.now, service);
        }
    }

    fn is_drained(&self) -> bool {
        let mut unread: libc::c_int = 0;
        // SAFETY: the call writes one `int`, and the descriptor is open.
        let result = unsafe { libc::ioctl(self.socket.as_raw_fd(), libc::TIOCOUTQ, &mut unread) };
        // It counts whole buffers, and one byte of the last while it wakes us for having freed it.
        result == 0 && unread <= 1
    }

    /// A payload that it has not read waits for the next application.
    fn unregister(&mut self, session: &mut Session<'_>) {
        self.settle_offer(session);
        self.has_offer = false;
        self.service.take().into_iter().for_each(|service| session.node.unregister(service));
    }

    fn end(&mut self, session: &mut Session<'_>) {
        self.unregister(session);
        self.is_over = true;
    }
}
