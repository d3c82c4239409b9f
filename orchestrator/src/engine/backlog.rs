//! Packets on their way from the engine to a slower thread, which takes them in batches.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use lightlag_node_agent::clock::WallTime;
use lightlag_plan::{HostError, PlanTime};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::thread::{FirstFailure, Thread, lock};

/// What a waiting packet costs beside its own bytes.
const OVERHEAD: usize = 128;

/// When a packet left, what else its reader needs to know, and its bytes.
pub type Packet<T> = (PlanTime, T, Vec<u8>);

#[derive(PartialEq)]
enum Wake {
    Packets,
    Stop,
}

pub struct Backlog<T> {
    limit: usize,
    state: Mutex<State<T>>,
}

struct State<T> {
    packets: Vec<Packet<T>>,
    bytes: usize,
    left_out: u64,
    reader: Option<UnboundedSender<Wake>>,
}

impl<T: Send + 'static> Backlog<T> {
    /// Packets are left out while `limit` bytes wait.
    pub fn new(limit: usize) -> Arc<Self> {
        let state = State { packets: Vec::new(), bytes: 0, left_out: 0, reader: None };
        Arc::new(Self { limit, state: Mutex::new(state) })
    }

    /// Never waits for the reader, and wakes it only for the first packet of a batch, and when
    /// the batch has grown too large to gather further.
    pub fn offer(&self, packet: Packet<T>) {
        let (mut state, cost) = (lock(&self.state), packet.2.len() + OVERHEAD);
        if state.bytes + cost > self.limit {
            return state.left_out += 1;
        }
        let fills = (state.bytes..state.bytes + cost).contains(&(self.limit / 8));
        if let Some(reader) = state.reader.as_ref().filter(|_| state.bytes == 0 || fills) {
            let _ = reader.send(Wake::Packets);
        }
        state.bytes += cost;
        state.packets.push(packet);
    }

    pub fn left_out(&self) -> u64 {
        lock(&self.state).left_out
    }

    /// Starts a thread that gives `take` each batch, in order of departure, `gather` after it began.
    ///
    /// `take` returns when to call it again if no packet comes. It is called once more at the end.
    pub fn read(
        self: &Arc<Self>,
        name: &'static str,
        failure: &FirstFailure,
        gather: Duration,
        mut take: impl FnMut(Vec<Packet<T>>) -> Result<WallTime, HostError> + Send + 'static,
    ) -> Result<Thread, HostError> {
        let (backlog, (wake, mut woken)) = (Arc::clone(self), unbounded_channel());
        lock(&self.state).reader = Some(wake.clone());
        let work = move || {
            let (mut next, mut goes_on) = (WallTime::now(), true);
            while goes_on {
                let mut wait =
                    |until: WallTime| until.receive(|cx| woken.poll_recv(cx)) != Ok(Wake::Stop);
                goes_on = wait(next) && wait(WallTime::now().after(gather));
                let mut batch = backlog.empty();
                // Two engine threads may serve two directions, and an answer must follow its cause.
                batch.sort_by_key(|(departs, ..)| *departs);
                next = take(batch)?;
            }
            Ok(())
        };
        Thread::spawn(name, failure, move || _ = wake.send(Wake::Stop), work)
    }

    fn empty(&self) -> Vec<Packet<T>> {
        let mut state = lock(&self.state);
        state.bytes = 0;
        std::mem::take(&mut state.packets)
    }
}
