//! Runs a scenario's built-in nodes in virtual time.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};

use lightlag_event::{Event, Happening, Stop};
use lightlag_node_agent::interruption;
use lightlag_node_agent::router_process::RouterLauncher;
use lightlag_plan::quantity::rough_size;
use lightlag_plan::text::quoted;
use lightlag_plan::{OrCannot, Problem};
use lightlag_scenario::{Check, Scenario};
use lightlag_sim::{Simulation, SimulationError};

use crate::Options;
use crate::exit::{Exit, Failure};
use crate::host::available_memory;
use crate::input::programs::announce_routers;
use crate::progress::Progress;
use crate::results::{Finished, Mode, Recorder};

/// How many batches of events the simulation may be ahead of the recorder.
const BATCHES_AHEAD: usize = 16;
const INTERRUPTED: Happening = Happening::RunEnded { reason: Stop::Interrupted, detail: None };

/// Runs `scenario` in virtual time, in this process, and gives its results.
///
/// Every node must be built in, and the scenario's commands are not run, so none may be expected.
/// An expectation that fails is no error: see [`Finished::exit`].
pub fn simulate(
    scenario: impl Into<Arc<Scenario>>,
    options: &Options,
) -> Result<Finished, Failure> {
    let scenario = scenario.into();
    let _span = tracing::error_span!("simulate", scenario = scenario.name).entered();
    lightlag_sim::check(&scenario).map_err(refusal)?;
    check_commands(&scenario)
        .map_err(|it| it.remedy("use `lightlag run`, or leave that entry out"))?;
    check_memory(&scenario)?;
    let mut recorder = Recorder::create(options, scenario.clone(), Mode::Simulate)?;
    if options.foreground {
        interruption::hold().or_cannot("watch for Ctrl-C").inspect_err(|_| recorder.abandon())?;
        announce_routers(scenario.nodes.iter().filter(|node| node.stack.profile().is_builtin()));
    }
    let launcher = RouterLauncher(&scenario);
    let mut simulation = match Simulation::new(scenario.clone(), Some(&launcher)) {
        Err(_) if interruption::is_pending() => {
            recorder.record(&[Event::new(scenario.window.start, INTERRUPTED)])?;
            return recorder.finish();
        }
        started => started.map_err(refusal).inspect_err(|_| recorder.abandon())?,
    };
    let progress = options.foreground.then(|| Progress::new(scenario.window));
    // Accounting for a hop takes about as long as simulating it, so each has a thread.
    let recorded = std::thread::scope(|scope| {
        let (full, to_record) = mpsc::sync_channel(BATCHES_AHEAD);
        let (emptied, spare) = mpsc::channel();
        let recording = scope.spawn(|| record(&mut recorder, progress, to_record, emptied));
        drive(&mut simulation, full, spare);
        recording.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    let finished = recorder.finish();
    recorded?;
    match simulation
        .failure()
        .filter(|_| !matches!(&finished, Ok(it) if it.exit == Exit::Interrupted))
    {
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

/// Refuses an expectation that no simulation can meet.
pub fn check_commands(scenario: &Scenario) -> Result<(), Problem> {
    scenario.expectations.iter().try_for_each(|expectation| match &expectation.check {
        Check::Command(check) => Err(Problem::new(format!(
            "`expect` names the command {}, and a simulation runs no commands",
            quoted(&check.name)
        ))),
        _ => Ok(()),
    })
}

/// Simulates until the end, an interruption, or the recorder's giving up.
fn drive(simulation: &mut Simulation, full: SyncSender<Vec<Event>>, spare: Receiver<Vec<Event>>) {
    loop {
        let mut batch = spare.try_recv().unwrap_or_default();
        if interruption::is_pending() {
            simulation.interrupt(&mut batch);
        }
        let more = simulation.advance(&mut batch);
        // An outside router that was interrupted in an answer has not failed.
        if let Some(end) = batch
            .last_mut()
            .filter(|_| simulation.failure().is_some() && interruption::is_pending())
        {
            end.what = INTERRUPTED;
        }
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
