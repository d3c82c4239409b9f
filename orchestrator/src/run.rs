//! Runs a scenario with real processes and packets, in this process or in a child.

use std::io::{self, Write};
use std::process::Stdio;
use std::sync::Arc;

use lightlag_node_agent::stack::foreign;
use lightlag_plan::{OrCannot, Problem};
use lightlag_scenario::Scenario;
use nix::sys::signal::Signal;

use crate::exit::{self, Exit, Failure, Outcome};
use crate::input::{Severity, show_problems};
use crate::metrics::Exporter;
use crate::results::{self, Finished, Mode, Recorder};
use crate::testbed::{Conclusion, Testbed};
use crate::{Options, host, reexecution};

/// The last line of a child's output: its exit, and the cause and remedy of each problem.
type Reply = (Exit, Vec<(String, Option<String>)>);

/// Runs `scenario` with real processes and packets, and waits for its results.
///
/// Unless [`Options::foreground`] is set, the run has a process of its own, which ends if the caller
/// does. That is the caller's executable, started again and taken over before its `main`. So this
/// crate must be linked into the executable, and not into a library that it loads later.
///
/// An expectation that fails is no error: see [`Finished::exit`].
pub fn run(scenario: impl Into<Arc<Scenario>>, options: &Options) -> Result<Finished, Failure> {
    let scenario = scenario.into();
    if options.foreground { run_here(scenario, options) } else { run_in_child(scenario, options) }
}

fn run_here(scenario: Arc<Scenario>, options: &Options) -> Result<Finished, Failure> {
    let _span = tracing::error_span!("run", scenario = scenario.name).entered();
    if options.pcap && options.pcap_outside && options.engine == crate::Engine::Kernel {
        let cause = "the kernel engine cannot capture what is sent outside a contact";
        let problem =
            lightlag_plan::Problem::new(cause).remedy("use `--engine user`, or plain `--pcap`");
        return Err(problem.into());
    }
    host::prepare(&scenario, options.engine)?;
    let stacks = foreign::probe(&scenario).map_err(Failure::testbed)?;
    show_problems(&stacks.warnings, Severity::Warning);

    let serve = |address| Exporter::start(address, &scenario).map(Arc::new);
    let exporter = options.metrics.map(serve).transpose()?;
    let testbed = Testbed::new()?;
    let recorder = Recorder::create(options, Arc::clone(&scenario), Mode::Run(stacks.versions))?;
    let Conclusion { recorder, failure } =
        testbed.run(scenario, options, exporter.clone(), recorder)?;
    let finished = recorder.finish();
    if let (Ok(finished), Some(exporter)) = (&finished, exporter)
        && finished.exit != Exit::Interrupted
    {
        exporter.update(finished.results.snapshot());
        exporter.linger(options.linger);
    }
    // Whatever went wrong in writing the results came after the run's own failure.
    failure.map_or(finished, |failure| Err(failure.into()))
}

fn run_in_child(scenario: Arc<Scenario>, options: &Options) -> Result<Finished, Failure> {
    let (folder, temporary) = results::choose_folder(options, &scenario.name)?;
    let options = Options { out: Some(folder.clone()), ..options.clone() };
    let request = serde_json::to_vec(&(&scenario, options)).or_cannot("encode the scenario")?;
    let mut command = reexecution::command("run-for-parent");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().or_cannot("start the run's process")?;
    // A child that does not read has ended, and its output says why.
    let _ = child.stdin.take().map(|mut input| input.write_all(&request));
    let output = child.wait_with_output().or_cannot("wait for the run's process")?;

    let log = String::from_utf8_lossy(&output.stderr).into_owned();
    let reply = output.stdout.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
    let reply = serde_json::from_slice(reply).map_err(|_| format!("{}\n{log}", output.status));
    let (exit, problems): Reply = reply.or_cannot("finish the run")?;
    if !problems.is_empty() {
        let problem = |(cause, remedy)| Problem { cause, remedy, place: Default::default() };
        return Err(Failure { exit, problems: problems.into_iter().map(problem).collect() });
    }
    let results = results::replay(&folder, scenario)?.0;
    Ok(Finished { exit, summary: results.summary(), results, folder, log, _temporary: temporary })
}

/// The child's side of [`run_in_child`].
pub fn run_for_parent() -> Outcome {
    nix::sys::prctl::set_pdeathsig(Signal::SIGTERM).or_cannot("follow the calling process")?;
    let (scenario, options) = serde_json::from_reader(io::stdin().lock()).or_cannot("read")?;
    let reply: Reply = match run_here(scenario, &options) {
        Ok(finished) => (finished.exit, Vec::new()),
        Err(Failure { exit, problems }) => {
            (exit, problems.into_iter().map(|it| (it.cause, it.remedy)).collect())
        }
    };
    exit::print(serde_json::json!(reply))
}
