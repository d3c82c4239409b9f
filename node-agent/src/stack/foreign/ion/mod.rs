//! ION, NASA JPL's stack: configured by its administration programs, and run as a dozen daemons.

mod config;
mod plan;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use lightlag_event::Priority;
use lightlag_plan::{HostError, OrCannot, Problem};
use lightlag_scenario::{Node, Scenario};

use self::config::Config;
use self::plan::WholeSecondPlan;
use super::program::{self, Daemon};
use super::{Adapter, Error, Registration, Reporter, Request, Started, files, inbox};
use crate::clock::Clock;
use crate::stack::{EpochNeeds, Site};

const LOG: &str = "ion.log";
/// The signs of failure in what an administration program prints.
const COMPLAINTS: [&str; 3] = ["Syntax error", "Invalid command", "at line "];
/// ION reads a lifetime into a C `int`, and adds it to a 32-bit time.
const LONGEST_LIFETIME_S: u64 = 100_000_000;

pub const ADAPTER: Registration = Registration { stack: "ion", start, version, warnings };

struct Running {
    site: Site,
    programs: PathBuf,
    plan: WholeSecondPlan,
    config: Config,
    daemons: Vec<Daemon>,
}

/// Read from the program's file. Even to print its version, ionadmin would attach to the host's
/// shared memory, and so to any ION that runs there.
fn version(programs: &Path) -> Result<String, HostError> {
    let file = programs.join("ionadmin");
    let program = fs::read(&file).or_cannot(format_args!("read {}", file.display()))?;
    let mut texts = program.split(|&byte| byte == 0).filter_map(|text| str::from_utf8(text).ok());
    let is_version =
        |text: &&str| text.starts_with("ION-") && text.contains('.') && !text.contains([' ', '/']);
    Ok(texts.find(is_version).unwrap_or("unknown").to_owned())
}

fn warnings(scenario: &Scenario) -> Vec<Problem> {
    let runs_ion = |id| scenario.node(id).is_some_and(|node| node.stack.name() == ADAPTER.stack);
    let mut warnings = WholeSecondPlan::of(scenario).warnings(scenario);
    if scenario.links.iter().any(|link| link.discovered && runs_ion(link.from)) {
        warnings.push(Problem::new(
            "ION is told only planned contacts, so it will not use its discovered links",
        ));
    }
    warnings
}

/// ION's programs start one another by name.
fn command(programs: &Path, name: &str) -> Command {
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::iter::once(programs.to_owned()).chain(std::env::split_paths(&inherited));
    let mut command = Command::new(programs.join(name));
    command.env("PATH", std::env::join_paths(folders).unwrap_or_else(|_| inherited.clone()));
    // With this set, ION would look for its nodes in a list shared with the host.
    command.env_remove("ION_NODE_LIST_DIR");
    command
}

fn start(site: &Site, _: &Node, programs: &Path, reporter: Reporter) -> Started {
    let plan = WholeSecondPlan::of(&site.scenario);
    let (config, programs) = (Config::new(site, plan.contact_count()), programs.to_owned());
    let mut ion = Running { site: site.clone(), programs, plan, config, daemons: Vec::new() };
    ion.bring_up(reporter).inspect_err(|_| ion.show_log())?;
    Ok(Box::new(ion))
}

impl Running {
    fn bring_up(&mut self, reporter: Reporter) -> Result<(), Error> {
        files::write(&self.site, config::PARAMETERS, &self.config.parameters)?;
        for script in &self.config.scripts {
            self.administer(script.program, script.file, &script.text)?;
        }
        // The daemons leave their parents, so they are looked for among the node's processes.
        self.daemons = program::wait_for("ION's daemons did not all start", || {
            Ok(self.config.daemons.iter().copied().map(Daemon::find).collect())
        })?;

        // Each receiver numbers its files from 1, so each needs a folder of its own.
        let Site { folder, node, .. } = &self.site;
        let inbox_of = |service: &u32| folder.join("inbox").join(service.to_string());
        inbox::watch(self.config.receiving.iter().map(inbox_of).collect(), reporter)?;
        for service in &self.config.receiving {
            let mut receiver = command(&self.programs, "bprecvfile");
            receiver.arg(format!("ipn:{node}.{service}")).current_dir(inbox_of(service));
            self.daemons.push(Daemon::spawn("bprecvfile", &mut receiver)?);
        }
        Ok(())
    }

