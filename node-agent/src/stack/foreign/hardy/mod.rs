//! Hardy: a bundle agent, and two kinds of helper that reach it over gRPC.
//!
//! `hardy-tvr` adds and withdraws routes by a timetable. A route opens no connection, and only
//! `hardy-tcpclv4-server` dials, once, as it starts. So those are started and ended with the links.

mod application;
mod config;
mod grpc;
mod protobuf;
mod sessions;

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use lightlag_plan::text::quoted;
use lightlag_plan::{HostError, NodeId, OrCannot, Problem};
use lightlag_scenario::{Node, Scenario};
use serde_json::Value;

use self::application::Applications;
use self::sessions::Role;
use super::next_hops::{self, NextHop};
use super::program::{self, Daemon};
use super::{Adapter, Error, Registration, Reporter, Request, Started, files, meeting, neighbours};
use crate::clock::Clock;
use crate::stack::{EpochNeeds, Site};

const AGENT: &str = "hardy-bpa-server";
const SCHEDULER: &str = "hardy-tvr";
const LAYER: &str = "hardy-tcpclv4-server";
/// After this line in its log, the scheduler runs on with no routes.
const BAD_SCHEDULE: &str = "Failed to load contact plan";

pub const ADAPTER: Registration = Registration { stack: "hardy", start, version, warnings };

struct Running {
    site: Site,
    node: Node,
    programs: PathBuf,
    reporter: Reporter,
    routes: Vec<NextHop>,
    applications: Applications,
    daemons: Vec<Daemon>,
    /// For each neighbour.
    roles: BTreeMap<NodeId, Vec<Role>>,
    /// The neighbours whose links are open.
    open: BTreeSet<NodeId>,
    /// The role of each of the last of the daemons.
    layers: Vec<Role>,
    /// How many of those have been started.
    started: u64,
}

fn version(programs: &Path) -> Result<String, HostError> {
    program::version(&programs.join(AGENT))
}

fn warnings(scenario: &Scenario) -> Vec<Problem> {
    let dtn7 = meeting(scenario, [ADAPTER.stack, "dtn7"]).map(|[hardy, dtn7]| {
        Problem::new(format!(
            "Hardy 0.2.0 drops the bundles of dtn7-rs 0.21.0, which have no CRC, and rejects its acknowledgements, so {} and {} may lose or repeat bundles",
            quoted(&hardy.name), quoted(&dtn7.name)
        ))
    });
    let is_both =
        |it: &&Node| it.stack.name() == ADAPTER.stack && it.persist && it.storage.is_some();
    let storage = scenario.nodes.iter().find(is_both).map(|node| {
        let cause = format!(
            "Hardy's store on disk has no limit, so {} is not given its `storage`",
            quoted(&node.name)
        );
        Problem::new(cause).remedy("leave out `persist` or `storage`")
    });
    dtn7.into_iter().chain(storage).collect()
}

/// Writes `config` to `file`, for the program that the command starts.
fn command(site: &Site, program: PathBuf, file: &str, config: &Value) -> Result<Command, Error> {
    files::write(site, file, format!("{config:#}\n"))?;
    let mut command = Command::new(program);
    command.args(["--config", file]).current_dir(&site.folder);
    // The user's filter is for our log, and its own goes to a file.
    command.env_remove("RUST_LOG").env("NO_COLOR", "1");
    Ok(command)
}

fn start(site: &Site, node: &Node, programs: &Path, reporter: Reporter) -> Started {
    let mut command = command(site, programs.join(AGENT), "bpa.json", &config::agent(node))?;
    command.args((node.persist && site.restarts > 0).then_some("--recover-store"));
    let mut agent = Daemon::spawn(AGENT, &mut command)?;
    let stream = program::dial(&mut agent, config::AGENT_PORT)?;
    let applications = Applications::register(site, stream, &reporter);
    let roles = |(it, _): (&Node, _)| (it.id, sessions::roles(&site.scenario, node, it));
    let mut hardy = Running {
        applications: applications.or_else(|error| agent.check().and(Err(error)))?,
        site: site.clone(),
        node: node.clone(),
        programs: programs.to_owned(),
        reporter,
        routes: next_hops::timetable(&site.scenario, node),
        daemons: vec![agent],
        roles: neighbours(site).map(roles).collect(),
        open: BTreeSet::new(),
        layers: Vec::new(),
        started: 0,
    };
    // A neighbour that is refused dials again only after 5 s, so listeners run between contacts too.
    for role in hardy.roles.values().flatten().copied().collect::<BTreeSet<_>>() {
        if let Role::Listener { port } = role {
            hardy.start_layer(role)?;
            hardy.daemons.last_mut().map(|listener| program::dial(listener, port)).transpose()?;
        }
    }
    Ok(Box::new(hardy))
}

