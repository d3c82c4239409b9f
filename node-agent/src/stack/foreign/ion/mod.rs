//! ION, NASA JPL's stack: configured by its administration programs, and run as a dozen daemons.

mod config;
mod library;
mod memory;
mod plan;
mod sender;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use lightlag_event::Priority;
use lightlag_plan::{HostError, NodeId, OrCannot, Problem};
use lightlag_scenario::{Node, Scenario};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use self::config::Config;
use self::plan::WholeSecondPlan;
use self::sender::{Order, Sender};
use super::program::{self, Daemon};
use super::{Adapter, Error, Registration, Reporter, Request, Started, files, inbox};
use crate::clock::Clock;
use crate::isolation::bind;
use crate::stack::{EpochNeeds, Site};

/// The node's folder again, by a path that fits ION's buffers of 256 bytes.
const HOME: &str = "/run/ion";
const LOG: &str = "ion.log";
/// With this variable set, ION would look for its nodes in a list shared with the host.
const NODE_LIST: &str = "ION_NODE_LIST_DIR";
/// The limit that most hosts give it.
const OPEN_FILES: u64 = 1024;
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
    sender: Option<Sender>,
    /// The neighbours over TCPCL whose link has not opened yet.
    undialled: BTreeSet<NodeId>,
}

/// Read from the program's file. Even to print its version, ionadmin would attach to the host's
/// shared memory, and so to any ION that runs there.
fn version(programs: &Path) -> Result<String, HostError> {
    version_in(&programs.join("ionadmin"))
}

fn version_in(file: &Path) -> Result<String, HostError> {
    let program = fs::read(file).or_cannot(format_args!("read {}", file.display()))?;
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
    command.env_remove(NODE_LIST).current_dir(HOME);
    // ION closes every descriptor below this limit, one by one, whenever it starts a daemon.
    let limit_files = || {
        let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE)?;
        Ok(setrlimit(Resource::RLIMIT_NOFILE, soft.min(OPEN_FILES), hard)?)
    };
    // SAFETY: both calls are plain system calls.
    unsafe { command.pre_exec(limit_files) };
    command
}

fn start(site: &Site, node: &Node, programs: &Path, reporter: Reporter) -> Started {
    let plan = WholeSecondPlan::of(&site.scenario);
    let (config, programs) = (Config::new(site, node, plan.contact_count()), programs.to_owned());
    let (undialled, daemons) = (config::dialled_late(site).collect(), Vec::new());
    let mut ion =
        Running { site: site.clone(), programs, plan, config, daemons, sender: None, undialled };
    ion.bring_up(reporter).inspect_err(|_| ion.show_log())?;
    Ok(Box::new(ion))
}

impl Running {
    fn bring_up(&mut self, reporter: Reporter) -> Result<(), Error> {
        fs::create_dir_all(HOME).or_cannot(format_args!("create {HOME}"))?;
        bind(&self.site.folder, Path::new(HOME)).or_cannot(format_args!("mount {HOME}"))?;
        if !self.undialled.is_empty() {
            // A contact may end while ION dials. It then gives up in 15 s, and not in two minutes.
            let _ = fs::write("/proc/sys/net/ipv4/tcp_syn_retries", "3");
        }
        files::write(&self.site, config::PARAMETERS, &self.config.parameters)?;
        for script in &self.config.scripts {
            self.administer(script.program, &script.file, &script.text)?;
        }
        self.daemons =
            program::wait_for("ION's daemons did not all start", || Ok(self.find_daemons()))?;
        if self
            .site
            .scenario
            .flows
            .iter()
            .any(|flow| flow.batches().any(|(bundle, ..)| bundle.from == self.site.node))
        {
            self.sender = Sender::start(&self.programs, Path::new(HOME))?;
        }

        // Each receiver numbers its files from 1, so each needs a folder of its own.
        let inbox_of = |service: &u32| Path::new(HOME).join("inbox").join(service.to_string());
        inbox::watch(self.config.receiving.iter().map(inbox_of).collect(), reporter)?;
        for service in &self.config.receiving {
            let mut receiver = command(&self.programs, "bprecvfile");
            receiver.arg(format!("ipn:{}.{service}", self.site.node));
            receiver.current_dir(inbox_of(service));
            self.daemons.push(Daemon::spawn("bprecvfile", &mut receiver)?);
        }
        Ok(())
    }

    /// The daemons leave their parents, so they are looked for among the node's processes.
    fn find_daemons(&self) -> Option<Vec<Daemon>> {
        let mut missing = self.config.daemons.clone();
        let is_expected = |daemon: &Daemon| {
            let program = daemon.name().split(' ').next();
            let place = missing.iter().position(|&name| Some(name) == program);
            place.map(|place| missing.swap_remove(place)).is_some()
        };
        let found = Daemon::running().filter(is_expected).collect();
        missing.is_empty().then_some(found)
    }

    /// For an ION without shared libraries. The program says that it failed only in the log.
    fn send_by_program(&self, order: &Order) -> Result<bool, Error> {
        let before = fs::metadata(self.site.folder.join(LOG)).map_or(0, |log| log.len());
        let printed = self.run("bpsendfile", &order.each_ref().map(String::as_str))?;
        Ok(printed.contains("Stopping") && !self.log_from(before).contains("bpsendfile can't"))
    }

    fn log_from(&self, offset: u64) -> String {
        let mut text = Vec::new();
        // What cannot be read is left out.
        let _ = File::open(self.site.folder.join(LOG)).and_then(|mut log| {
            log.seek(SeekFrom::Start(offset))?;
            log.read_to_end(&mut text)
        });
        String::from_utf8_lossy(&text).into_owned()
    }

    /// Runs one of ION's programs and returns what it printed. Its exit status means nothing.
    fn run(&self, name: &str, args: &[&str]) -> Result<String, Error> {
        // Daemons inherit the output of the program that starts them, so a pipe would never close.
        let file = format!("{name}.out");
        let mut program = command(&self.programs, name);
        program.args(args);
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
        // Three of its daemons in turn look at the plan once a second.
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
        let order = [source, request.destination(), file, service, lifetime];
        let is_sent = match &mut self.sender {
            Some(sender) => sender.send(&order)?,
            None => self.send_by_program(&order)?,
        };
        if is_sent { Ok(()) } else { Err(Error::Refused("ION did not take a payload".into())) }
    }

    /// That of a file and a message, or of a process that attaches to ION, on a busy host.
    fn overhead(&self) -> Duration {
        Duration::from_millis(if self.sender.is_some() { 20 } else { 500 })
    }

    fn awaits_link(&self, neighbour: &Node) -> bool {
        self.undialled.contains(&neighbour.id)
    }

    fn link_changed(&mut self, neighbour: &Node, open: bool) -> Result<(), Error> {
        if !open || !self.undialled.remove(&neighbour.id) {
            return Ok(());
        }
        let file = format!("dial-{}.bprc", neighbour.id);
        self.administer("bpadmin", &file, &config::dial(neighbour))
    }

    fn daemons(&mut self) -> &mut [Daemon] {
        &mut self.daemons
    }

    /// ION says why it failed only in its own log.
    fn show_log(&self) {
        let log = self.log_from(0);
        let lines: Vec<_> = log.lines().collect();
        for line in &lines[lines.len().saturating_sub(10)..] {
            eprintln!("{LOG}: {line}");
        }
    }
}
