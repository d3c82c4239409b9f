//! The node's applications: one `Application.Register` call to the agent for each service number.

use std::collections::BTreeMap;
use std::io;
use std::net::TcpStream;
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex, PoisonError};

use lightlag_plan::OrCannot;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;

use super::AGENT;
use super::grpc::{self, Incoming, Outgoing};
use super::protobuf::{self, Writer};
use crate::clock::WallTime;
use crate::stack::Site;
use crate::stack::foreign::{
    Error, IN_CALL, IN_READER, Reporter, Request, description, program, receiving_services,
    sending_service,
};

const METHOD: &str = "service.Application/Register";

/// The fields of `AppToBpa` and `BpaToApp`, in Hardy's `service.proto`. An answer repeats both the
/// number and the field of its request.
const MESSAGE_ID: u64 = 1;
const STATUS: u64 = 2;
const REGISTER: u64 = 3;
const SEND: u64 = 4;
const RECEIVE: u64 = 5;
const STATUS_NOTIFY: u64 = 6;

/// The fields of the messages within those.
const STATUS_TEXT: u64 = 2;
const REGISTER_IPN: u64 = 2;
const SEND_DESTINATION: u64 = 1;
const SEND_PAYLOAD: u64 = 2;
const SEND_LIFETIME_MS: u64 = 3;
const RECEIVE_PAYLOAD: u64 = 4;

/// Shared by the adapter, which sends, and the task that acknowledges deliveries.
#[derive(Clone)]
struct Call(Arc<Mutex<Outgoing>>);

impl Call {
    fn write(&self, id: u64, field: u64, body: Writer) -> io::Result<()> {
        let message = Writer::default().number(MESSAGE_ID, id).bytes(field, &body.0);
        self.0.lock().unwrap_or_else(PoisonError::into_inner).send(&message.0)
    }
}

/// What the agent answered: the service and the call that it came on, or its reason for refusing.
type Answer = Result<(u32, Call), String>;

pub struct Applications {
    calls: BTreeMap<u32, Call>,
    answers: UnboundedReceiver<Answer>,
    sent: u32,
}

impl Applications {
    /// From now on, deliveries are reported. The user's own applications register for themselves.
    pub fn register(site: &Site, stream: TcpStream, reporter: &Reporter) -> Result<Self, Error> {
        let mut services = description::source_services(site);
        services.extend(receiving_services(site));
        let ((answered, answers), count) = (unbounded_channel(), services.len());
        reporter.clone().spawn("applications", move |reporter| {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build();
            let served = serve(stream, services, &answered, reporter);
            let Err(error) = runtime.or_cannot("start a runtime")?.block_on(served) else {
                return Ok(());
            };
            eprintln!("the call to {AGENT} ended: {error}");
            drop(answered);
            Err(Error::hung_up(AGENT, IN_READER))
        })?;
        let mut applications = Self { calls: BTreeMap::new(), answers, sent: 0 };
        for _ in 0..count {
            let (service, call) = applications.answer("register a service")?;
            applications.calls.insert(service, call);
        }
        Ok(applications)
    }

    pub fn send(&mut self, site: &Site, request: &Request<'_>) -> Result<(), Error> {
        let body = Writer::default()
            .bytes(SEND_DESTINATION, request.destination().as_bytes())
            .bytes(SEND_PAYLOAD, &request.payload())
            .number(SEND_LIFETIME_MS, request.lifetime_ms());
        // Number 0 is the registration's.
        self.sent = self.sent.wrapping_add(1).max(1);
        let call = self.calls.get(&sending_service(site, request.flow));
        let written = call.and_then(|call| call.write(self.sent.into(), SEND, body).ok());
        written.ok_or_else(|| Error::hung_up(AGENT, IN_CALL))?;
        self.answer("take a bundle").map(drop)
    }

    fn answer(&mut self, task: &str) -> Result<(u32, Call), Error> {
        match WallTime::now().after(program::TIMEOUT).receive(|cx| self.answers.poll_recv(cx)) {
            Ok(answer) => {
                answer.map_err(|reason| Error::Refused(format!("Hardy would not {task}: {reason}")))
            }
            Err(RecvTimeoutError::Timeout) => Err(Error::TimedOut(format!("Hardy did not {task}"))),
            Err(RecvTimeoutError::Disconnected) => Err(Error::hung_up(AGENT, IN_CALL)),
        }
    }
}

/// Returns when any call fails, or at once if there is none.
async fn serve(
    stream: TcpStream,
    services: impl IntoIterator<Item = u32>,
    answers: &UnboundedSender<Answer>,
    reporter: &Reporter,
) -> io::Result<()> {
    let (client, mut listeners) = (grpc::connect(stream).await?, JoinSet::new());
    for service in services {
        let (outgoing, response) = grpc::call(&client, METHOD).await?;
        let call = Call(Arc::new(Mutex::new(outgoing)));
        call.write(0, REGISTER, Writer::default().number(REGISTER_IPN, service.into()))?;
        let incoming = Incoming::of(response).await?;
        listeners.spawn(listen(service, call, incoming, answers.clone(), reporter.clone()));
    }
    listeners.join_next().await.map_or(Ok(()), |ended| ended?)
}

async fn listen(
    service: u32,
    call: Call,
    mut incoming: Incoming,
    answers: UnboundedSender<Answer>,
    reporter: Reporter,
) -> io::Result<()> {
    loop {
        let message = incoming.next().await?;
        let (id, part) =
            (protobuf::number(&message, MESSAGE_ID), |it| protobuf::bytes(&message, it));
        // Sending an answer fails only when the node is stopping.
        if let Some(delivery) = part(RECEIVE) {
            reporter
                .delivered(protobuf::bytes(delivery, RECEIVE_PAYLOAD).unwrap_or_default(), None);
            call.write(id, RECEIVE, Writer::default())?;
        } else if part(STATUS_NOTIFY).is_some() {
            call.write(id, STATUS_NOTIFY, Writer::default())?;
        } else if let Some(status) = part(STATUS) {
            let reason = protobuf::bytes(status, STATUS_TEXT).unwrap_or_default();
            let _ = answers.send(Err(String::from_utf8_lossy(reason).into_owned()));
        } else if part(REGISTER).or(part(SEND)).is_some() {
            let _ = answers.send(Ok((service, call.clone())));
        }
    }
}
