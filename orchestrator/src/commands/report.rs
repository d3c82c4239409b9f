//! `lightlag report`.

use std::path::PathBuf;

use crate::exit::{self, Outcome};
use crate::results;

const EXAMPLES: &str = "\
Examples:
  lightlag report results/leo-relay-20260131-120000

It exits 0 once the results are written, whatever the run's outcome was.";

/// Rebuild a run's results from its events, even if it was killed
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The results folder
    #[arg(value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
}

pub fn execute(Args { folder }: Args) -> Outcome {
    let summary = results::rebuild(&folder)?;
    exit::print(format_args!("{summary}Results: {}\n", folder.display()))
}
