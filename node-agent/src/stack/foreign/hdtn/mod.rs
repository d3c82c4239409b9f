//! HDTN, NASA Glenn's stack, as one process.
//!
//! It has no application interface: an application is a small bundle agent that reaches it over a
//! convergence layer, and the adapter is one.

mod application;
mod config;
mod ducts;
mod plan;

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use lightlag_plan::text::quoted;
use lightlag_plan::{Contact, HostError, OrCannot, Problem};
use lightlag_scenario::{LayerVersion, Node, Scenario};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::stat::Mode;

use self::application::Sender;
use super::program::{self, Daemon};
use super::{Adapter, Error, Registration, Reporter, Request, Started, files, meeting};
use crate::clock::Clock;
use crate::stack::{EpochNeeds, Site};

const DAEMON: &str = "hdtn-one-process";
const CONFIG_FILE: &str = "hdtn.json";
/// A copy of the plan, for the user to read.
const PLAN_FILE: &str = "contacts.json";
/// The daemon reads its plan once, as the last step of its start, which is before the epoch is
/// known. From a pipe, it waits for the plan; that it has opened the pipe shows that it is ready.
const PLAN_PIPE: &str = "/run/hdtn-contacts.json";
/// It numbers the LTP senders on one port in three bits, and keeps one number.
const LTP_NEIGHBOURS: usize = 7;

pub const ADAPTER: Registration = Registration { stack: "hdtn", start, version, warnings };

struct Running {
    site: Site,
    plan: Vec<plan::Contact>,
    /// Until the plan has been written.
    plan_pipe: Option<File>,
    sender: Sender,
    daemon: [Daemon; 1],
}

/// It has no option for its version, but begins its log with it.
fn version(programs: &Path) -> Result<String, HostError> {
    let daemon = programs.join(DAEMON);
    let output = Command::new(&daemon).arg("--help").stdin(Stdio::null()).output();
    let output = output.or_cannot(format_args!("run {}", daemon.display()))?;
    let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let version =
        log.split_once("HDTN version").and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(version.unwrap_or("unknown").to_owned())
}

fn nodes(scenario: &Scenario) -> impl Iterator<Item = &Node> {
    scenario.nodes.iter().filter(|node| node.stack.name() == ADAPTER.stack)
}

/// The first thing about each node that HDTN cannot be configured for.
pub fn refusals(scenario: &Scenario) -> Vec<Problem> {
    let bundles = || scenario.flows.iter().flat_map(|flow| flow.batches());
    let refusal = |node: &Node| {
        let links = scenario.links_from(node.id).iter();
        let count =
            |layer| links.clone().filter(|link| scenario.layer(link) == Some(layer)).count();
        let (fault, remedy) = if count(LayerVersion::Tcpcl3) > 0 && count(LayerVersion::Tcpcl4) > 0
        {
            (
                "listens for one version of TCPCL on a port, and its neighbours speak both 3 and 4"
                    .to_owned(),
                "give the links of one version another `protocol`, such as ltp or stcp",
            )
        } else if count(LayerVersion::Ltp) > LTP_NEIGHBOURS {
            (
                format!("has at most {LTP_NEIGHBOURS} LTP neighbours on a port"),
                "give its other links another `protocol`",
            )
        } else if !node.endpoints.is_empty() && bundles().any(|(it, ..)| it.to == node.id) {
            (
                "gives all of a node's bundles to one application, so no flow can end beside `endpoints`".to_owned(),
                "let the flow end at another node",
            )
        } else {
            let last = scenario.nodes.last().filter(|last| i32::try_from(last.id.0).is_err())?;
            (
                format!("cannot have node number {} in its plan", last.id),
                "number the nodes below 2,147,483,648",
            )
        };
        Some(
            Problem::new(format!("node {} runs HDTN, which {fault}", quoted(&node.name)))
                .remedy(remedy),
        )
    };
    nodes(scenario).filter_map(refusal).take(20).collect()
}

