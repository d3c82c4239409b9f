//! `lightlag completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::cli::Cli;
use crate::exit::{Outcome, print};

const USES: &str = "\
Examples:
  lightlag completions bash > ~/.local/share/bash-completion/completions/lightlag
  lightlag completions zsh  > ~/.zfunc/_lightlag
  lightlag completions fish > ~/.config/fish/completions/lightlag.fish";

/// Print a script that completes lightlag's commands and options in a shell
#[derive(clap::Args)]
#[command(after_help = USES)]
pub struct Args {
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub fn execute(args: Args) -> Outcome {
    // The generators offer hidden commands too, so they are given only the others.
    let whole = Cli::command();
    let visible = whole.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut command = clap::Command::new("lightlag")
        .version(env!("CARGO_PKG_VERSION"))
        .args(whole.get_arguments())
        .subcommands(visible);
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "lightlag", &mut script);
    print(String::from_utf8_lossy(&script))
}
