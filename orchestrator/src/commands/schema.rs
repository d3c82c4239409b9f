//! `lightlag schema`.

use crate::exit::{Outcome, print};

const USES: &str = "\
Example:
  lightlag schema > lightlag.schema.json
Then begin a scenario with this line, and an editor with a YAML language server completes its keys:
  # yaml-language-server: $schema=lightlag.schema.json";

/// Print the JSON Schema of a scenario, for editors
#[derive(clap::Args)]
#[command(after_help = USES)]
pub struct Args {}

pub fn execute(_: Args) -> Outcome {
    print(format_args!("{:#}\n", lightlag_scenario::json_schema()))
}
