//! `lightlag simulate`.

use lightlag_plan::Problem;

use super::OutArgs;
use crate::Options;
use crate::exit::Outcome;
use crate::input::{ScenarioArgs, Severity, show_problems};

const USES: &str = "\
Examples:
  lightlag simulate leo-relay
  lightlag simulate my.yaml --set defaults.router=cgr --out results/cgr";

/// Run a scenario's built-in nodes in virtual time, with no privileges
#[derive(clap::Args)]
#[command(after_help = USES)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[command(flatten)]
    out: OutArgs,
    /// Do not write events.jsonl, which takes most of a large simulation's time and disk
    #[arg(long)]
    no_events: bool,
}

pub fn execute(args: Args) -> Outcome {
    let scenario = args.scenario.load()?;
    if !scenario.commands.is_empty() && crate::simulate::check_commands(&scenario).is_ok() {
        let problem = Problem::new("the scenario's commands are not run in a simulation");
        show_problems(&[problem.remedy("use `lightlag run` if they matter")], Severity::Warning);
    }
    let options = Options { no_events: args.no_events, ..args.out.into() };
    Ok(crate::simulate(scenario, &options)?.exit)
}
