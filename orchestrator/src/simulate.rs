//! Runs a scenario's built-in nodes in virtual time.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};

use lightlag_event::{Event, Happening, Stop};
use lightlag_node_agent::router_process::RouterLauncher;
use lightlag_plan::quantity::rough_size;
use lightlag_plan::{OrCannot, Problem};
use lightlag_scenario::Scenario;
use lightlag_sim::{Simulation, SimulationError};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::signalfd::{SfdFlags, SignalFd};

use crate::Options;
use crate::exit::Failure;
use crate::host::available_memory;
use crate::progress::Progress;
use crate::results::{Finished, Mode, Recorder};

/// How many batches of events the simulation may be ahead of the recorder.
const BATCHES_AHEAD: usize = 16;

/// Runs `scenario` in virtual time, in this process, and gives its results.
///
/// Every node must be built in, and the scenario's commands are not run. An expectation that fails
/// is no error: see [`Finished::exit`].
pub fn simulate(
    scenario: impl Into<Arc<Scenario>>,
    options: &Options,
) -> Result<Finished, Failure> {
    let scenario = scenario.into();
    let _span = tracing::error_span!("simulate", scenario = scenario.name).entered();
    lightlag_sim::check(&scenario).map_err(refusal)?;
    check_memory(&scenario)?;
    let mut recorder = Recorder::create(options, scenario.clone(), Mode::Simulate)?;
    let launcher = RouterLauncher(&scenario);
    let started = Simulation::new(scenario.clone(), Some(&launcher)).map_err(refusal);
    let signals = |it| Ok((it, options.foreground.then(interruptions).transpose()?));
    let (mut simulation, signals) =
        started.and_then(signals).inspect_err(|_| recorder.abandon())?;
    let progress = options.foreground.then(|| Progress::new(scenario.window));
    // Accounting for a hop takes about as long as simulating it, so each has a thread.
    let recorded = std::thread::scope(|scope| {
        let (full, to_record) = mpsc::sync_channel(BATCHES_AHEAD);
        let (emptied, spare) = mpsc::channel();
        let recording = scope.spawn(|| record(&mut recorder, progress, to_record, emptied));
        drive(&mut simulation, signals.as_ref(), full, spare);
        recording.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    let finished = recorder.finish();
    recorded?;
    match simulation.failure() {
        Some(failure) => Err(Failure::testbed(Problem::new(failure.to_string()))),
        None => finished,
    }
}

fn refusal(error: SimulationError) -> Failure {
    let problem = Problem::new(error.to_string());
    match error {
        SimulationError::ForeignStack { .. } => {
            problem.remedy("use `lightlag run`, or give the node `stack: builtin`").into()
        }
        SimulationError::Node(_) => Failure::testbed(problem),
    }
}

fn check_memory(scenario: &Scenario) -> Result<(), Problem> {
    let needed = scenario.memory().simulation;
    let Some(available) = available_memory().filter(|available| *available < needed) else {
        return Ok(());
    };
    let (needed, available) = (rough_size(needed), rough_size(available));
    Err(Problem::new(format!("this simulation needs {needed} of memory; {available} is available"))
        .remedy("lower the traffic or the duration"))
}

/// Holds back the signals that would end the program before it has written its results.
fn interruptions() -> Result<SignalFd, Failure> {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM]);
    let flags = SfdFlags::SFD_NONBLOCK | SfdFlags::SFD_CLOEXEC;
    let watched = signals.thread_block().and_then(|()| SignalFd::with_flags(&signals, flags));
    Ok(watched.or_cannot("watch for Ctrl-C")?)
}

/// Simulates until the end, an interruption, or the recorder's giving up.
fn drive(
    simulation: &mut Simulation,
    signals: Option<&SignalFd>,
    full: SyncSender<Vec<Event>>,
    spare: Receiver<Vec<Event>>,
) {
    loop {
        let mut batch = spare.try_recv().unwrap_or_default();
        if matches!(signals.map(SignalFd::read_signal), Some(Ok(Some(_)))) {
            simulation.interrupt(&mut batch);
        }
        let more = simulation.advance(&mut batch);
        if full.send(batch).is_err() || !more {
            return;
        }
    }
}

fn record(
    recorder: &mut Recorder,
    mut progress: Option<Progress>,
    batches: Receiver<Vec<Event>>,
    emptied: Sender<Vec<Event>>,
) -> Result<(), Failure> {
    for mut batch in batches {
        let recorded = recorder.record(&batch);
        let so_far = recorder.ledger.progress();
        if let Err(failure) = recorded {
            let detail = Some(failure.to_string().into());
            let end = Event::new(so_far.now, Happening::RunEnded { reason: Stop::Failed, detail });
            // The log has failed already; this is for the other results.
            let _ = recorder.record(&[end]);
            return Err(failure.into());
        }
        progress.iter_mut().for_each(|progress| progress.update(so_far));
        batch.clear();
        let _ = emptied.send(batch);
    }
    Ok(())
}
