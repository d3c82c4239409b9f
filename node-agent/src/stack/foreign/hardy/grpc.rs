//! Two-way streaming calls of gRPC: messages with a five-byte prefix, on HTTP/2 streams.
//!
//! This stands on `h2` alone. Hardy's own client, `hardy-proto`, would bring in its whole bundle
//! agent and tonic, and need `protoc` wherever lightlag is built.

use std::io;

use bytes::{Buf, Bytes, BytesMut};
use h2::client::{ResponseFuture, SendRequest};
use h2::{RecvStream, SendStream};

/// A flag for compression, and the message's length.
const PREFIX: usize = 5;
/// Wide, so that a large delivery does not come a round trip at a time.
const WINDOW: u32 = 1 << 24;

/// The connection is then served by a task of the present runtime.
pub async fn connect(stream: std::net::TcpStream) -> io::Result<SendRequest<Bytes>> {
    stream.set_nonblocking(true)?;
    let mut settings = h2::client::Builder::new();
    settings.initial_window_size(WINDOW).initial_connection_window_size(WINDOW);
    let handshake = settings.handshake(tokio::net::TcpStream::from_std(stream)?);
    let (client, connection) = handshake.await.map_err(io::Error::other)?;
    tokio::spawn(connection);
    Ok(client)
}

/// Starts a call. Its answers can be awaited once it has been sent a message.
pub async fn call(
    client: &SendRequest<Bytes>,
    method: &str,
) -> io::Result<(Outgoing, ResponseFuture)> {
    let request = http::Request::post(format!("http://localhost/{method}"));
    let request = request.header("content-type", "application/grpc").header("te", "trailers");
    let mut client = client.clone().ready().await.map_err(io::Error::other)?;
    let sent = client.send_request(request.body(()).map_err(io::Error::other)?, false);
    sent.map(|(response, stream)| (Outgoing(stream), response)).map_err(io::Error::other)
}

/// Our side of a call. Any thread may write to it, without waiting.
pub struct Outgoing(SendStream<Bytes>);

impl Outgoing {
    pub fn send(&mut self, message: &[u8]) -> io::Result<()> {
        let length = u32::try_from(message.len()).map_err(io::Error::other)?;
        let frame = [&[0], length.to_be_bytes().as_slice(), message].concat();
        self.0.send_data(frame.into(), false).map_err(io::Error::other)
    }
}

/// The server's side of a call.
pub struct Incoming {
    stream: RecvStream,
    input: BytesMut,
}

impl Incoming {
    pub async fn of(response: ResponseFuture) -> io::Result<Self> {
        let (head, stream) = response.await.map_err(io::Error::other)?.into_parts();
        failure(&head.headers).map_or(Ok(Self { stream, input: BytesMut::new() }), Err)
    }

    /// The end of the call is an error, as ours are meant to last.
    pub async fn next(&mut self) -> io::Result<Bytes> {
        loop {
            let length = self.input.get(1..PREFIX).map(|mut length| length.get_u32() as usize);
            if let Some(length) = length.filter(|length| self.input.len() >= PREFIX + length) {
                self.input.advance(PREFIX);
                return Ok(self.input.split_to(length).freeze());
            }
            let Some(data) = self.stream.data().await.transpose().map_err(io::Error::other)? else {
                let trailers = self.stream.trailers().await.map_err(io::Error::other)?;
                return Err(trailers
                    .as_ref()
                    .and_then(failure)
                    .unwrap_or(io::ErrorKind::UnexpectedEof.into()));
            };
            self.stream.flow_control().release_capacity(data.len()).map_err(io::Error::other)?;
            self.input.extend_from_slice(&data);
        }
    }
}

fn failure(headers: &http::HeaderMap) -> Option<io::Error> {
    let text = |name| headers.get(name).map(|it| String::from_utf8_lossy(it.as_bytes()));
    let status = text("grpc-status").filter(|status| status != "0")?;
    let message = text("grpc-message").unwrap_or_default().replace("%20", " ");
    Some(io::Error::other(format!("gRPC status {status}: {message}")))
}
