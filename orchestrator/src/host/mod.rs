//! What a run needs of its host. `run` and `doctor` make the same checks.

mod privileges;
mod resources;
mod virtual_clock;

use std::fs::{self, File};
use std::io::{self, ErrorKind};

use lightlag_node_agent::stack::foreign;
use lightlag_plan::Problem;
use lightlag_scenario::{ClockKind, Scenario};
use nix::sched::{CloneFlags, unshare};

pub use self::privileges::{Privilege, gain_privileges, try_namespaces};
pub use self::resources::{available_memory, raise_descriptor_limit};
pub use self::virtual_clock::{
    UNREACHABLE_REMEDY, check_programs, find_program, try_virtual_clock,
};
use crate::engine;
use crate::exit::Failure;
use crate::input::{Severity, show_problems};

const TUN: &str = "/dev/net/tun";

/// Makes this process able to run `scenario`, or says why it cannot be. Call it before any thread starts.
pub fn prepare(scenario: &Scenario, engine: engine::Kind) -> Result<(), Failure> {
    let is_virtual = scenario.clock == ClockKind::Virtual;
    if is_virtual && engine == engine::Kind::Kernel {
        let cause = "the kernel engine keeps the host's time, so it cannot have a virtual clock";
        return Err(Problem::new(cause).remedy("use `--engine user`, or `--clock wall`").into());
    }
    foreign::check(scenario)?;
    check_programs(scenario)?;
    if let Some(available) = available_memory() {
        show_problems(resources::fit(scenario, available)?.as_slice(), Severity::Warning);
    }
    // A network namespace and a socket for each node, and a few for the results.
    let descriptors = engine.descriptors(scenario) + 2 * scenario.nodes.len() + 64;
    // The timekeeper keeps four open for each thread, of which a node has at least two.
    let descriptors = descriptors + if is_virtual { 8 * scenario.nodes.len() } else { 0 };
    raise_descriptor_limit(descriptors as u64).map_err(Failure::testbed)?;
    let privilege = gain_privileges().map_err(Failure::testbed)?;
    try_namespaces(privilege).map_err(Failure::testbed)?;
    if is_virtual {
        try_virtual_clock().map_err(Failure::testbed)?;
    }
    match engine {
        engine::Kind::User => try_tun(),
        engine::Kind::Kernel => try_kernel_engine(),
    }
    .map_err(Failure::testbed)
}

pub fn try_kernel_engine() -> Result<(), Problem> {
    let attempt = || {
        unshare(CloneFlags::CLONE_NEWNET)?;
        Ok(engine::probe_kernel())
    };
    on_own_thread(attempt)
        .map_err(|error| Problem::new(format!("cannot make a network namespace: {error}")))?
}

pub fn try_tun() -> Result<(), Problem> {
    let Err(error) = File::options().read(true).write(true).open(TUN) else { return Ok(()) };
    let remedy = if error.raw_os_error() == Some(libc::EACCES) {
        "run `sudo chmod 666 /dev/net/tun`, which is the mode that most systems give it"
    } else if error.kind() == ErrorKind::PermissionDenied {
        "give the container the device: `docker run --device /dev/net/tun`"
    } else {
        "run `sudo modprobe tun`, or give a container `--device /dev/net/tun`"
    };
    Err(Problem::new(format!("cannot open {TUN}: {error}")).remedy(remedy))
}

/// Does `work` on a new thread, so that the caller stays out of any namespace that it enters.
pub fn on_own_thread<T: Send>(work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, work)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The value of a line such as `MemAvailable: 12 kB` in a file of `/proc`.
fn field(file: &str, name: &str) -> Option<String> {
    let text = fs::read_to_string(file).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'))?;
    rest.split_whitespace().next().map(str::to_owned)
}

/// A file that holds one number, such as a sysctl.
fn number(file: impl AsRef<std::path::Path>) -> Option<u64> {
    fs::read_to_string(file).ok()?.trim().parse().ok()
}
