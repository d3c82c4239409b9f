//! Running cases as Slurm job arrays, one array at a time. The program and the results folder must
//! be at the same paths on every node.

mod client;

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::time::Duration;

use lightlag_node_agent::clock::host::{self, HostTime};
use lightlag_plan::{OrCannot, Problem};

use self::client::{JOB_NAME, JobId};
use super::attempt::{Job, Status};
use super::queue::Queue;
use super::{Ending, Folder, Study, with_interrupts};
use crate::exit::{Exit, Failure, Outcome};
use crate::progress::note;
use crate::testbed::Interrupts;

pub const PART: &str = "slurm";
const SCRIPT_FILE: &str = "slurm/task.sh";
const TASKS_FILE: &str = "slurm/tasks.json";
/// Names the array that is in the queue, so that a sweep that was killed finds it again.
const ACTIVE_FILE: &str = "slurm/active";
/// Paths come as arguments, so nothing needs quoting.
const SCRIPT: &str = "#!/bin/sh\nexec \"$1\" sweep \"$2\" --task \"$SLURM_ARRAY_TASK_ID\"\n";

/// The queue is polled often at first, and then seldom, to spare a busy controller.
const POLL: (Duration, Duration) = (Duration::from_millis(500), Duration::from_secs(15));
/// How long the controller may be out of reach.
const CONTROLLER_TIMEOUT: Duration = Duration::from_secs(600);
/// The most cores that a task asks for, since a larger request might fit no node.
const MOST_CORES: usize = 8;

pub struct Cluster<'a> {
    pub study: &'a Study,
    pub folder: &'a Folder,
    pub jobs: Option<usize>,
    pub arguments: &'a [String],
}

impl Cluster<'_> {
    pub async fn run(
        &self,
        queue: &mut Queue<'_>,
        interrupts: &mut Interrupts,
    ) -> Result<Ending, Failure> {
        let limit = client::array_limit().await.map_err(Failure::testbed)?;
        loop {
            let mut tasks: Vec<_> = std::iter::from_fn(|| queue.take()).take(limit).collect();
            if tasks.is_empty() {
                return Ok(Ending::Complete);
            }
            let id = self.submit(&tasks.iter().map(|(_, job)| job).collect::<Vec<_>>()).await?;
            queue.say(&format!("Slurm job {} has {} of the cases", id.number, tasks.len()));
            let collect = || {
                for (index, job) in tasks.extract_if(.., |(_, job)| job.has_result()) {
                    queue.ended(index, job.status());
                }
            };
            if follow(&id, self.folder, interrupts, collect).await? == Ending::Interrupted {
                return Ok(Ending::Interrupted);
            }
            for (index, job) in tasks {
                // It was pre-empted or cancelled, or its node failed.
                if job.status() == Status::Pending {
                    job.conclude(Status::Killed, None).or_cannot("record a lost case")?;
                }
                queue.ended(index, job.status());
            }
        }
    }

    async fn submit(&self, jobs: &[&Job]) -> Result<JobId, Failure> {
        let folder = self.folder;
        fs::create_dir_all(folder.path(PART)).or_cannot("make the folder for Slurm's files")?;
        jobs.iter().try_for_each(|job| job.clear()).or_cannot("remove an earlier attempt")?;
        folder.write(SCRIPT_FILE, SCRIPT)?;
        folder.write(TASKS_FILE, &serde_json::to_string(jobs).or_cannot("list the tasks")?)?;

        let throttle = self.jobs.map(|jobs| format!("%{jobs}")).unwrap_or_default();
        let defaults = [
            format!("--cpus-per-task={}", self.study.cores.min(MOST_CORES)),
            format!("--output={PART}/%A_%a.log"),
        ];
        // The last of two options wins, so the user's may replace the defaults but not these.
        let fixed =
            [format!("--job-name={JOB_NAME}"), format!("--array=0-{}{throttle}", jobs.len() - 1)];
        let options = defaults.iter().chain(self.arguments).chain(&fixed).map(OsString::from);
        let program = std::env::current_exe().or_cannot("find this program's file")?;
        let paths = [folder.path(""), folder.path(SCRIPT_FILE), program, folder.path(TASKS_FILE)];
        let arguments =
            options.chain(["--chdir".into()]).chain(paths.map(OsString::from)).collect();
        let (id, answer) = client::submit(arguments).await.map_err(Failure::testbed)?;
        folder.write(ACTIVE_FILE, &answer)?;
        Ok(id)
    }
}