    /// Runs one of ION's programs and returns what it printed. Its exit status means nothing.
    fn run(&self, name: &str, args: &[&str]) -> Result<String, Error> {
        // Daemons inherit the output of the program that starts them, so a pipe would never close.
        let file = format!("{name}.out");
        let mut program = command(&self.programs, name);
        program.args(args).current_dir(&self.site.folder);
        program::status(name, program.stdout(files::create(&self.site, &file)?))?;
        let printed =
            fs::read(self.site.folder.join(&file)).or_cannot(format_args!("read {file}"))?;
        Ok(String::from_utf8_lossy(&printed).into_owned())
    }

    fn administer(&self, program: &str, file: &str, script: &str) -> Result<(), Error> {
        files::write(&self.site, file, script)?;
        let printed = self.run(program, &[file])?;
        match printed.lines().find(|line| COMPLAINTS.iter().any(|sign| line.contains(sign))) {
            Some(line) => Err(Error::Refused(format!("{program} failed on {file}: {line}"))),
            None => Ok(()),
        }
    }
}

impl Adapter for Running {
    fn epoch_needs(&self) -> EpochNeeds {
        // Its clock daemon looks at the plan once a second, and a TCPCL handshake takes two.
        let loading = Duration::from_millis(self.plan.contact_count() as u64);
        EpochNeeds { lead: Duration::from_secs(3) + loading, whole_second: true }
    }

    fn begin(&mut self, clock: Clock) -> Result<(), Error> {
        let plan = self.plan.script(clock.epoch_unix.as_secs());
        let script = plan + &config::remove_placeholders(&self.site);
        self.administer("ionadmin", "contacts.ionrc", &script)
    }

    fn send(&mut self, request: &Request<'_>) -> Result<(), Error> {
        // ION's paths are short, so it gets the one from the working folder.
        let file = files::write_payload(&self.site, request)?;
        let source =
            format!("ipn:{}.{}", self.site.node, self.config.sending_service(request.flow));
        let priority =
            Priority::ALL.iter().position(|&priority| priority == request.submission.priority);
        let (custody, critical) = (u8::from(request.flow.custody), u8::from(request.flow.critical));
        let service = format!("{custody}.{}.0.0.{critical}", priority.unwrap_or(1));
        let lifetime = (request.lifetime.as_secs_f64().round() as u64)
            .clamp(1, LONGEST_LIFETIME_S)
            .to_string();
        let printed =
            self.run("bpsendfile", &[&source, &request.destination(), &file, &service, &lifetime])?;
        let is_sent = printed.contains("Stopping bpsendfile");
        if is_sent { Ok(()) } else { Err(Error::Refused("bpsendfile failed".into())) }
    }

    /// That of a process which attaches to ION's shared memory, on a busy host.
    fn overhead(&self) -> Duration {
        Duration::from_millis(500)
    }

    fn link_changed(&mut self, _: &Node, _: bool) -> Result<(), Error> {
        Ok(())
    }

    fn daemons(&mut self) -> &mut [Daemon] {
        &mut self.daemons
    }

    /// ION says why it failed only in its own log.
    fn show_log(&self) {
        let log = fs::read(self.site.folder.join(LOG)).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let lines: Vec<_> = log.lines().collect();
        for line in &lines[lines.len().saturating_sub(10)..] {
            eprintln!("{LOG}: {line}");
        }
    }
}
