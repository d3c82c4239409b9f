//! The run's end of the control socket.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener};
use std::sync::Arc;
use std::time::Duration;

use actix::{Message, Recipient};
use lightlag_node_agent::clock::host;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::UnixStream;
use tokio::sync::Semaphore;

use super::{Answer, PREFIX, Request};

const LONGEST_REQUEST: u64 = 64 << 10;
const CONNECTIONS: usize = 16;
const TIMEOUT: Duration = Duration::from_secs(10);

pub struct Ask {
    pub request: Request,
    /// The process that asks, unless it is in another container.
    pub client: Option<u32>,
}

impl Message for Ask {
    type Result = Answer;
}

pub struct Socket(UnixListener);

impl Socket {
    pub fn bind() -> io::Result<Self> {
        // Containers that share the host's network can have runs with the same process id.
        let unique = host::unix_time().subsec_nanos();
        let name = format!("{PREFIX}{}/{unique}", std::process::id());
        let listener = UnixListener::bind_addr(&SocketAddr::from_abstract_name(name)?)?;
        listener.set_nonblocking(true)?;
        Ok(Self(listener))
    }

    /// Answers requests for as long as the runtime lives.
    pub fn serve(self, run: Recipient<Ask>) -> io::Result<()> {
        let listener = tokio::net::UnixListener::from_std(self.0)?;
        let places = Arc::new(Semaphore::new(CONNECTIONS));
        actix::spawn(async move {
            while let Ok(place) = Arc::clone(&places).acquire_owned().await {
                let Ok((connection, _)) = listener.accept().await else {
                    // Out of descriptors, most likely; trying again at once would spin.
                    host::delay(Duration::from_millis(100)).await;
                    continue;
                };
                let run = run.clone();
                actix::spawn(async move {
                    // A client that fails or is slow does not affect the run.
                    let _ = host::timeout(TIMEOUT, answer(connection, run)).await;
                    drop(place);
                });
            }
        });
        Ok(())
    }
}

async fn answer(mut connection: UnixStream, run: Recipient<Ask>) -> io::Result<()> {
    // In a user namespace the owner is 0 on both sides, and everyone else is nobody.
    let peer = connection.peer_cred()?;
    let client = peer.pid().filter(|&pid| pid > 0).map(i32::cast_unsigned);
    if peer.uid() != nix::unistd::geteuid().as_raw() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    let mut request = Vec::new();
    (&mut connection).take(LONGEST_REQUEST).read_to_end(&mut request).await?;
    let answer = run
        .send(Ask { request: serde_json::from_slice(&request)?, client })
        .await
        .map_err(io::Error::other)?;
    connection.write_all(&serde_json::to_vec(&answer)?).await
}
