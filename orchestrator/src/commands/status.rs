//! `lightlag status`.

use crate::control::{Answer, Request, RunArgs};
use crate::exit::{self, Outcome};

const EXAMPLES: &str = "\
Examples:
  lightlag status
  watch -n 1 lightlag status
  lightlag status --run results/first --json | jq .bundles";

/// Show a live run's clock, open contacts and queues
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Print every node and link, as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    run: RunArgs,
}

pub fn execute(args: Args) -> Outcome {
    let Answer::Status(status) = args.run.ask(&Request::Status)? else {
        return Err(RunArgs::mismatch());
    };
    match args.json {
        true => exit::print(format_args!("{:#}\n", serde_json::json!(status))),
        false => exit::print(status),
    }
}
