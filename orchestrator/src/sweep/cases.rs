//! Crossing a sweep's factors and seeds, and checking every combination before any is run.

use std::collections::BTreeSet;
use std::path::PathBuf;

use lightlag_plan::{Bytes, Problem};
use lightlag_scenario::ClockKind;
use lightlag_scenario::{Loaded, Options, Scenario};

use super::definition::{Definition, Level, Mode};
use crate::input::{self, Severity, show_problems};
use crate::simulate::check_commands;

const WARNINGS_SHOWN: usize = 20;

/// One level of every factor.
#[derive(Debug)]
pub struct Combination {
    /// An index into each factor's levels.
    pub levels: Vec<usize>,
    /// Safe as a file name. It changes with anything that could change the results, so a result
    /// under this name never needs to be computed again.
    pub name: String,
}

#[derive(Debug)]
pub struct Case {
    pub combination: usize,
    pub seed: u64,
    pub name: String,
}

#[derive(Debug)]
pub struct Study {
    pub definition: Definition,
    /// The last factor changes fastest.
    pub combinations: Vec<Combination>,
    /// By combination, then by seed.
    pub cases: Vec<Case>,
    /// What the most demanding case needs.
    pub memory: Bytes,
    pub cores: usize,
    /// The sweep's file, and those that its scenarios are read from.
    pub sources: BTreeSet<PathBuf>,
}

impl Study {
    pub fn prepare(definition: Definition, strict: bool) -> Result<Self, Vec<Problem>> {
        let mut study = Self {
            sources: [definition.file.clone()].into(),
            definition,
            combinations: Vec::new(),
            cases: Vec::new(),
            memory: Bytes::ZERO,
            cores: 1,
        };
        let mut shown = Vec::new();
        for levels in crossed(&study.definition) {
            let Loaded { scenario, warnings } = study.load(&levels, strict)?;
            for warning in warnings {
                if shown.len() < WARNINGS_SHOWN && !shown.contains(&warning) {
                    shown.push(warning);
                }
            }
            study.sources.extend(scenario.sources.paths().map(PathBuf::from));
            study.add(levels, &scenario);
        }
        show_problems(&shown, Severity::Warning);
        Ok(study)
    }

    pub fn levels<'a>(&'a self, indexes: &'a [usize]) -> impl Iterator<Item = &'a Level> {
        self.definition.factors.iter().zip(indexes).map(|(factor, index)| &factor.levels[*index])
    }

    /// `table=one-route, load=5`.
    pub fn describe(&self, indexes: &[usize]) -> String {
        let pairs = self.definition.factors.iter().zip(self.levels(indexes));
        let parts: Vec<_> =
            pairs.map(|(factor, level)| format!("{}={}", factor.name, level.label)).collect();
        parts.join(", ")
    }

    pub fn describe_case(&self, case: &Case) -> String {
        let settings = self.describe(&self.combinations[case.combination].levels);
        format!("{settings}{}seed {}", if settings.is_empty() { "" } else { ", " }, case.seed)
    }

    pub fn load(&self, levels: &[usize], strict: bool) -> Result<Loaded, Vec<Problem>> {
        let varied = self.levels(levels).flat_map(|level| &level.overrides);
        let overrides = self.definition.overrides.iter().chain(varied).cloned().collect();
        let check = |loaded: Loaded| match self.definition.mode {
            Mode::Simulate => lightlag_sim::check(&loaded.scenario)
                .map_err(|error| Problem::new(error.to_string()))
                .and_then(|()| check_commands(&loaded.scenario))
                .map(|()| loaded)
                .map_err(|problem| vec![problem.remedy("use `mode: run`")]),
            Mode::Run { .. } => Ok(loaded),
        };
        let loaded = input::load(&self.definition.scenario, &Options { overrides, strict });
        loaded.and_then(check).map_err(|mut problems| {
            let cause = match self.describe(levels) {
                settings if settings.is_empty() => "the sweep's scenario is not valid".to_owned(),
                settings => format!("the scenario is not valid with {settings}"),
            };
            problems.push(Problem::new(cause).in_file(&self.definition.file));
            problems
        })
    }

    fn add(&mut self, levels: Vec<usize>, scenario: &Scenario) {
        let (memory, cores) = match self.definition.mode {
            Mode::Simulate => (scenario.memory().simulation, 1),
            // A virtual clock keeps its run on one core, and waits if that is busy.
            Mode::Run { .. } if scenario.clock == ClockKind::Virtual => {
                (scenario.memory().needed(), 1)
            }
            // One core for the links and one for the rest, and more as the nodes' share grows.
            Mode::Run { .. } => (scenario.memory().needed(), 2 + scenario.nodes.len() / 16),
        };
        (self.memory, self.cores) = (self.memory.max(memory), self.cores.max(cores));

        let engine = match &self.definition.mode {
            Mode::Simulate => "simulated",
            Mode::Run { engine } => engine,
        };
        let events = if self.definition.keeps_events { "events" } else { "" };
        let labels: Vec<_> = self.levels(&levels).map(|level| level.label.as_str()).collect();
        let version = env!("CARGO_PKG_VERSION");
        let digest =
            fingerprint(&[version, engine, events, &labels.join("\n"), &scenario.to_yaml()]);
        let name = format!("{}-{digest:016x}", slug(&labels.join(" "), "case"));

        let own_seed = [scenario.seed];
        let seeds =
            if self.definition.seeds.is_empty() { &own_seed[..] } else { &self.definition.seeds };
        let combination = self.combinations.len();
        self.cases.extend(seeds.iter().map(|&seed| Case {
            combination,
            seed,
            name: format!("{name}-seed{seed}"),
        }));
        self.combinations.push(Combination { levels, name });
    }
}

fn crossed(definition: &Definition) -> Vec<Vec<usize>> {
    definition.factors.iter().fold(vec![Vec::new()], |so_far, factor| {
        let extend = |start: &Vec<usize>| {
            (0..factor.levels.len())
                .map(|level| [&start[..], &[level]].concat())
                .collect::<Vec<_>>()
        };
        so_far.iter().flat_map(extend).collect()
    })
}

/// What is left of `text` that is safe in a path and in a shell.
pub fn slug(text: &str, fallback: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("-");
    if joined.is_empty() { fallback.to_owned() } else { joined.chars().take(60).collect() }
}

/// FNV-1a. The standard library's hash may change between releases of Rust.
fn fingerprint(parts: &[&str]) -> u64 {
    let bytes = parts.iter().flat_map(|part| part.bytes().chain([0]));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
