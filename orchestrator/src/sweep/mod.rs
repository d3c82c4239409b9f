//! Sweeps: a scenario crossed with lists of settings and seeds.

mod attempt;
mod cases;
mod definition;
mod folder;
mod local;
mod metric;
mod queue;
mod report;
mod results;
mod slurm;
mod statistics;

use lightlag_plan::OrCannot;

pub use self::cases::Study;
pub use self::definition::Definition;
pub use self::folder::Folder;
use self::queue::Queue;
pub use self::results::Results;
pub use self::slurm::work_on_task;
use crate::exit::Failure;
use crate::testbed::Interrupts;

/// Where cases run.
pub enum Venue {
    Local,
    /// With more arguments for `sbatch`.
    Slurm(Vec<String>),
}

pub struct Settings {
    pub venue: Venue,
    /// How many cases may run at once.
    pub jobs: Option<usize>,
    /// How often a case is tried again if the host, rather than the case, was at fault.
    pub retries: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    Interrupted,
}

/// Runs the cases that `folder` has no result for.
pub fn run(study: &Study, folder: &Folder, settings: &Settings) -> Result<Ending, Failure> {
    with_interrupts(async |interrupts| {
        if slurm::await_earlier_job(folder, interrupts).await? == Ending::Interrupted {
            return Ok(Ending::Interrupted);
        }
        let mut queue = Queue::new(study, folder, settings.retries)?;
        match &settings.venue {
            Venue::Local => {
                let jobs = settings.jobs.unwrap_or_else(|| local::room_for(study));
                local::run(&mut queue, jobs, interrupts).await
            }
            Venue::Slurm(arguments) => {
                let cluster = slurm::Cluster { study, folder, jobs: settings.jobs, arguments };
                cluster.run(&mut queue, interrupts).await
            }
        }
    })
}

fn with_interrupts<T>(
    work: impl AsyncFnOnce(&mut Interrupts) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime
        .or_cannot("start the event loop")?
        .block_on(async { work(&mut Interrupts::catch().or_cannot("watch for Ctrl-C")?).await })
}
