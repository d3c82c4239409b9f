//! Any stack, through shell commands that the scenario gives.

use std::process::Command;
use std::time::Duration;

use lightlag_scenario::{Node, StackCommand};
use serde_json::json;

use super::program::{self, Daemon};
use super::{
    Adapter, Error, Reporter, Request, Started, description, files, inbox, neighbours, wall_plan,
};
use crate::clock::Clock;
use crate::environment;
use crate::stack::{EpochNeeds, Site};

const NODE_FILE: &str = "node.json";
const PLAN_FILE: &str = "plan.json";
const EPOCH_FILE: &str = "epoch";
const INBOX: &str = "inbox";

struct Hooked {
    site: Site,
    hooks: StackCommand,
    clock: Option<Clock>,
    daemons: Vec<Daemon>,
}

pub fn start(site: &Site, node: &Node, hooks: &StackCommand, reporter: Reporter) -> Started {
    let mut stack =
        Hooked { site: site.clone(), hooks: hooks.clone(), clock: None, daemons: Vec::new() };
    files::write(site, NODE_FILE, format!("{:#}\n", description::node(site, node)))?;
    files::write(site, PLAN_FILE, format!("{:#}\n", json!(wall_plan::contacts(&site.scenario))))?;
    inbox::watch(vec![site.folder.join(INBOX)], reporter)?;

    stack.daemons.push(Daemon::spawn("the stack's `command`", &mut stack.hook(&hooks.command))?);
    if let Some(ready) = &hooks.ready {
        program::wait_for("the stack's `ready` hook did not succeed", || {
            stack.daemons[0].check()?;
            Ok(program::status("the `ready` hook", &mut stack.hook(ready))?.success().then_some(()))
        })?;
    }
    if let Some(receive) = &hooks.receive {
        stack.daemons.push(Daemon::spawn("the `receive` hook", &mut stack.hook(receive))?);
    }
    Ok(Box::new(stack))
}

impl Hooked {
    /// Values reach a hook only through its environment, so that they stay text.
    fn hook(&self, line: &str) -> Command {
        let addresses =
            neighbours(&self.site).map(|(node, _)| format!("{}={}", node.id, node.address));
        let mut command = environment::shell(line);
        let node = self.site.scenario.node(self.site.node);
        command
            .envs(
                node.into_iter().flat_map(|node| environment::of_stack(&self.site.scenario, node)),
            )
            .envs(self.clock.iter().flat_map(environment::of_clock))
            .env("LIGHTLAG_NEIGHBOURS", addresses.collect::<Vec<_>>().join(" "))
            .env("LIGHTLAG_NODE_FILE", self.site.folder.join(NODE_FILE))
            .env("LIGHTLAG_PLAN_FILE", self.site.folder.join(PLAN_FILE))
            .env("LIGHTLAG_EPOCH_FILE", self.site.folder.join(EPOCH_FILE))
            .env("LIGHTLAG_INBOX", self.site.folder.join(INBOX));
        command
    }
}

impl Adapter for Hooked {
    fn epoch_needs(&self) -> EpochNeeds {
        let lead = if self.hooks.begin.is_some() { 1000 } else { 100 };
        EpochNeeds { lead: Duration::from_millis(lead), whole_second: self.hooks.begin.is_some() }
    }

    fn begin(&mut self, clock: Clock) -> Result<(), Error> {
        self.clock = Some(clock);
        let epoch = clock.epoch_unix;
        files::write(
            &self.site,
            EPOCH_FILE,
            format!("{}.{:09}\n", epoch.as_secs(), epoch.subsec_nanos()),
        )?;
        let Some(line) = &self.hooks.begin else { return Ok(()) };
        program::run("the `begin` hook", &mut self.hook(line))
    }

    fn send(&mut self, request: &Request<'_>) -> Result<(), Error> {
        let Some(line) = &self.hooks.send else {
            return Err(Error::Refused("the stack has no `send` hook".into()));
        };
        let mut hook = self.hook(line);
        hook.env(
            "LIGHTLAG_PAYLOAD",
            self.site.folder.join(files::write_payload(&self.site, request)?),
        )
        .env("LIGHTLAG_SOURCE", request.source(&self.site))
        .env("LIGHTLAG_DESTINATION", request.destination())
        .env("LIGHTLAG_LIFETIME_MS", request.lifetime_ms().to_string())
        .env("LIGHTLAG_PRIORITY", request.submission.priority.name())
        .env("LIGHTLAG_CUSTODY", request.flow.custody.to_string())
        .env("LIGHTLAG_CRITICAL", request.flow.critical.to_string());
        program::run("the `send` hook", &mut hook)
    }

    /// That of starting a shell.
    fn overhead(&self) -> Duration {
        Duration::from_millis(2)
    }

    fn link_changed(&mut self, neighbour: &Node, open: bool) -> Result<(), Error> {
        let Some(line) = &self.hooks.contact else { return Ok(()) };
        let mut hook = self.hook(line);
        hook.env("LIGHTLAG_PEER", &neighbour.name)
            .env("LIGHTLAG_PEER_ID", neighbour.id.to_string())
            .env("LIGHTLAG_PEER_ADDRESS", neighbour.address.to_string())
            .env("LIGHTLAG_LINK", if open { "up" } else { "down" });
        program::run("the `contact` hook", &mut hook)
    }

    fn daemons(&mut self) -> &mut [Daemon] {
        &mut self.daemons
    }
}