/// Waits for the array that an earlier sweep in this folder left in the queue, if there is one.
pub async fn await_earlier_job(
    folder: &Folder,
    interrupts: &mut Interrupts,
) -> Result<Ending, Failure> {
    let active = fs::read_to_string(folder.path(ACTIVE_FILE)).unwrap_or_default();
    let Some(id) = JobId::parse(&active) else { return Ok(Ending::Complete) };
    let is_queued = id.is_queued().await.map_err(|problem| {
        let file = folder.shown.join(ACTIVE_FILE);
        let remedy = format!("if Slurm job {} has ended, remove {}", id.number, file.display());
        Failure::testbed(problem.remedy(remedy))
    })?;
    if is_queued {
        note(format_args!("waiting for Slurm job {}, which this sweep started earlier", id.number));
    }
    follow(&id, folder, interrupts, || ()).await
}

/// Calls `on_poll` now and then until the array has left the queue. Ctrl-C cancels it, and a
/// second Ctrl-C stops the wait for its end.
async fn follow(
    id: &JobId,
    folder: &Folder,
    interrupts: &mut Interrupts,
    mut on_poll: impl FnMut(),
) -> Result<Ending, Failure> {
    let (mut pause, mut ending, mut last_answer) = (POLL.0, Ending::Complete, HostTime::now());
    loop {
        let poll = async {
            host::delay(pause).await;
            id.is_queued().await
        };
        let answer = tokio::select! {
            answer = poll => answer,
            () = interrupts.next() => {
                if ending == Ending::Interrupted {
                    return Ok(ending);
                }
                let by_hand = format!("cancel it with `scancel {}`", id.number);
                id.cancel().await.map_err(|it| Failure::testbed(it.remedy(by_hand)))?;
                note(format_args!("cancelled Slurm job {}", id.number));
                (pause, ending) = (POLL.0, Ending::Interrupted);
                continue;
            }
        };
        // A listing makes NFS forget that a file was missing when it was last looked for.
        let _ = fs::read_dir(folder.path(super::folder::CASES)).map(Iterator::count);
        on_poll();
        match answer {
            Ok(true) => last_answer = HostTime::now(),
            Ok(false) => break,
            Err(_) if last_answer.elapsed() < CONTROLLER_TIMEOUT => {}
            Err(problem) => {
                let remedy = "the jobs go on; start the sweep again to collect them";
                return Err(Failure::testbed(problem.remedy(remedy)));
            }
        }
        pause = pause.mul_f32(1.1).min(POLL.1);
    }
    fs::remove_file(folder.path(ACTIVE_FILE)).or_cannot("forget the finished job")?;
    Ok(ending)
}

/// What a task of the array does: one case of the list in `file`.
pub fn work_on_task(file: &Path, task: usize) -> Outcome {
    let list = fs::read(file).or_cannot(format_args!("read {}", file.display()))?;
    let jobs: Vec<Job> = serde_json::from_slice(&list).or_cannot("read the list of tasks")?;
    let job = jobs.get(task).ok_or_else(|| Problem::new(format!("there is no task {task}")))?;
    let status = with_interrupts(async |interrupts| {
        Ok(job.attempt(interrupts.next()).await.or_cannot("run the case")?)
    })?;
    Ok(if status.has_result() { Exit::Success } else { Exit::Testbed })
}
