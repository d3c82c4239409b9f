//! dtn7-rs: one daemon, driven through its HTTP interface.
//!
//! It has no contact plan, so a neighbour is listed as a peer just while the link to it is open.

mod routes;

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{ChildStderr, Command, Stdio};
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use lightlag_event::BundleId;
use lightlag_plan::{HostError, OrCannot};
use lightlag_scenario::{Dtn7, Dtn7Routing, Node, Protocol, Stack};
use lightlag_wire::bpv7::Bundle;
use tokio::sync::mpsc::{self, Receiver};

use super::program::{self, Daemon};
use super::{
    Adapter, Error, Registration, Reporter, Request, Started, files, neighbours, receiving_services,
};
use crate::clock::{Clock, WallTime};
use crate::stack::{EpochNeeds, Site};

const DAEMON: &str = "dtnd";
/// The node's own loopback, inside its network namespace.
const INTERFACE: &str = "http://127.0.0.1:3000";
/// A stored bundle leaves only when the janitor comes by; a new peer does not wake it.
const JANITOR: &str = "200ms";
const ROUTES_FILE: &str = "routes.txt";
/// For the user to read.
const ARGUMENTS_FILE: &str = "dtnd.args";
/// The first pause before the daemon is asked again for a delivery that it has logged.
const FIRST_PAUSE: Duration = Duration::from_millis(4);

pub const ADAPTER: Registration =
    Registration { stack: "dtn7", start, version, warnings: |_| Vec::new() };

struct Dtnd {
    site: Site,
    daemon: [Daemon; 1],
}

fn version(programs: &Path) -> Result<String, HostError> {
    program::version(&programs.join(DAEMON))
}

fn start(site: &Site, node: &Node, programs: &Path, reporter: Reporter) -> Started {
    let Stack::Dtn7(settings) = &node.stack else {
        return Err(Error::Refused(format!("{} does not run dtn7-rs", node.name)));
    };
    let services = receiving_services(site);
    if settings.routing == Dtn7Routing::Static {
        files::write(site, ROUTES_FILE, routes::table(&site.scenario, node))?;
    }
    let arguments = arguments(site, node, settings);
    files::write(site, ARGUMENTS_FILE, arguments.join(" ") + "\n")?;
    let mut command = Command::new(programs.join(DAEMON));
    // Deliveries are noticed by its log, which the user's filter for ours must not silence.
    command.env_remove("RUST_LOG").args(arguments);
    let mut daemon =
        Daemon::spawn(DAEMON, command.current_dir(&site.folder).stderr(Stdio::piped()))?;
    let activity =
        relay_log(daemon.child.as_mut().and_then(|it| it.stderr.take()), reporter.clone())?;
    program::wait_for("dtnd did not answer", || {
        daemon.check()?;
        Ok(fetch(minreq::get(format!("{INTERFACE}/status/nodeid"))).ok())
    })?;
    reporter.spawn("deliveries", move |reporter| collect(&services, activity, reporter))?;
    Ok(Box::new(Dtnd { site: site.clone(), daemon: [daemon] }))
}

fn arguments(site: &Site, node: &Node, settings: &Dtn7) -> Vec<String> {
    let added = settings.config.lines("args");
    let mut line =
        format!("--nodeid {} --disable_nd --routing {}", node.id, settings.routing.name());
    // The daemon refuses an option that is given twice.
    if !added.split_whitespace().any(|it| it.starts_with("--janitor") || it.starts_with("-j")) {
        line += &format!(" --janitor {JANITOR}");
    }
    if settings.routing == Dtn7Routing::Static {
        line += &format!(" --routing-options static.routes={ROUTES_FILE}");
    }
    for protocol in [Protocol::Tcp, Protocol::Udp, Protocol::Mtcp] {
        if neighbours(site).any(|(_, link)| link.protocol == protocol) {
            line += &format!(" --cla {}", protocol.name());
        }
    }
    for service in receiving_services(site).iter().chain(&node.endpoints) {
        line += &format!(" --endpoint {service}");
    }
    line.split_whitespace().chain(added.split_whitespace()).map(String::from).collect()
}

fn fetch(request: minreq::Request) -> Result<Vec<u8>, Error> {
    let response = request.with_timeout(30).send().or_cannot("reach dtnd")?;
    if response.status_code == 200 {
        return Ok(response.into_bytes());
    }
    let reason = String::from_utf8_lossy(response.as_bytes());
    Err(Error::Refused(format!("dtnd answered {}: {reason}", response.status_code)))
}

/// Copies the daemon's log to the node's, and signals whenever it has said something.
fn relay_log(log: Option<ChildStderr>, reporter: Reporter) -> Result<Receiver<()>, Error> {
    let (signal, activity) = mpsc::channel(1);
    reporter.spawn("log", move |_| {
        let lines = log.into_iter().flat_map(|log| BufReader::new(log).split(b'\n'));
        for line in lines.map_while(Result::ok) {
            eprintln!("{}", String::from_utf8_lossy(&line));
            // A full channel means that a signal is already waiting.
            let _ = signal.try_send(());
        }
        Ok(())
    })?;
    Ok(activity)
}

/// Takes deliveries from the daemon. It logs each one, so its log says when to ask. The line comes
/// before the bundle can be fetched, so it is asked again, after ever longer pauses.
fn collect(services: &[u32], mut activity: Receiver<()>, reporter: &Reporter) -> Result<(), Error> {
    let mut pause = FIRST_PAUSE;
    loop {
        pause = match WallTime::now().after(pause).receive(|cx| activity.poll_recv(cx)) {
            Ok(()) => FIRST_PAUSE,
            Err(RecvTimeoutError::Timeout) => pause.saturating_mul(8),
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        for service in services {
            // An empty endpoint answers with text. A dead daemon is reported by the driver.
            let next = || fetch(minreq::get(format!("{INTERFACE}/endpoint?{service}"))).ok();
            while let Some(Ok((bundle, _))) = next().map(|bytes| Bundle::decode(&bytes.into())) {
                let id =
                    BundleId::of(&bundle.primary, bundle.payload.len() as u64, &bundle.payload);
                reporter.delivered(&bundle.payload, Some(id));
            }
        }
    }
}

impl Adapter for Dtnd {
    fn epoch_needs(&self) -> EpochNeeds {
        EpochNeeds::default()
    }

    fn begin(&mut self, _: Clock) -> Result<(), Error> {
        Ok(())
    }

    fn send(&mut self, request: &Request<'_>) -> Result<(), Error> {
        let lifetime = request.lifetime_ms();
        let url = format!("{INTERFACE}/send?dst={}&lifetime={lifetime}ms", request.destination());
        fetch(minreq::post(url).with_body(request.payload())).map(drop)
    }

    /// That of an HTTP connection, on a busy host.
    fn overhead(&self) -> Duration {
        Duration::from_millis(50)
    }

    fn link_changed(&mut self, neighbour: &Node, open: bool) -> Result<(), Error> {
        let Some(link) = self.site.scenario.link(self.site.node, neighbour.id) else {
            return Ok(());
        };
        let (scheme, port) = (link.protocol.name(), link.protocol.port());
        let peer = format!("{scheme}://{}:{port}/{}", neighbour.address, neighbour.id);
        let change = if open { "add" } else { "del" };
        fetch(minreq::get(format!("{INTERFACE}/peers/{change}?p={peer}&p_t=STATIC"))).map(drop)
    }

    fn daemons(&mut self) -> &mut [Daemon] {
        &mut self.daemon
    }
}
