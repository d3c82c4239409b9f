//! `lightlag doctor`.

use lightlag_node_agent::stack::foreign;
use lightlag_plan::Problem;
use lightlag_plan::grid::Grid;
use lightlag_plan::quantity::rough_size;

use crate::exit::{self, Exit, Outcome};
use crate::host::{self, Privilege};

const EXAMPLES: &str = "\
Examples:
  lightlag doctor
  lightlag doctor && lightlag run leo-relay

The exit status is 3 if `lightlag run` cannot work here. What is optional does not change it.";

/// Enough for the examples.
const FEW_DESCRIPTORS: u64 = 256;
/// Those of a node with four neighbours.
const DESCRIPTORS_PER_NODE: u64 = 7;

/// Check that this host can run scenarios, and say how to mend it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {}

type Check = (&'static str, Result<String, Problem>);

pub fn execute(_: Args) -> Outcome {
    let privilege = host::gain_privileges();
    let privilege =
        privilege.and_then(|privilege| host::try_namespaces(privilege).map(|()| privilege));
    let netem = match privilege {
        Ok(_) => host::try_kernel_engine().map(|()| "`--engine kernel` can be used".to_owned()),
        Err(_) => Err(Problem::new("it cannot be tried without namespaces")),
    };
    let needed = [
        ("namespaces", privilege.map(describe)),
        ("/dev/net/tun", host::try_tun().map(|()| "can be opened".to_owned())),
        ("file descriptors", host::raise_descriptor_limit(FEW_DESCRIPTORS).map(room)),
    ];
    let memory = host::available_memory().map(|free| format!("{} available", rough_size(free)));
    let memory = memory.ok_or_else(|| Problem::new("the host does not say how much it has"));
    let clock = host::try_virtual_clock().map(|()| "`--clock virtual` can be used".to_owned());
    let mut optional = vec![("memory", memory), ("virtual clock", clock), ("netem", netem)];
    optional.extend(foreign::installed());

    let is_fit = needed.iter().all(|(_, outcome)| outcome.is_ok());
    let verdict = match is_fit {
        true => "This host can run scenarios.",
        false => "`lightlag run` cannot work here yet. `lightlag simulate` needs none of this.",
    };
    let rows = rows(&needed, "FAILED").chain(rows(&optional, "absent"));
    exit::print(format_args!("{}\n{verdict}\n", Grid::new("").rows(rows)))?;
    Ok(if is_fit { Exit::Success } else { Exit::Testbed })
}

fn describe(privilege: Privilege) -> String {
    match privilege {
        Privilege::Root => "can be made, as root",
        Privilege::UserNamespace => "can be made, in a user namespace",
    }
    .to_owned()
}

fn room(limit: u64) -> String {
    format!("{limit}, enough for about {} nodes", limit / DESCRIPTORS_PER_NODE)
}

fn rows<'a>(checks: &'a [Check], lack: &'a str) -> impl Iterator<Item = [&'a str; 3]> {
    checks.iter().flat_map(move |(name, outcome)| match outcome {
        Ok(found) => vec![["ok", name, found]],
        Err(Problem { cause, remedy: None, .. }) => vec![[lack, name, cause]],
        Err(Problem { cause, remedy: Some(it), .. }) => vec![[lack, name, cause], ["", "", it]],
    })
}
