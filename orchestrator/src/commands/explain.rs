//! `lightlag explain`.

use std::path::PathBuf;

use lightlag_event::{FlowId, Label};
use lightlag_plan::{Problem, suggest_or_list};
use lightlag_scenario::Scenario;

use crate::exit::{self, Outcome};
use crate::results;

const EXAMPLES: &str = "\
Examples:
  lightlag simulate leo-relay --out results/leo
  lightlag explain results/leo images 7
  lightlag explain results/mine 'ipn:1.5>ipn:3.5' 1     an application's bundle";

/// Tell where one bundle's time went, and what was found of it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The results folder
    #[arg(value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
    /// The flow's name, as in bundles.csv
    flow: String,
    /// The bundle's number in its flow, from 1
    seq: u64,
}

pub fn execute(Args { folder, flow, seq }: Args) -> Outcome {
    let (_, results) = results::read(&folder)?;
    let label = find(results.scenario(), &flow, seq)?;
    let explanation = results.explain(label).ok_or_else(|| {
        Problem::new(format!("the run ended before {flow} #{seq} was due"))
            .remedy("choose a bundle that bundles.csv lists")
    })?;
    exit::print(explanation)
}

fn find(scenario: &Scenario, name: &str, seq: u64) -> Result<Label, Problem> {
    let names: Vec<_> = scenario.flows.iter().map(|flow| flow.name.as_str()).collect();
    let Some(position) = names.iter().position(|known| *known == name) else {
        let problem = Problem::new(format!("the run has no flow `{name}`"));
        return Err(match names[..] {
            [] => problem.remedy("it has no traffic at all"),
            _ => problem.remedy(suggest_or_list(name, &names)),
        });
    };
    let count = scenario.flows[position].count();
    if !(1..=count).contains(&seq) {
        let problem = Problem::new(format!("the flow `{name}` has no bundle {seq}"));
        return Err(problem.remedy(format!("its {count} bundles are numbered from 1")));
    }
    Ok(Label { flow: FlowId(position as u32), seq })
}
