//! Fewer wake-ups under load, as a network card moderates its interrupts.
//!
//! Waking for a packet costs the worker, the sender and the receiver several times what the packet
//! itself does. So while packets come fast, the worker sleeps briefly and takes them in batches.

use lightlag_node_agent::clock::WallTime;

/// Reads and writes are counted over this many nanoseconds.
const WINDOW: i64 = 1_000_000;
const BUSY_CALLS: i64 = 60;
/// The nanoseconds from one batch to the next.
const NAP: i64 = 80_000;

pub struct Moderation {
    since: WallTime,
    calls: i64,
    is_busy: bool,
}

impl Moderation {
    pub fn new() -> Self {
        Self { since: WallTime::now(), calls: 0, is_busy: false }
    }

    /// Counts one read or write of a device.
    pub fn count(&mut self) {
        self.calls += 1;
    }

    /// Call when the batch that began at `polled` is done.
    pub fn rest(&mut self, polled: WallTime) {
        let elapsed = polled.0 - self.since.0;
        if elapsed >= WINDOW {
            self.is_busy = self.calls * WINDOW >= BUSY_CALLS * elapsed;
            (self.since, self.calls) = (polled, 0);
        }
        if self.is_busy {
            WallTime(polled.0 + NAP).sleep();
        }
    }
}
