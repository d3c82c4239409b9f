//! Running cases on this host.

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use lightlag_plan::OrCannot;
use tokio::sync::watch;

use super::queue::Queue;
use super::{Ending, Study};
use crate::exit::Failure;
use crate::host::available_memory;
use crate::testbed::Interrupts;

/// How many cases this host has the cores and the memory for.
pub fn room_for(study: &Study) -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let by_memory = available_memory().map_or(u64::MAX, |free| free.0 / study.memory.0.max(1));
    (cores / study.cores).min(usize::try_from(by_memory).unwrap_or(usize::MAX)).max(1)
}

pub async fn run(
    queue: &mut Queue<'_>,
    jobs: usize,
    interrupts: &mut Interrupts,
) -> Result<Ending, Failure> {
    let (stop, stopping) = watch::channel(false);
    let mut running = FuturesUnordered::new();
    loop {
        while running.len() < jobs
            && !*stopping.borrow()
            && let Some((index, job)) = queue.take()
        {
            let mut stopping = stopping.clone();
            let stop = async move { drop(stopping.wait_for(|is_stopping| *is_stopping).await) };
            running.push(async move { (index, job.attempt(stop).await) });
        }
        tokio::select! {
            () = interrupts.next() => stop.send_modify(|is_stopping| *is_stopping = true),
            ended = running.next() => match ended {
                Some((index, status)) => queue.ended(index, status.or_cannot("run a case")?),
                None if *stopping.borrow() => return Ok(Ending::Interrupted),
                None => return Ok(Ending::Complete),
            },
        }
    }
}
