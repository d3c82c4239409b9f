//! `lightlag recv`.

use std::fs::{File, Permissions};
use std::io::{self, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use lightlag_plan::text::printable;
use lightlag_plan::{OrCannot, Problem};
use lightlag_wire::aap::{Envelope, Message};
use lightlag_wire::bpv7::Eid;
use tempfile::NamedTempFile;

use super::{Connection, unexpected};
use crate::exit::{Exit, Outcome};
use crate::progress::note;

const EXAMPLES: &str = "\
Examples:
  lightlag recv 5 image.png                           in a scenario's `commands`
  lightlag exec earth -- lightlag recv 5 > image.png

A bundle that arrives earlier waits for it, if the node's `endpoints` list the service.";

/// Inside a built-in node, wait for one bundle and save its payload
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The service number to receive on, or the whole endpoint
    #[arg(value_name = "SERVICE", value_parser = endpoint)]
    endpoint: (Option<u64>, u64),
    /// The file, which is replaced once all of the payload has come [default: standard output]
    file: Option<PathBuf>,
}

/// The node's number, if it is given, and the service's.
fn endpoint(text: &str) -> Result<(Option<u64>, u64), &'static str> {
    match (text.parse(), text.to_lowercase().parse()) {
        (Ok(service @ 1..), _) => Ok((None, service)),
        (_, Ok(Eid::Ipn { node, service: service @ 1.. })) => Ok((Some(node), service)),
        _ => Err("write a service number above 0, as in 5 or ipn:3.5"),
    }
}

pub fn execute(Args { endpoint: (node, service), file }: Args) -> Outcome {
    let connection = Connection::open()?;
    if node.is_some_and(|node| connection.node != Eid::ipn(node, 0).to_string()) {
        let problem = Problem::new(format!("this node is {}", printable(&connection.node)));
        return Err(problem.remedy(format!("give just the service number, {service}")).into());
    }
    let file = file.filter(|path| path != Path::new("-"));
    // A bad path is reported now, and not after a long wait. A wait that is cut short leaves no file.
    let target = file.as_deref().map(Target::open).transpose()?;
    let device = target.filter(|it| matches!(it, Target::Device(_)));

    let mut connection = connection.register(service, None)?;
    let Envelope { endpoint, length } = match connection.next()? {
        Message::Receive(envelope) => envelope,
        other => return Err(unexpected(&other)),
    };
    let copy = |out: &mut dyn Write| {
        let copied = io::copy(&mut (&connection.stream).take(length), out)?;
        if copied < length { Err(io::ErrorKind::UnexpectedEof.into()) } else { out.flush() }
    };
    let saved = match &file {
        None => copy(&mut io::stdout()),
        Some(path) => match device.map_or_else(|| Target::open(path), Ok)? {
            Target::Device(mut device) => copy(&mut device),
            Target::Partial(mut partial) => {
                copy(&mut partial).and_then(|()| Ok(partial.persist(path).map(drop)?))
            }
        },
    };
    saved.or_cannot("save the payload")?;
    note(format_args!("received {length} bytes from {}", printable(&endpoint)));
    Ok(Exit::Success)
}

enum Target {
    /// A pipe or the like, which cannot be replaced.
    Device(File),
    /// It takes the file's name once it is whole. A symbolic link is replaced, not followed.
    Partial(NamedTempFile),
}

impl Target {
    fn open(path: &Path) -> Result<Self, Problem> {
        // `/dev/stdout` is a link, and may lead to a plain file.
        let is_special = path.starts_with("/dev") && path.is_symlink();
        let opened = if is_special || path.metadata().is_ok_and(|it| !it.is_file()) {
            File::options().append(true).open(path).map(Self::Device)
        } else {
            let folder = path.parent().unwrap_or(Path::new("."));
            let mut partial = tempfile::Builder::new();
            partial
                .permissions(Permissions::from_mode(0o666))
                .tempfile_in(folder)
                .map(Self::Partial)
        };
        opened.map_err(|error| {
            let problem = Problem::new(format!("cannot write it: {error}")).in_file(path);
            problem.remedy("name a file in a folder that exists")
        })
    }
}
