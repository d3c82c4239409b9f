//! The testbed: real processes and packets, on the wall clock or a virtual one.
//!
//! The host's part is set up first, by plain blocking calls. Actors then own the run: a
//! [`LifeCycle`], a [`Supervisor`] for each node, a scheduler, traffic and a collector.

mod collector;
mod interrupt;
mod life_cycle;
mod namespaces;
mod scheduler;
mod supervisor;
mod timekeeping;
mod traffic;

use std::collections::BTreeMap;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::Arc;

use actix::prelude::*;
use lightlag_clock::Timekeeper;
use lightlag_node_agent::clock::Clock;
use lightlag_node_agent::clock::host::HostTime;
use lightlag_node_agent::clock::virtual_time::{Following, Invitation};
use lightlag_node_agent::folders::Folders;
use lightlag_node_agent::launcher::LaunchConfig;
use lightlag_plan::{HostError, NodeId, OrCannot, PlanTime};
use lightlag_scenario::Scenario;

use self::collector::Events;
pub use self::interrupt::Interrupts;
pub use self::life_cycle::Conclusion;
use self::life_cycle::{End, LifeCycle, Prepared};
use self::namespaces::Launcher;
use self::supervisor::Supervisor;
use crate::engine::{Captures, Engine};
use crate::metrics::Exporter;
use crate::results::Recorder;
use crate::{Options, control};

/// What the actors of a run share.
struct Shared {
    scenario: Arc<Scenario>,
    folders: Folders,
    launcher: Launcher,
    events: Events,
}

type Supervisors = Rc<BTreeMap<NodeId, Addr<Supervisor>>>;

/// The epoch is chosen.
#[derive(Message)]
#[rtype(result = "()")]
struct Begin(Clock);

/// The run ended at this time.
#[derive(Message)]
#[rtype(result = "()")]
struct Halt(PlanTime);

/// Calls `then` once `wait` is over. A wait on the run's time is a `WallTime::reached`, and one on
/// the host's is a `host::delay`.
fn after<A: Actor<Context = Context<A>>, T>(
    ctx: &mut Context<A>,
    wait: impl Future<Output = T> + 'static,
    then: impl FnOnce(&mut A, &mut Context<A>) + 'static,
) -> SpawnHandle {
    ctx.spawn(fut::wrap_future(wait).map(|_, actor, ctx| then(actor, ctx)))
}

pub struct Testbed {
    system: actix::SystemRunner,
    interrupts: Interrupts,
}

impl Testbed {
    /// From here on, Ctrl-C and SIGTERM end a run in good order.
    pub fn new() -> Result<Self, HostError> {
        let system = System::new();
        let interrupts =
            system.block_on(async { Interrupts::catch() }).or_cannot("catch signals")?;
        Ok(Self { system, interrupts })
    }

    /// Leaves nothing of the run on the host. An error means that nothing ran, and then the
    /// results folder is removed.
    pub fn run(
        self,
        scenario: Arc<Scenario>,
        options: &Options,
        exporter: Option<Arc<Exporter>>,
        recorder: Recorder,
    ) -> Result<Conclusion, HostError> {
        let (socket, prepared, _following) =
            prepare(scenario, options, &recorder).inspect_err(|_| recorder.abandon())?;
        let Self { system, mut interrupts } = self;
        system.block_on(async {
            let (conclusion, mut concluded) = tokio::sync::oneshot::channel();
            let life_cycle = LifeCycle::launch(prepared, exporter, recorder, conclusion);
            if let Err(failure) = socket.serve(life_cycle.clone().recipient()).or_cannot("listen") {
                life_cycle.do_send(End::Failed(failure));
            }
            tokio::select! {
                conclusion = &mut concluded => return conclusion.or_cannot("end the run"),
                () = interrupts.next() => life_cycle.do_send(End::Interrupted),
            }
            concluded.await.or_cannot("end the run")
        })
    }
}

fn prepare(
    scenario: Arc<Scenario>,
    options: &Options,
    recorder: &Recorder,
) -> Result<(control::Socket, Prepared, Following), HostError> {
    let (began, results) = (HostTime::now(), recorder.folder());
    let socket = control::Socket::bind().or_cannot("open the control socket")?;
    let folders = Folders::create(results).or_cannot(format!("write to {}", results.display()))?;
    let config = LaunchConfig { scenario: Arc::clone(&scenario), folders: folders.clone() };
    let (launcher, timekeeper) = Launcher::spawn(&config)?;
    let invitation = Invitation::to(timekeeper.as_ref().map(Timekeeper::clock));
    let following = invitation.accept("actors").or_cannot("follow the clock")?;
    let nodes = launcher.launch_all(&scenario.nodes)?;

    let namespaces: Vec<_> = nodes.iter().map(|node| node.network.as_fd()).collect();
    let pcap = options.pcap.then(|| Captures {
        folder: results.join(crate::results::PCAP),
        outside_contacts: options.pcap_outside,
    });
    let engine = Engine::create(options.engine, Arc::clone(&scenario), &namespaces, pcap)?;
    let (events, waiting_events) = Events::channel();
    let shared = Shared { scenario, folders, launcher, events };
    Ok((socket, Prepared { shared, nodes, engine, waiting_events, began, timekeeper }, following))
}
