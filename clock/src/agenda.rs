//! The deadlines in the page's slots, in the order in which they are served.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use rustc_hash::FxHashMap;

use crate::census::{Index, Owner};
use crate::page::{NEVER, Page, Slot, kind};

/// Its fields are in the order that decides which sleeper wakes first. A node numbers its
/// processes alike in every run, so that order repeats.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub deadline: i64,
    pub node: usize,
    owner: u32,
    kind: u32,
    target: u32,
    pub slot: usize,
}

#[derive(Default)]
pub struct Agenda {
    entries: BTreeSet<Entry>,
    by_slot: FxHashMap<usize, Entry>,
    /// The slots that each thread has had, to be freed when it ends.
    owned: FxHashMap<Owner, Vec<usize>>,
    announced: Vec<usize>,
}

pub fn owner_of(slot: &Slot) -> Owner {
    Owner { namespace: slot.namespace.load(Relaxed), id: slot.owner.load(Relaxed) }
}

impl Agenda {
    /// Notes the slots that have changed. Says whether any has since the last call.
    pub fn listen(&mut self, page: &Page) -> bool {
        let before = self.announced.len();
        page.take_announced(|slot| self.announced.push(slot));
        if self.announced.len() > page.slots.len() {
            self.announced.sort_unstable();
            self.announced.dedup();
            return true;
        }
        self.announced.len() > before
    }

    /// Reads those slots, and calls `uses_tcp` with each node and family that they show.
    ///
    /// Nothing may have run since `index` was brought up to date: an owner that it lacks has ended.
    pub fn update(&mut self, page: &Page, index: &mut Index, mut uses_tcp: impl FnMut(usize, u32)) {
        for owner in index.ended.drain(..) {
            self.announced.extend(self.owned.remove(&owner).into_iter().flatten());
        }
        while let Some(place) = self.announced.pop() {
            self.remove(place);
            let slot = &page.slots[place];
            let (kind, owner) = (slot.kind.load(Acquire), owner_of(slot));
            if kind == kind::FREE {
                continue;
            }
            let location = index.locate(owner);
            let node = location.map(|at| at.node).or_else(|| index.node_of(owner.namespace));
            if let (Some(node), families @ 1..) = (node, slot.tcp.load(Relaxed)) {
                uses_tcp(node, families);
            }
            // A timerfd may live on in another process.
            let Some(node) = node.filter(|_| location.is_some() || kind == kind::TIMERFD) else {
                slot.free();
                continue;
            };
            if location.is_some() {
                let owned = self.owned.entry(owner).or_default();
                owned.extend(Some(place).filter(|place| !owned.contains(place)));
            }
            let deadline = slot.deadline.load(Acquire);
            if deadline != NEVER {
                let target = if kind == kind::THREAD { 0 } else { slot.target.load(Relaxed) };
                let entry = Entry { deadline, node, owner: owner.id, kind, target, slot: place };
                self.entries.insert(entry);
                self.by_slot.insert(place, entry);
            }
        }
    }

    pub fn first(&self) -> Option<Entry> {
        self.entries.first().copied()
    }

    pub fn remove(&mut self, slot: usize) {
        if let Some(entry) = self.by_slot.remove(&slot) {
            self.entries.remove(&entry);
        }
    }
}