impl Running {
    /// Unless it runs already.
    fn start_layer(&mut self, role: Role) -> Result<(), Error> {
        if self.layers.contains(&role) {
            return Ok(());
        }
        self.started += 1;
        let file = match role {
            Role::Dialler { to, .. } => format!("tcpclv4-to-{to}.json"),
            Role::Listener { port } => format!("tcpclv4-on-{port}.json"),
        };
        let config = config::layer(&self.site.scenario, &self.node, role, self.started);
        let mut command = command(&self.site, self.programs.join(LAYER), &file, &config)?;
        self.daemons.push(Daemon::spawn(&format!("{LAYER} of {file}"), &mut command)?);
        self.layers.push(role);
        Ok(())
    }

    /// The agent then forgets its neighbours, and routes their bundles afresh.
    fn end_layer(&mut self, role: Role) -> Result<(), Error> {
        let Some(index) = self.layers.iter().position(|it| *it == role) else { return Ok(()) };
        let mut layer = self.daemons.remove(self.daemons.len() - self.layers.len() + index);
        self.layers.remove(index);
        layer.check()?;
        let ended = layer.child.map(|mut child| child.kill().and_then(|()| child.wait()));
        Ok(ended.transpose().map(drop).or_cannot(format_args!("stop {LAYER}"))?)
    }
}

impl Adapter for Running {
    fn epoch_needs(&self) -> EpochNeeds {
        let loading = Duration::from_micros(500) * self.routes.len() as u32;
        EpochNeeds { lead: Duration::from_millis(500) + loading, whole_second: false }
    }

    fn begin(&mut self, clock: Clock) -> Result<(), Error> {
        files::write(
            &self.site,
            config::SCHEDULE_FILE,
            config::schedule(&self.node, &self.routes, &clock),
        )?;
        let (program, config) = (self.programs.join(SCHEDULER), config::scheduler(&self.node));
        let mut command = command(&self.site, program, "tvr.json", &config)?;
        let mut scheduler = Daemon::spawn(SCHEDULER, command.stdout(Stdio::piped()))?;
        let log = scheduler.child.as_mut().and_then(|child| child.stdout.take());
        self.daemons.insert(0, scheduler);
        self.reporter.clone().spawn("log", move |_| {
            let lines = log.into_iter().flat_map(|log| BufReader::new(log).split(b'\n'));
            for line in lines.map_while(Result::ok) {
                let line = String::from_utf8_lossy(&line);
                eprintln!("{line}");
                if line.contains(BAD_SCHEDULE) {
                    return Err(Error::Refused(format!(
                        "{SCHEDULER} cannot read {}",
                        config::SCHEDULE_FILE
                    )));
                }
            }
            Ok(())
        })
    }

    fn send(&mut self, request: &Request<'_>) -> Result<(), Error> {
        self.applications.send(&self.site, request)
    }

    /// That of starting a process, or of a call on a connection that is open.
    fn overhead(&self) -> Duration {
        Duration::from_millis(5)
    }

    fn link_changed(&mut self, neighbour: &Node, open: bool) -> Result<(), Error> {
        let roles = self.roles.get(&neighbour.id).cloned().unwrap_or_default();
        if open {
            self.open.insert(neighbour.id);
            return roles.into_iter().try_for_each(|role| self.start_layer(role));
        }
        self.open.remove(&neighbour.id);
        for role in roles {
            if self.open.iter().filter_map(|it| self.roles.get(it)).all(|it| !it.contains(&role)) {
                self.end_layer(role)?;
                if matches!(role, Role::Listener { .. }) {
                    self.start_layer(role)?;
                }
            }
        }
        Ok(())
    }

    fn daemons(&mut self) -> &mut [Daemon] {
        &mut self.daemons
    }
}
