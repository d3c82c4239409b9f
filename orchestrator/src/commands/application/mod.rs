//! `lightlag send` and `lightlag recv`, which are applications of the built-in node that they run in.

pub mod recv;
pub mod send;

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use lightlag_node_agent::applications::SOCKET_VARIABLE;
use lightlag_plan::{OrCannot, Problem};
use lightlag_wire::DecodeError;
use lightlag_wire::aap::Message;

use crate::exit::Failure;

/// Another application may have a service for just as long as it takes to send one file.
const ATTEMPTS: u32 = 100;
const PAUSE: Duration = Duration::from_millis(50);

/// A connection to the node. It reads no byte ahead, since what is read counts as delivered.
struct Connection {
    stream: UnixStream,
    /// The node's own endpoint.
    node: String,
}

impl Connection {
    fn open() -> Result<Self, Failure> {
        let path = std::env::var_os(SOCKET_VARIABLE).ok_or_else(|| {
            Problem::new("this is not inside a built-in node").remedy(
                "run it from a scenario's `commands` or under `lightlag exec NODE --`; a node \
                 with another stack has that stack's own programs",
            )
        })?;
        let stream = UnixStream::connect(&path);
        let stream = stream.or_cannot(format_args!("reach the node at {}", path.display()))?;
        let mut connection = Self { stream, node: String::new() };
        match connection.next()? {
            Message::Welcome(node) => Ok(Self { node, ..connection }),
            other => Err(unexpected(&other)),
        }
    }

    /// Registers `service`. A `request` goes in the same write, so that no delivery comes between.
    fn register(mut self, service: u64, request: Option<&Message>) -> Result<Self, Failure> {
        let mut bytes = Message::Register(service.to_string()).encode();
        bytes.extend(request.map(Message::encode).unwrap_or_default());
        for _ in 0..ATTEMPTS {
            self.write(&bytes)?;
            match self.next()? {
                Message::Ack => return Ok(self),
                Message::Nack => std::thread::sleep(PAUSE),
                other => return Err(unexpected(&other)),
            }
            self = Self::open()?;
        }
        let problem = Problem::new(format!("another application has the service {service}"));
        Err(problem.remedy("end that one, or choose another service number").into())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        Ok(self.stream.write_all(bytes).or_cannot("write to the node")?)
    }

    fn next(&mut self) -> Result<Message, Failure> {
        let (mut bytes, mut byte) = (Vec::new(), [0]);
        let message = loop {
            match Message::decode(&bytes) {
                Err(DecodeError::Truncated) => {
                    if self.stream.read(&mut byte).or_cannot("read from the node")? == 0 {
                        let problem = Problem::new("the node stopped while this waited for it");
                        return Err(Failure::testbed(problem));
                    }
                    bytes.extend(byte);
                }
                decoded => break decoded.map_err(io::Error::other),
            }
        };
        Ok(message.or_cannot("read from the node")?.0)
    }
}

fn unexpected(message: &Message) -> Failure {
    Failure::testbed(Problem::new(format!("the node answered out of turn with {message:?}")))
}
