//! `lightlag examples`.

use lightlag_plan::Problem;
use lightlag_plan::grid::Grid;

use crate::exit::{Outcome, print};
use crate::input::{EXAMPLES, Example};

const USES: &str = "\
Examples:
  lightlag examples                        list them
  lightlag examples mars-relay > my.yaml   a scenario to start from
  lightlag run mars-relay                  any command takes an example's name";

/// List the built-in scenarios, or print one
#[derive(clap::Args)]
#[command(after_help = USES)]
pub struct Args {
    /// The example to print
    name: Option<String>,
}

pub fn execute(args: Args) -> Outcome {
    let Some(name) = args.name else {
        return print(Grid::new("").rows(EXAMPLES.iter().map(|it| [it.name, it.summary()])));
    };
    let unknown = Problem::new(format!("there is no example `{name}`"));
    print(Example::named(&name).ok_or_else(|| unknown.remedy(Example::advice(&name)))?.yaml)
}
