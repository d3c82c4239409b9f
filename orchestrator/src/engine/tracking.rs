//! Feeds the packets on foreign stacks' links to the tracker, on a thread of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use lightlag_event::Event;
use lightlag_node_agent::clock::{Clock, WallTime, virtual_time};
use lightlag_plan::HostError;
use lightlag_scenario::Scenario;
use lightlag_tracker::{PacketTiming, Run, Watch, Watched};
use tokio::sync::mpsc::Sender;

use super::observer::Observer;
use super::thread::{FirstFailure, Thread};

/// The bytes of packets that may wait for the tracker. Beyond that they go untracked.
pub const BACKLOG_LIMIT: usize = 128 << 20;
/// How long packets gather, so that the engine does not have to wake the tracker for each.
const GATHER: Duration = Duration::from_millis(10);
/// On a virtual clock each wake-up costs a jump, and a second is soon over.
const VIRTUAL_GATHER: Duration = Duration::from_secs(1);

/// The thread waits for room in `events`, so do not stop it from the thread that takes them.
pub fn start(
    scenario: &Arc<Scenario>,
    observer: &Observer,
    events: Sender<Vec<Event>>,
    clock: Clock,
    failure: &FirstFailure,
) -> Result<Thread, HostError> {
    let watch = Watch::new(scenario.nodes.iter().map(|node| Watched {
        id: node.id,
        address: node.address.into(),
        is_foreign: node.stack.is_foreign(),
    }));
    let traffic = Arc::clone(scenario);
    let mut watch = watch.with_applications(Run {
        start: clock.start,
        epoch_ms: clock.epoch_dtn_ms(),
        time_scale: clock.time_scale,
        destination: Box::new(move |label| Some(traffic.submission(label)?.to)),
    });
    let gather = if virtual_time::is_followed() { VIRTUAL_GATHER } else { GATHER };
    let [undecodable, forgotten] = [&observer.undecodable, &observer.forgotten].map(Arc::clone);
    observer.tracked.read("tracker", failure, gather, move |batch| {
        for (departs, arrives, packet) in batch {
            watch.observe(PacketTiming { departs, arrives }, &packet);
        }
        undecodable.store(watch.undecodable(), Relaxed);
        forgotten.store(watch.forgotten(), Relaxed);
        let due = watch.events_until(clock.now());
        if !due.is_empty() {
            // It fails only once the record is closed.
            let _ = events.blocking_send(due);
        }
        Ok(watch.next_time().map_or(WallTime::NEVER, |at| clock.wall_time(at)))
    })
}
