//! The sweep file.

mod factor;
mod overrides;

use std::path::{Path, PathBuf};
use std::time::Duration;

use lightlag_plan::text::quoted;
use lightlag_plan::{Problem, suggest_or_list};
use lightlag_scenario::{Document, Field, Override};

pub use self::factor::{Factor, Level};
use super::metric;
use crate::input::Example;

const KEYS: [&str; 12] = [
    "name", "scenario", "mode", "engine", "set", "vary", "seeds", "metrics", "plot", "events",
    "timeout", "sbatch",
];
const MAX_CASES: usize = 100_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Mode {
    Simulate,
    Run { engine: String },
}

#[derive(Debug)]
pub struct Definition {
    pub file: PathBuf,
    pub name: String,
    pub scenario: PathBuf,
    pub mode: Mode,
    /// For every case, before the factors' own.
    pub overrides: Vec<Override>,
    pub factors: Vec<Factor>,
    /// Empty if every case keeps the scenario's.
    pub seeds: Vec<u64>,
    /// What the report shows.
    pub metrics: Vec<String>,
    /// The factors along a plot's axis and in its legend, by index.
    pub axis: Option<usize>,
    pub series: Option<usize>,
    pub keeps_events: bool,
    pub timeout: Option<Duration>,
    pub sbatch: Vec<String>,
}

impl Definition {
    pub fn read(file: &Path) -> Result<Self, Vec<Problem>> {
        let document = Document::read(file).map_err(|problem| vec![problem])?;
        document.fields(|root| Self::of(root, file))
    }

    fn of(root: Field, file: &Path) -> Option<Self> {
        let Some(scenario) = root.get("scenario") else {
            let remedy = "a sweep file names a `scenario`, and lists what to `vary`";
            return root.fail(Problem::new("this is not a sweep").remedy(remedy).in_file(file));
        };
        let folder = file.parent().unwrap_or(Path::new(""));
        let factors =
            |vary: Field| vary.map()?.entries().map(|it| factor::read(vary, it, folder)).collect();
        let factors: Vec<_> = root.map_of(&KEYS)?.get("vary").map_or(Some(Vec::new()), factors)?;
        let (axis, series) = plot(root.read("plot", |it| it.map_of(&["x", "series"])), &factors)?;
        let seeds = root.read("seeds", seeds).unwrap_or_default();
        let sizes = factors.iter().map(|factor| factor.levels.len());
        if sizes.fold(seeds.len().max(1), usize::saturating_mul) > MAX_CASES {
            return root.fail(too_many_cases().in_file(file));
        }
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let timeout = root.read("timeout", Field::positive_span);
        Some(Self {
            file: file.to_owned(),
            name: root.read("name", Field::line).unwrap_or_else(|| stem.into_owned()),
            scenario: file_or_example(scenario.line()?, folder),
            mode: mode(root)?,
            overrides: root.read("set", |it| overrides::read_all(it, folder)).unwrap_or_default(),
            factors,
            seeds,
            metrics: root.read("metrics", metrics).unwrap_or_else(metric::defaults),
            axis,
            series,
            keeps_events: root.read("events", Field::flag).unwrap_or_default(),
            timeout: timeout.map(|span| Duration::from_nanos(span.nanos().unsigned_abs())),
            sbatch: root.read("sbatch", |it| it.each(Field::line)).unwrap_or_default(),
        })
    }

    /// Adds the command line's overrides, which may not undo what the sweep varies.
    pub fn also_set(&mut self, overrides: Vec<Override>) -> Result<(), Problem> {
        let path = |change: &Override| change.to_string().split('=').next().map(str::to_owned);
        let levels = self.factors.iter().flat_map(|factor| &factor.levels);
        let varied: Vec<_> = levels.flat_map(|level| &level.overrides).map(path).collect();
        let is_varied = |change: &&Override| {
            varied.contains(&path(change))
                || (!self.seeds.is_empty() && path(change).as_deref() == Some("seed"))
        };
        if let Some(change) = overrides.iter().find(is_varied) {
            let cause =
                format!("--set {} fixes what the sweep varies", quoted(&change.to_string()));
            return Err(Problem::new(cause).remedy("change the list in the sweep file"));
        }
        self.overrides.extend(overrides);
        Ok(())
    }
}

fn too_many_cases() -> Problem {
    Problem::new("the sweep has more than the limit of 100,000 cases").remedy("split it")
}

fn file_or_example(name: String, folder: &Path) -> PathBuf {
    let beside = folder.join(&name);
    if Example::named(&name).is_some() && !beside.is_file() { name.into() } else { beside }
}

fn mode(root: Field) -> Option<Mode> {
    let is_real = root
        .get("mode")
        .map_or(Some(false), |it| it.word(&[("simulate", false), ("run", true)]))?;
    let engine = match root.get("engine") {
        Some(engine) if !is_real => {
            return engine.fail(Problem::new("an engine needs `mode: run`"));
        }
        Some(engine) => engine.word(&[("user", "user"), ("kernel", "kernel")])?,
        None => "user",
    };
    Some(if is_real { Mode::Run { engine: engine.to_owned() } } else { Mode::Simulate })
}

/// A count, which means 1 up to it, or a list.
fn seeds(field: Field) -> Option<Vec<u64>> {
    let texts = field.each(|seed| Some(factor::label(&seed.to_json())))?;
    let numbers: Option<Vec<u64>> = texts.iter().map(|text| text.parse().ok()).collect();
    match numbers.as_deref() {
        Some([_, ..]) if field.to_json().is_array() => field.distinct(&texts).and(numbers),
        Some(&[count]) if count > MAX_CASES as u64 => field.fail(too_many_cases()),
        Some(&[count]) if count > 0 => Some((1..=count).collect()),
        _ => {
            field.fail(Problem::new("`seeds` takes a count, as in 10, or a list, as in [4, 5, 6]"))
        }
    }
}

fn metrics(field: Field) -> Option<Vec<String>> {
    let names = field.each(|name| name.parse(metric::check).and_then(|()| name.line()))?;
    field.distinct(&names).and(Some(names))
}

/// By default the axis is the last factor that has numbers for values, and the series the first other.
fn plot(plot: Option<Field>, factors: &[Factor]) -> Option<(Option<usize>, Option<usize>)> {
    let names: Vec<_> = factors.iter().map(|factor| factor.name.as_str()).collect();
    let index = |name: &str| {
        let unknown = Problem::new(format!("unknown entry of `vary` {}", quoted(name)));
        names
            .iter()
            .position(|it| *it == name)
            .ok_or_else(|| unknown.remedy(suggest_or_list(name, &names)))
    };
    let [axis, series] = ["x", "series"].map(|key| plot?.get(key)?.parse(index));
    if axis.is_some() && axis == series {
        return plot?.fail(Problem::new("`x` and `series` must differ"));
    }
    let free = || (0..factors.len()).filter(|index| Some(*index) != series);
    let numeric = free().rfind(|index| factors[*index].numbers().is_some());
    let axis = axis.or(numeric).or_else(|| free().next());
    Some((axis, series.or_else(|| (0..factors.len()).find(|index| Some(*index) != axis))))
}
