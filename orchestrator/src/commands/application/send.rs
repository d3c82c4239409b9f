//! `lightlag send`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use lightlag_node_agent::applications::LARGEST_PAYLOAD;
use lightlag_plan::Problem;
use lightlag_wire::aap::{Envelope, Message};
use lightlag_wire::bpv7::Eid;

use super::{Connection, unexpected};
use crate::exit::{Exit, Failure, Outcome};
use crate::progress::note;

const EXAMPLES: &str = "\
Examples:
  lightlag send ipn:3.5 image.png                          in a scenario's `commands`
  lightlag exec rover -- lightlag send ipn:3.5 < image.png

It ends once the node has the bundle, without waiting for it to arrive.";

/// Inside a built-in node, send a file as one bundle
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The endpoint to send to, as ipn:NODE.SERVICE
    #[arg(value_parser = destination)]
    destination: Eid,
    /// The file [default: standard input]
    file: Option<PathBuf>,
    /// The service number to send from
    #[arg(long, value_name = "SERVICE", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    from: u64,
}

fn destination(text: &str) -> Result<Eid, &'static str> {
    let endpoint = text.to_lowercase().parse().ok();
    let endpoint = endpoint.filter(|it| matches!(it, Eid::Ipn { service: 1.., .. }));
    endpoint.ok_or("write a node's number and a service number above 0, as in ipn:3.5")
}

pub fn execute(Args { destination, file, from }: Args) -> Outcome {
    let connection = Connection::open()?;
    let payload = match file.filter(|path| path != Path::new("-")) {
        Some(path) => read_file(&path).map_err(|problem| problem.in_file(&path))?,
        None => read(io::stdin())?,
    };
    let length = payload.len() as u64;
    let request = Message::Send(Envelope { endpoint: destination.to_string(), length });
    let mut connection = connection.register(from, Some(&request))?;
    connection.write(&payload)?;
    match connection.next()? {
        Message::Confirm(_) => note(format_args!("sent {length} bytes to {destination}")),
        Message::Nack => {
            let problem = Problem::new("the node dropped the bundle at once");
            let problems = vec![problem.remedy("its row in bundles.csv will give the reason")];
            return Err(Failure { exit: Exit::Unmet, problems });
        }
        other => return Err(unexpected(&other)),
    }
    Ok(Exit::Success)
}

fn read_file(path: &Path) -> Result<Vec<u8>, Problem> {
    let file = File::open(path).map_err(|error| {
        unreadable(&error).remedy("a relative path starts from the node's working folder")
    })?;
    refuse_if_large(file.metadata().map_or(0, |it| it.len()))?;
    read(file)
}

fn read(source: impl Read) -> Result<Vec<u8>, Problem> {
    let mut payload = Vec::new();
    let length = source.take(LARGEST_PAYLOAD.0 + 1).read_to_end(&mut payload);
    refuse_if_large(length.map_err(|error| unreadable(&error))? as u64)?;
    Ok(payload)
}

fn unreadable(error: &io::Error) -> Problem {
    Problem::new(format!("cannot read the payload: {error}"))
}

fn refuse_if_large(length: u64) -> Result<(), Problem> {
    if length <= LARGEST_PAYLOAD.0 {
        return Ok(());
    }
    let cause = format!("the payload is larger than the limit of {LARGEST_PAYLOAD}");
    Err(Problem::new(cause).remedy("split it, and send each part"))
}
