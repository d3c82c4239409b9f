//! `manifest.json`: what made the results, and on which host.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use lightlag_ledger::Ledger;
use lightlag_node_agent::clock;
use lightlag_plan::Problem;
use lightlag_scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::engine;

const FORMAT: u32 = 1;
const TOOL: &str = "lightlag";

/// How a scenario is about to be run.
pub enum Mode {
    /// With the version of each foreign stack in use, by the stack's name.
    Run(BTreeMap<String, String>),
    Simulate,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Manifest {
    pub format: u32,
    pub tool: String,
    pub version: String,
    pub scenario: String,
    pub mode: String,
    pub seed: u64,
    pub time_scale: f64,
    /// `due`. Without it, a bundle that was handed over in time counts from that hand-over.
    pub latency_from: Option<String>,
    pub kernel: Option<String>,
    pub engine: Option<String>,
    pub stacks: BTreeMap<String, String>,
    pub cpus: usize,
    pub started: String,
    pub command: Vec<String>,
    /// Wall seconds until every node was ready.
    pub bring_up_s: Option<f64>,
}

/// The host's date and time in UTC.
pub fn date(format: &str) -> String {
    let now = jiff::Timestamp::from_second(clock::host::unix_time().as_secs() as i64);
    now.unwrap_or_default().strftime(format).to_string()
}

impl Manifest {
    pub fn new(scenario: &Scenario, mode: Mode, engine: engine::Kind) -> Self {
        let version = env!("CARGO_PKG_VERSION").to_owned();
        let (mode, engine, mut stacks) = match mode {
            Mode::Run(stacks) => ("run", Some(engine.name().to_owned()), stacks),
            Mode::Simulate => ("simulate", None, BTreeMap::new()),
        };
        if scenario.nodes.iter().any(|node| node.stack.profile().is_builtin()) {
            stacks.insert("builtin".to_owned(), version.clone());
        }
        let host = nix::sys::utsname::uname().ok();
        Self {
            format: FORMAT,
            tool: TOOL.to_owned(),
            version,
            scenario: scenario.name.clone(),
            mode: mode.to_owned(),
            seed: scenario.seed,
            time_scale: scenario.time_scale,
            latency_from: Some("due".to_owned()),
            kernel: host.map(|host| host.release().to_string_lossy().into_owned()),
            engine,
            stacks,
            cpus: std::thread::available_parallelism().map_or(1, usize::from),
            started: date("%Y-%m-%dT%H:%M:%SZ"),
            command: std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect(),
            bring_up_s: None,
        }
    }

    /// A ledger that judges times as this kind of run keeps them.
    pub fn ledger(&self, scenario: Arc<Scenario>) -> Ledger {
        let mut ledger = Ledger::new(scenario);
        if self.latency_from.is_none() {
            ledger = ledger.forgiving_prompt_handovers();
        }
        if self.mode == "run" { ledger.in_real_time() } else { ledger }
    }

    pub fn read(folder: &Path) -> Result<Self, Problem> {
        let path = folder.join(super::MANIFEST);
        let not_results = |why: &dyn std::fmt::Display| {
            Problem::new(format!("{} is not a results folder: {why}", folder.display()))
                .remedy("give the folder that `lightlag run` or `lightlag simulate` wrote")
        };
        if !path.is_file() {
            return Err(not_results(&format_args!("it has no {}", super::MANIFEST)));
        }
        let manifest: Self = serde_json::from_str(&lightlag_plan::text::read(&path)?)
            .map_err(|error| not_results(&format_args!("{}: {error}", super::MANIFEST)))?;
        if manifest.tool != TOOL {
            return Err(not_results(&format_args!("its {} is another tool's", super::MANIFEST)));
        }
        Ok(manifest)
    }
}