fn warnings(scenario: &Scenario) -> Vec<Problem> {
    let ion = meeting(scenario, [ADAPTER.stack, "ion"]).map(|[hdtn, ion]| {
        let cause = format!(
            "ION 4.1.3 finds a bad CRC in the previous-node block that HDTN 1.3.1 adds, so {} may discard what {} sends it",
            quoted(&ion.name), quoted(&hdtn.name)
        );
        Problem::new(cause).remedy("put a built-in node between them")
    });
    let is_discovered =
        |node: &Node| scenario.links_from(node.id).iter().any(|link| link.discovered);
    let discovered = nodes(scenario).any(is_discovered).then(|| {
        Problem::new("HDTN is told only planned contacts, so it will not use its discovered links")
    });
    [plan::warning(scenario), ion, discovered].into_iter().flatten().collect()
}

/// HDTN dials from its start, whatever the plan says, so by the time of a contact the kernel's
/// back-off could have grown to a minute. These settings are the node's own.
fn keep_dialling_brisk(site: &Site) {
    let contacts = site.scenario.actual.contacts.iter().filter(|it| it.from == site.node);
    let is_dialled = |it: &&Contact| {
        site.scenario.link(it.from, it.to).is_some_and(|it| it.protocol.is_stream())
    };
    let Some(light) = contacts.filter(is_dialled).map(|it| it.delay).max() else { return };
    let round_trip_s = 2.0 * light.secs_f64() / site.scenario.time_scale;
    // An attempt lasts 2^(retries + 1) - 1 seconds, and must outlast a handshake.
    let retries = (2.0 * round_trip_s + 1.0).log2().ceil().clamp(2.0, 127.0);
    // A kernel before 6.5 lacks the second. Without them HDTN is only later.
    for (setting, value) in [("tcp_syn_retries", retries), ("tcp_syn_linear_timeouts", 127.0)] {
        let _ = fs::write(format!("/proc/sys/net/ipv4/{setting}"), value.to_string());
    }
}

fn start(site: &Site, node: &Node, programs: &Path, reporter: Reporter) -> Started {
    files::write(site, CONFIG_FILE, format!("{:#}\n", config::daemon(site, node)))?;
    keep_dialling_brisk(site);
    nix::unistd::mkfifo(PLAN_PIPE, Mode::S_IRWXU).or_cannot(format_args!("create {PLAN_PIPE}"))?;
    let mut command = Command::new(programs.join(DAEMON));
    command.args(["--hdtn-config-file", CONFIG_FILE, "--contact-plan-file", PLAN_PIPE]);
    let mut daemon =
        Daemon::spawn(DAEMON, command.arg("--use-unix-timestamp").current_dir(&site.folder))?;
    let plan_pipe = program::wait_for("HDTN did not ask for its contact plan", || {
        daemon.check()?;
        Ok(File::options().write(true).custom_flags(libc::O_NONBLOCK).open(PLAN_PIPE).ok())
    })?;
    fcntl(&plan_pipe, FcntlArg::F_SETFL(OFlag::empty()))
        .or_cannot("set up the pipe for HDTN's plan")?;
    let sender = application::connect(site, &mut daemon, reporter)?;
    let (plan, plan_pipe) = (plan::contacts(&site.scenario), Some(plan_pipe));
    Ok(Box::new(Running { site: site.clone(), plan, plan_pipe, sender, daemon: [daemon] }))
}

impl Adapter for Running {
    fn epoch_needs(&self) -> EpochNeeds {
        let loading = Duration::from_micros(500) * self.plan.len() as u32;
        EpochNeeds { lead: Duration::from_secs(1) + loading, whole_second: true }
    }

    fn begin(&mut self, clock: Clock) -> Result<(), Error> {
        let text = format!("{:#}\n", plan::file(&self.plan, &clock));
        files::write(&self.site, PLAN_FILE, &text)?;
        let written =
            self.plan_pipe.take().map_or(Ok(()), |mut pipe| pipe.write_all(text.as_bytes()));
        Ok(written.or_cannot("give HDTN its plan")?)
    }

    fn send(&mut self, request: &Request<'_>) -> Result<(), Error> {
        self.sender.send(&self.site, request)
    }

    /// That of making a bundle and writing it to a socket.
    fn overhead(&self) -> Duration {
        Duration::from_millis(2)
    }

    fn link_changed(&mut self, _: &Node, _: bool) -> Result<(), Error> {
        Ok(())
    }

    fn daemons(&mut self) -> &mut [Daemon] {
        &mut self.daemon
    }
}
