//! Keeps the host's pace while TCP's timers matter, for those are the kernel's and cannot jump.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

use crate::census::Census;
use crate::page::family;
use crate::usage::Usage;

/// The longest step at the host's pace. What a kernel timer sends is dated at most this early.
const STEP: i64 = 1_000_000;
/// How long a node is taken to stay active, as reading its sockets takes about a millisecond.
const RECHECK: i64 = 25_000_000;
/// The clock catches up on this much. More would squeeze the round trips that TCP measures.
const CATCH_UP: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Pacer {
    /// The nodes that have made TCP sockets.
    nodes: BTreeMap<usize, Node>,
    /// Those that have run since their sockets were last known to be quiet.
    unsure: BTreeSet<usize>,
    /// When one of them was last found active.
    active: Option<i64>,
    /// An instant on both clocks, from which they go together.
    anchor: Option<(i64, Instant)>,
}

#[derive(Default)]
struct Node {
    families: u32,
    /// Its namespace's `snmp`, which is quick to read.
    counters: Option<File>,
    /// Its TCP counters when it was last found quiet.
    quiet: Vec<u8>,
}

/// How the clock may move.
pub enum Pace {
    To(i64),
    /// Not yet.
    Wait(Duration),
}

impl Pacer {
    pub fn uses_tcp(&mut self, node: usize, families: u32) {
        self.nodes.entry(node).or_default().families |= families;
        self.unsure.insert(node);
    }

    pub fn stir(&mut self, node: usize) {
        if self.nodes.contains_key(&node) {
            self.unsure.insert(node);
        }
    }

    /// How far to go from `now` towards `deadline`.
    pub fn pace(
        &mut self,
        now: i64,
        deadline: i64,
        census: &mut Census,
        usage: &mut Usage,
    ) -> Pace {
        if self.active.is_none_or(|found| now - found >= RECHECK) {
            if self.active.take().is_some() {
                // A timer may have woken a process, as when it gave a connection up.
                self.unsure.iter().for_each(|&node| census.stir(node));
                self.find_active(now, census);
                return Pace::Wait(Duration::ZERO);
            }
            self.find_active(now, census);
        }
        if self.active.is_none() {
            self.anchor = None;
            return Pace::To(deadline);
        }
        let to = deadline.min(now + STEP);
        let (from, began) = self.anchor.get_or_insert_with(|| (now, Instant::now()));
        let (due, elapsed) = (Duration::from_nanos(to.abs_diff(*from)), began.elapsed());
        if elapsed < due {
            return Pace::Wait(due - elapsed);
        }
        let lost = (elapsed - due).saturating_sub(CATCH_UP);
        *began += lost;
        usage.behind += lost;
        usage.paced += Duration::from_nanos(to.abs_diff(now));
        Pace::To(to)
    }

    fn find_active(&mut self, now: i64, census: &Census) {
        while let Some(&first) = self.unsure.first() {
            if self.nodes.get_mut(&first).is_some_and(|node| node.is_active(first, census)) {
                self.active = Some(now);
                return;
            }
            self.unsure.pop_first();
        }
    }
}

impl Node {
    fn is_active(&mut self, node: usize, census: &Census) -> bool {
        // A node that is down has no process left to care.
        let Some(first) = census.processes_of(node).next() else { return false };
        let path = |name| format!("/proc/{}/net/{name}", first.id);
        if self.counters.is_none() {
            self.counters = File::open(path("snmp")).ok();
        }
        let mut text = [0; 4096];
        let length = self.counters.as_ref().and_then(|file| file.read_at(&mut text, 0).ok());
        let mut lines = text[..length.unwrap_or(0)].split(|&byte| byte == b'\n');
        let counters = lines.rfind(|line| line.starts_with(b"Tcp:"));
        if counters == Some(&self.quiet) {
            return false;
        }
        let is_active = [(family::IPV4, "tcp"), (family::IPV6, "tcp6")]
            .into_iter()
            .filter(|(family, _)| self.families & family != 0)
            .filter_map(|(_, name)| fs::read_to_string(path(name)).ok())
            .any(|table| table.lines().skip(1).any(depends_on_a_timer));
        self.quiet = counters.filter(|_| !is_active).unwrap_or_default().to_owned();
        is_active
    }
}

/// Whether a line of `/proc/net/tcp` shows a socket that is opening or has something unacknowledged.
fn depends_on_a_timer(line: &str) -> bool {
    const SYN_SENT: &str = "02";
    const SYN_RECEIVED: &str = "03";
    const LISTEN: &str = "0A";
    let mut fields = line.split([' ', ':']).filter(|field| !field.is_empty()).skip(5);
    match fields.next().zip(fields.next()) {
        Some((SYN_SENT | SYN_RECEIVED, _)) => true,
        Some((LISTEN, _)) | None => false,
        Some((_, unacknowledged)) => unacknowledged.bytes().any(|digit| digit != b'0'),
    }
}
