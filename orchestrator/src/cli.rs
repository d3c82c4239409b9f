//! The command line.

use std::ffi::OsString;

use clap::{Parser, Subcommand};
use lightlag_node_agent::launcher;
use lightlag_plan::OrCannot;

use crate::exit::{Exit, Outcome};
use crate::input::{Severity, has_colour, show_problems};
use crate::{commands, logging};

const EXAMPLES: &str = "\
Examples:
  lightlag run leo-relay                  real bundles through four nodes
  lightlag examples leo-relay > my.yaml   a scenario to start from
  lightlag simulate my.yaml --set defaults.router=cgr

Exit status:
  0 passed   1 an expectation failed   2 bad input   3 the host or testbed failed   130 interrupted";

/// A testbed for space delay-tolerant networks
#[derive(Parser)]
#[command(name = "lightlag", bin_name = "lightlag", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log what happens to a run's nodes; twice, also to its links
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 100)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    Run(commands::run::Args),
    Simulate(commands::simulate::Args),
    Check(commands::check::Args),
    Routes(commands::routes::Args),
    Plan(commands::plan::Args),
    Inspect(commands::inspect::Args),
    Status(commands::status::Args),
    Exec(commands::exec::Args),
    Send(commands::application::send::Args),
    Recv(commands::application::recv::Args),
    Link(commands::link::Args),
    Report(commands::report::Args),
    Explain(commands::explain::Args),
    Compare(commands::compare::Args),
    Sweep(commands::sweep::Args),
    Examples(commands::examples::Args),
    Schema(commands::schema::Args),
    Completions(commands::completions::Args),
    Doctor(commands::doctor::Args),
    /// Start a run's nodes. Only `run` calls this
    #[command(hide = true)]
    Agent,
    /// Run the scenario on standard input. Only the library calls this
    #[command(hide = true)]
    RunForParent,
}

/// Does what the `lightlag` program does with `arguments`, of which the first is its name.
///
/// It takes over the process: it prints, catches signals, and may exit.
pub fn command_line(arguments: impl IntoIterator<Item: Into<OsString> + Clone>) -> Exit {
    let cli = Cli::parse_from(arguments);
    // The nodes inherit the launcher's log, and write it to files.
    logging::start(cli.verbose, !matches!(cli.command, Command::Agent) && has_colour());
    execute(cli.command).unwrap_or_else(|failure| {
        show_problems(&failure.problems, Severity::Error);
        failure.exit
    })
}

fn execute(command: Command) -> Outcome {
    match command {
        Command::Run(args) => commands::run::execute(args),
        Command::Simulate(args) => commands::simulate::execute(args),
        Command::Check(args) => commands::check::execute(args),
        Command::Routes(args) => commands::routes::execute(args),
        Command::Plan(args) => commands::plan::execute(args),
        Command::Inspect(args) => commands::inspect::execute(args),
        Command::Status(args) => commands::status::execute(args),
        Command::Exec(args) => commands::exec::execute(args),
        Command::Send(args) => commands::application::send::execute(args),
        Command::Recv(args) => commands::application::recv::execute(args),
        Command::Link(args) => commands::link::execute(args),
        Command::Report(args) => commands::report::execute(args),
        Command::Explain(args) => commands::explain::execute(args),
        Command::Compare(args) => commands::compare::execute(args),
        Command::Sweep(args) => commands::sweep::execute(args),
        Command::Examples(args) => commands::examples::execute(args),
        Command::Schema(args) => commands::schema::execute(args),
        Command::Completions(args) => commands::completions::execute(args),
        Command::Doctor(args) => commands::doctor::execute(args),
        Command::Agent => Ok(launcher::serve().or_cannot("start nodes").map(|()| Exit::Success)?),
        Command::RunForParent => crate::run::run_for_parent(),
    }
}
