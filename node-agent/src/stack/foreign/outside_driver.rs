//! Any stack, behind a program of the user's that reads and writes JSON lines.
//!
//! Each message to the driver gets one answer. It writes deliveries and failures whenever it likes.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{ChildStdout, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use lightlag_plan::OrCannot;
use lightlag_plan::text::{printable, quoted};
use lightlag_scenario::{Node, StackDriver};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc::{Receiver, Sender, channel};

use super::program::{self, Daemon};
use super::{
    Adapter, Error, IN_CALL, IN_READER, Reporter, Request, Started, description, files, next_hops,
    payload_sizes, wall_plan,
};
use crate::clock::{Clock, WallTime};
use crate::stack::{EpochNeeds, Site};
use crate::{environment, process};

const NAME: &str = "the stack's driver";
/// It changes only if a driver of today could no longer work.
const PROTOCOL: u32 = 1;
/// For the user to read.
const START_FILE: &str = "start.json";
/// Well within the time after which the orchestrator takes the node to hang.
const GRACE: Duration = Duration::from_secs(5);
/// What a line may hold beside the scenario's largest payload.
const LINE_ROOM: u64 = 1 << 20;
/// For the answer to `epoch`, whatever else the driver asks for.
const LEAST_LEAD: Duration = Duration::from_millis(100);

/// A line from the driver.
#[derive(Deserialize)]
#[serde(tag = "type", rename_all = "lowercase")]
enum Line {
    Ok(Answer),
    Delivered { payload: String },
    Error { message: String },
}

/// Only the answer to `start` has any of these.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Answer {
    lead_s: f64,
    whole_second: bool,
}

struct Driver {
    site: Site,
    /// A thread writes them, so that a driver which has stopped reading cannot block a call for ever.
    orders: Option<mpsc::Sender<String>>,
    answers: Receiver<Result<Answer, Error>>,
    needs: EpochNeeds,
    process: [Daemon; 1],
}

pub fn start(site: &Site, node: &Node, settings: &StackDriver, reporter: Reporter) -> Started {
    let scenario = &site.scenario;
    let mut command = environment::shell(&settings.command);
    command.envs(environment::of_stack(scenario, node)).stdout(Stdio::piped());
    if let Some(path) = &settings.path {
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let folders =
            [path.clone(), path.join("bin")].into_iter().chain(std::env::split_paths(&inherited));
        command.env(
            "PATH",
            std::env::join_paths(folders).or_cannot("put the stack's `path` on PATH")?,
        );
    }
    let mut process = Daemon::spawn_with_input(NAME, &mut command, Stdio::piped())?;
    let pipes = process.child.as_mut().and_then(|it| it.stdin.take().zip(it.stdout.take()));
    let (mut input, output) = pipes.ok_or_else(|| Error::Died(NAME.into()))?;

    let ((orders, lines), (answered, answers)) = (mpsc::channel::<String>(), channel(1));
    reporter.clone().spawn("orders", move |_| {
        // A driver that has gone is noticed by the call that waits for its answer.
        let _ = lines.iter().try_for_each(|line| input.write_all(line.as_bytes()));
        Ok(())
    })?;
    reporter.spawn("answers", move |reporter| {
        let Err(failure) = read(output, &answered, reporter) else {
            drop(answered);
            return Err(Error::hung_up(NAME, IN_READER));
        };
        // Before the driver is ready, only the call can report it.
        let _ = answered.try_send(Err(Error::Refused(failure.to_string())));
        Err(failure)
    })?;

    let message = json!({
        "type": "start",
        "protocol": PROTOCOL,
        "node": description::node(site, node),
        "flows": scenario.flows.iter().map(|it| description::flow(scenario, it)).collect::<Value>(),
        "contacts": wall_plan::contacts(scenario),
        "next_hops": next_hops::timetable(scenario, node),
        "config": settings.config.parts(),
    });
    files::write(site, START_FILE, format!("{message:#}\n"))?;
    let (site, needs) = (site.clone(), EpochNeeds::default());
    let mut driver = Driver { site, orders: Some(orders), answers, needs, process: [process] };
    let Answer { lead_s, whole_second } = driver.ask(message)?;
    let lead = Duration::try_from_secs_f64(lead_s).ok().filter(|lead| *lead <= program::TIMEOUT);
    let lead = lead.ok_or_else(|| {
        let most = program::TIMEOUT.as_secs();
        Error::Refused(format!(
            "{NAME} asked for a `lead_s` of {lead_s}; it can be from 0 to {most}"
        ))
    })?;
    driver.needs = EpochNeeds { lead: lead.max(LEAST_LEAD), whole_second };
    Ok(Box::new(driver))
}

