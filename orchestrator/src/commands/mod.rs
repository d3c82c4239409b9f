//! One module for each subcommand: its arguments, and what it does with them.

pub mod application;
pub mod check;
pub mod compare;
pub mod completions;
pub mod doctor;
pub mod examples;
pub mod exec;
pub mod explain;
pub mod inspect;
pub mod link;
pub mod plan;
pub mod report;
pub mod routes;
pub mod run;
pub mod schema;
pub mod simulate;
pub mod status;
pub mod sweep;

use std::path::PathBuf;

use crate::Options;

#[derive(clap::Args)]
struct OutArgs {
    /// Folder for the results [default: a new one under ./results]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results of an earlier run in that folder
    #[arg(long, requires = "out")]
    force: bool,
    /// Do not write report.html
    #[arg(long)]
    no_report: bool,
}

impl From<OutArgs> for Options {
    fn from(OutArgs { out, force, no_report }: OutArgs) -> Self {
        Self { out, force, no_report, foreground: true, ..Self::default() }
    }
}
