//! What the orchestrator and an agent say to each other, over a stream socket.
//!
//! Each message is a four-byte length and then postcard. Both ends are the same binary, so the
//! encoding needs no version. The orchestrator kills a node by shutting its own half of the socket,
//! and reads the end of the stream once none of the node's processes is left.

mod batch;

use std::io;

use lightlag_event::Label;
use lightlag_plan::{NodeId, Window};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use batch::Batch;

use crate::clock::Clock;
use crate::stack::EpochNeeds;

/// From the orchestrator to an agent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Order {
    /// The node's interfaces exist: start the stack.
    Start,
    /// Follow the contacts and run the commands that fall in `life`, and stop at its end.
    Begin {
        /// The run's clock.
        clock: Clock,
        /// The part of the run for which this start of the node lasts.
        life: Window,
    },
    /// Bundles to create when their time comes, in order of time.
    Submit(Vec<Label>),
    /// The link to `neighbour` was cut by hand, or restored.
    Cut {
        /// The link's other end.
        neighbour: NodeId,
        /// False if it was restored.
        cut: bool,
    },
    /// End now, in good order.
    Stop,
}

/// From an agent, or its init, to the orchestrator.
#[derive(Debug, Serialize, Deserialize)]
pub enum Report {
    /// The node's namespaces exist.
    Isolated(Whereabouts),
    /// The stack has started.
    Ready(EpochNeeds),
    /// What has happened in the node.
    Events(Batch),
    /// The node's commands have all ended, and left no process behind.
    CommandsOver,
    /// The last report of a node that ended as it was told to.
    Stopped {
        /// How many submissions it had passed to its stack.
        submitted: u64,
    },
    /// The last report of a node that cannot go on.
    Failed(String),
}

/// How to find a node's namespaces from the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Whereabouts {
    /// The node's init, as the host's `/proc` numbers it.
    pub pid: u32,
    /// The inode of its PID namespace, which tells it from a later process of the same number.
    pub pid_namespace: u64,
}

const HEADER: usize = size_of::<u32>();

/// Appends `message` to `stream`.
pub fn encode(message: &impl Serialize, stream: &mut Vec<u8>) -> io::Result<()> {
    let body = postcard::to_stdvec(message).map_err(io::Error::other)?;
    stream.extend(u32::try_from(body.len()).map_err(io::Error::other)?.to_le_bytes());
    stream.extend_from_slice(&body);
    Ok(())
}

/// Finds the messages in a stream that arrives in pieces.
#[derive(Default)]
pub struct Decoder {
    stream: Vec<u8>,
    taken: usize,
}

impl Decoder {
    /// Takes the next piece of the stream.
    pub fn feed(&mut self, bytes: &[u8]) {
        self.stream.drain(..std::mem::take(&mut self.taken));
        self.stream.extend_from_slice(bytes);
    }

    /// The next message, if all of it has arrived.
    pub fn message<T: DeserializeOwned>(&mut self) -> io::Result<Option<T>> {
        let Some((header, rest)) = self.stream[self.taken..].split_first_chunk() else {
            return Ok(None);
        };
        let Some(body) = rest.get(..u32::from_le_bytes(*header) as usize) else {
            return Ok(None);
        };
        self.taken += HEADER + body.len();
        postcard::from_bytes(body).map(Some).map_err(io::Error::other)
    }
}

#[cfg(test)]
mod tests {
    use lightlag_event::FlowId;

    use super::*;

    #[test]
    fn messages_are_found_however_the_stream_is_cut() {
        let labels = (1..200).map(|seq| Label { flow: FlowId(3), seq }).collect();
        let link = Order::Cut { neighbour: NodeId(7), cut: true };
        let sent = [Order::Start, Order::Submit(labels), link, Order::Stop];
        let mut stream = Vec::new();
        sent.iter().for_each(|order| encode(order, &mut stream).unwrap());
        for size in 1..=stream.len() {
            let mut decoder = Decoder::default();
            let mut found = Vec::<Order>::new();
            for piece in stream.chunks(size) {
                decoder.feed(piece);
                found.extend(std::iter::from_fn(|| decoder.message().unwrap()));
            }
            assert_eq!(found, sent, "in pieces of {size}");
        }
    }
}
