//! `lightlag compare`.

use std::path::{Path, PathBuf};

use lightlag_ledger::{Baseline, Comparison, Tolerances};
use lightlag_plan::{Problem, Span, quantity, text};

use crate::exit::{self, Exit, Failure, Outcome};
use crate::results::SUMMARY;

const EXAMPLES: &str = "\
Examples:
  lightlag compare results/before results/after
  lightlag compare baseline.json out --latency 20% --paths 0% --markdown

It exits 1 on a regression, and 3 if the new run is invalid or was cut short.";

/// Show what changed since a baseline run, and fail on a regression
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The earlier results: a folder, or just its summary.json
    #[arg(value_name = "BASELINE")]
    baseline: PathBuf,
    /// The new results
    #[arg(value_name = "DIR")]
    results: PathBuf,
    /// Print Markdown, for a pull request or a job summary
    #[arg(long)]
    markdown: bool,
    #[command(flatten)]
    tolerances: ToleranceArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Tolerances")]
struct ToleranceArgs {
    /// The fall in the share delivered
    #[arg(long, value_name = "SHARE", default_value = "0%", value_parser = quantity::share)]
    delivery: f64,
    /// The rise in mean, median or 95th-percentile latency
    #[arg(long, value_name = "SHARE", default_value = "10%", value_parser = rise)]
    latency: f64,
    /// A rise in latency that is always tolerated [default: the runs' own timing slack]
    #[arg(long, value_name = "TIME", value_parser = quantity::span)]
    latency_floor: Option<Span>,
    /// The share of a flow's bundles that may change path
    #[arg(long, value_name = "SHARE", default_value = "100%", value_parser = quantity::share)]
    paths: f64,
    /// The further unexcused findings of each kind
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    findings: u64,
}

pub fn execute(args: Args) -> Outcome {
    let (before, after) = (read(&args.baseline)?, read(&args.results)?);
    if let Some(outcome) = before.unsound_outcome() {
        return Err(unsound(&args.baseline, outcome)
            .remedy("take a baseline from a whole run")
            .into());
    }
    if let Some(outcome) = after.unsound_outcome() {
        return Err(Failure::testbed(unsound(&args.results, outcome).remedy("run it again")));
    }

    let ToleranceArgs { delivery, latency, latency_floor, paths, findings } = args.tolerances;
    let latency_floor = latency_floor.unwrap_or(before.timing_slack().max(after.timing_slack()));
    let tolerances = Tolerances { delivery, latency, latency_floor, paths, findings };
    let comparison = Comparison::new(&before, &after, tolerances);
    exit::print(if args.markdown { comparison.markdown() } else { comparison.to_string() })?;
    Ok(if comparison.regressions() == 0 { Exit::Success } else { Exit::Unmet })
}

fn read(given: &Path) -> Result<Baseline, Problem> {
    let path = if given.is_dir() { given.join(SUMMARY) } else { given.to_owned() };
    if given.is_dir() && !path.exists() {
        return Err(Problem::new(format!("{} has no {SUMMARY}", given.display()))
            .remedy("give a run's results folder; `lightlag report` rebuilds a killed run's"));
    }
    Baseline::from_json(&text::read(&path)?).map_err(|problem| problem.in_file(&path))
}

fn unsound(path: &Path, outcome: &str) -> Problem {
    let cause = format!("the run's outcome is {outcome:?}, so it says nothing about the routing");
    Problem::new(cause).in_file(path)
}

/// Unlike a share of bundles, a rise may be more than 100%.
fn rise(text: &str) -> Result<f64, Problem> {
    match text.trim().strip_suffix('%') {
        Some(percent) => Ok(quantity::number(percent.trim())? / 100.0),
        None => quantity::share(text),
    }
}
