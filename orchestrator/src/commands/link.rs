//! `lightlag link`.

use crate::control::{Answer, Request, RunArgs};
use crate::exit::{self, Outcome};

const EXAMPLES: &str = "\
Examples:
  lightlag link cut sat gs-fast
  lightlag link restore sat gs-fast
  lightlag link cut sat gs-fast --run results/first";

/// Cut or restore a link of a live run
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Cut both directions; what is in flight still arrives
    Cut(Ends),
    /// Give a link that was cut back to its schedule
    Restore(Ends),
}

#[derive(clap::Args)]
struct Ends {
    /// The node at one end, by name or number
    a: String,
    /// The node at the other end
    b: String,
}

pub fn execute(args: Args) -> Outcome {
    let (cut, Ends { a, b }) = match args.action {
        Action::Cut(ends) => (true, ends),
        Action::Restore(ends) => (false, ends),
    };
    let request = Request::Link { between: [a.clone(), b.clone()], cut };
    let Answer::Link { changed, at_s } = args.run.ask(&request)? else {
        return Err(RunArgs::mismatch());
    };
    let state = match (changed, cut) {
        (true, true) => format!("was cut at {at_s:.3} s"),
        (true, false) => format!("was restored at {at_s:.3} s"),
        (false, true) => "is cut already".to_owned(),
        (false, false) => "is not cut".to_owned(),
    };
    exit::print(format_args!("the link between {a} and {b} {state}\n"))
}
