//! The orchestrator's end of the socket to one node's agent.

use std::io;
use std::time::Duration;

use actix::{Message, Recipient};
use lightlag_node_agent::clock::{host, virtual_time};
use lightlag_node_agent::protocol::{self, Decoder, Order, Report};
use tokio::io::AsyncWriteExt;
use tokio::net::UnixStream;
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use crate::testbed::collector::Events;

/// How long a node may ignore an order, or run past its end, before it counts as hung.
pub const HANG_TIMEOUT: Duration = Duration::from_secs(15);
const WAITING_ORDERS: usize = 8;

/// Anything from a node but its events, which go straight to the collector.
#[derive(Message)]
#[rtype(result = "()")]
pub enum FromAgent {
    Report(Report),
    /// None of the node's processes is left, and its events have all been passed on.
    Closed,
}

/// Dropping it kills the node.
pub struct Connection {
    pub orders: mpsc::Sender<Order>,
    writer: JoinHandle<()>,
}

/// Writing to it and dropping it both wake the node, which a virtual clock has to be told.
struct Outgoing {
    socket: Option<OwnedWriteHalf>,
    node: usize,
}

impl Outgoing {
    async fn send(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while let Some(socket) = self.socket.as_mut().filter(|_| !bytes.is_empty()) {
            bytes = &bytes[socket.write(bytes).await?..];
            virtual_time::stir(self.node);
        }
        Ok(())
    }
}

impl Drop for Outgoing {
    fn drop(&mut self) {
        self.socket = None;
        virtual_time::stir(self.node);
    }
}

impl Connection {
    /// `node` is its index in the scenario.
    pub fn open(
        socket: std::os::unix::net::UnixStream,
        node: usize,
        events: Events,
        supervisor: Recipient<FromAgent>,
    ) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        let (incoming, outgoing) = UnixStream::from_std(socket)?.into_split();
        let (orders, waiting) = mpsc::channel(WAITING_ORDERS);
        let outgoing = Outgoing { socket: Some(outgoing), node };
        let writer = actix::spawn(write(outgoing, waiting, supervisor.clone()));
        actix::spawn(async move {
            // A node that dies with orders unread resets the connection, which is no further error.
            if let Err(error) = read(&incoming, node, &events, &supervisor).await
                && error.kind() != io::ErrorKind::ConnectionReset
            {
                let _ = supervisor.send(FromAgent::Report(Report::Failed(error.to_string()))).await;
            }
            let _ = supervisor.send(FromAgent::Closed).await;
        });
        Ok(Self { orders, writer })
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        // Dropping the writer's half shuts the socket, and then the node's init exits.
        self.writer.abort();
    }
}

async fn write(
    mut socket: Outgoing,
    mut orders: mpsc::Receiver<Order>,
    supervisor: Recipient<FromAgent>,
) {
    while let Some(order) = orders.recv().await {
        let mut bytes = Vec::new();
        let sending = async {
            protocol::encode(&order, &mut bytes)?;
            socket.send(&bytes).await
        };
        match host::timeout(HANG_TIMEOUT, sending).await {
            Ok(Ok(())) => {}
            Ok(Err(_)) => return,
            Err(_) => {
                let hung = Report::Failed("it has stopped taking orders".into());
                return supervisor.do_send(FromAgent::Report(hung));
            }
        }
    }
}

async fn read(
    socket: &OwnedReadHalf,
    node: usize,
    events: &Events,
    supervisor: &Recipient<FromAgent>,
) -> io::Result<()> {
    let mut decoder = Decoder::default();
    loop {
        socket.readable().await?;
        let goes_on = receive(socket, &mut decoder)?;
        // The agent may have been waiting for room.
        virtual_time::stir(node);
        if !goes_on {
            return Ok(());
        }
        // The supervisor outlives its node, unless the run is ending for some other reason.
        while let Some(report) = decoder.message()? {
            match report {
                Report::Events(batch) => events.report(batch.unpack()?).await,
                other => drop(supervisor.send(FromAgent::Report(other)).await),
            }
        }
    }
}

/// Says whether the stream goes on. The buffer is on the stack, so that idle nodes hold none.
fn receive(socket: &OwnedReadHalf, decoder: &mut Decoder) -> io::Result<bool> {
    let mut bytes = [0; 16 << 10];
    match socket.try_read(&mut bytes) {
        Ok(length) => {
            decoder.feed(&bytes[..length]);
            Ok(length > 0)
        }
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(true),
        Err(error) => Err(error),
    }
}