/// Returns when the driver closes its output, or something is wrong.
fn read(
    output: ChildStdout,
    answers: &Sender<Result<Answer, Error>>,
    reporter: &Reporter,
) -> Result<(), Error> {
    let largest = payload_sizes(&reporter.site.scenario).max().unwrap_or(0);
    let (mut output, limit) = (BufReader::new(output), largest * 2 + LINE_ROOM);
    let refuse = |what: String| Err(Error::Refused(format!("{NAME} {what}")));
    loop {
        let mut line = Vec::new();
        match output.by_ref().take(limit).read_until(b'\n', &mut line) {
            Ok(0) | Err(_) => return Ok(()),
            Ok(length) if length as u64 == limit => {
                return refuse(format!("wrote a line of over {limit} bytes"));
            }
            Ok(_) if line.trim_ascii().is_empty() => continue,
            Ok(_) => {}
        }
        match serde_json::from_slice(&line) {
            Ok(Line::Ok(answer)) => {
                if answers.try_send(Ok(answer)).is_err() {
                    return refuse("answered one message twice".into());
                }
            }
            Ok(Line::Delivered { payload }) => match BASE64_STANDARD.decode(payload) {
                Ok(payload) => reporter.delivered(&payload, None),
                Err(error) => {
                    return refuse(format!("delivered a payload that is not base64: {error}"));
                }
            },
            Ok(Line::Error { message }) => {
                return refuse(format!("failed: {}", printable(&message)));
            }
            Err(error) => {
                let line = quoted(String::from_utf8_lossy(&line).trim_end());
                return refuse(format!(
                    "wrote {line}, which is no message ({error}); logs belong on its standard error"
                ));
            }
        }
    }
}

impl Driver {
    fn tell(&self, message: &Value) {
        // As for a failed write.
        let _ = self.orders.as_ref().map(|orders| orders.send(format!("{message}\n")));
    }

    fn ask(&mut self, message: Value) -> Result<Answer, Error> {
        if let Ok(unasked) = self.answers.try_recv() {
            return unasked.and(Err(Error::Refused(format!("{NAME} answered one message twice"))));
        }
        self.tell(&message);
        match WallTime::now().after(program::TIMEOUT).receive(|cx| self.answers.poll_recv(cx)) {
            Ok(answer) => answer,
            Err(RecvTimeoutError::Disconnected) => {
                let closed = Error::hung_up(NAME, IN_CALL);
                self.process[0].check().and(Err(closed))
            }
            Err(RecvTimeoutError::Timeout) => Err(Error::TimedOut(format!(
                "{NAME} did not answer `{}` with a line, and flush it,",
                message["type"].as_str().unwrap_or_default()
            ))),
        }
    }
}

impl Adapter for Driver {
    fn epoch_needs(&self) -> EpochNeeds {
        self.needs
    }

    fn begin(&mut self, clock: Clock) -> Result<(), Error> {
        let (epoch, start) = (clock.epoch_unix.as_secs_f64(), clock.start.secs_f64());
        self.ask(json!({"type": "epoch", "unix_s": epoch, "plan_s": start})).map(drop)
    }

    fn send(&mut self, request: &Request<'_>) -> Result<(), Error> {
        let message = json!({
            "type": "send",
            "flow": request.flow.name,
            "seq": request.label.seq,
            "source": request.source(&self.site),
            "destination": request.destination(),
            "lifetime_ms": request.lifetime_ms(),
            "priority": request.submission.priority.name(),
            "custody": request.flow.custody,
            "critical": request.flow.critical,
            "payload": BASE64_STANDARD.encode(request.payload()),
        });
        self.ask(message).map(drop)
    }

    /// That of waking three threads in turn.
    fn overhead(&self) -> Duration {
        Duration::from_millis(2)
    }

    fn link_changed(&mut self, neighbour: &Node, open: bool) -> Result<(), Error> {
        self.ask(json!({"type": "link", "neighbour": neighbour.id, "up": open})).map(drop)
    }

    fn daemons(&mut self) -> &mut [Daemon] {
        &mut self.process
    }

    /// A driver may say why it fails and exit at once. Its words should be reported first.
    fn show_log(&self) {
        WallTime::now().after(IN_CALL).sleep();
    }

    fn grace(&self) -> Duration {
        GRACE
    }

    fn stop(&mut self) {
        self.tell(&json!({"type": "stop"}));
        self.orders = None;
        // The agent does not wait this long. It says so, and kills the driver with the node.
        let _ = self.process[0].child.as_mut().map(|child| process::wait(child, program::TIMEOUT));
    }
}
