//! The bundles that a node holds, and the room that they take.

use std::collections::BTreeMap;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use lightlag_event::Priority;
use lightlag_plan::{Bytes, NodeId, PlanTime};
use lightlag_routing::Booking;
use lightlag_scenario::WhenFull;
use rustc_hash::FxHashMap;

use crate::bundle::{Bundle, Traits};
use crate::bundle_set::{BundleSet, Name};
use crate::neighbour::Peer;
use crate::queue::LaneKey;
use crate::slab::{Slab, Slot};

/// What a driver must write down for the store to outlive a restart.
#[derive(Clone, Debug, PartialEq)]
pub enum StoreChange {
    /// Adds a bundle under a key, or replaces the one that has it.
    Put(u64, Bundle),
    /// Removes the bundle that has this key.
    Remove(u64),
}

/// A bundle in the store. A critical one has an entry for each queue that it is in.
pub(crate) struct Entry {
    pub bundle: Bundle,
    /// Rises with the time of arrival. Copies share it.
    pub serial: u64,
    pub place: Place,
    /// The neighbour that it came from, unless it is free to go back.
    pub previous: Option<Peer>,
    /// The note that it is to leave with.
    pub note: Option<Arc<[u8]>>,
    /// It is for a neighbour, and takes no other way there.
    pub direct: bool,
    /// It was routed while a link was out, so a better route may come back.
    pub diverted: bool,
    shared: bool,
    registered: bool,
    evictable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Place {
    /// Between two places, within one call.
    Loose,
    Held,
    Queued {
        to: Peer,
        lane: LaneKey,
        booking: Booking,
    },
    Sending {
        to: Peer,
        attempt: u64,
    },
    AwaitingCustody {
        to: Peer,
    },
    /// With an opportunistic router's stake in it, and the number of its copies on the air.
    Carried {
        stake: f64,
        in_flight: u32,
    },
    Reassembly,
    AwaitingApplication,
}

/// The entries of one critical bundle.
struct Copies {
    count: u32,
    /// A neighbour that has taken one.
    taken_by: Option<NodeId>,
}

/// Whether a removed entry was the last of its bundle.
pub(crate) enum Removal {
    OthersRemain,
    Last { taken_by: Option<NodeId> },
}

/// Only payloads count against the capacity, and those of administrative records do not.
pub(crate) struct Store {
    pub slab: Slab<Entry>,
    capacity: Option<Bytes>,
    when_full: WhenFull,
    used: Bytes,
    count: u64,
    next_serial: u64,
    copies: FxHashMap<u64, Copies>,
    /// For finding duplicates. A bundle that is being sent is left out: if it comes back, the copy
    /// here is about to be released, and the returning one must be kept.
    waiting: BundleSet,
    /// Kept only if there is a capacity.
    evictable: BTreeMap<(Priority, u64), Slot>,
    evictable_bytes: [Bytes; 3],
    journal: Option<Vec<StoreChange>>,
}

impl Store {
    pub fn new(node: &lightlag_scenario::Node) -> Self {
        Self {
            slab: Slab::new(),
            capacity: node.storage,
            when_full: node.when_full,
            used: Bytes::ZERO,
            count: 0,
            next_serial: 0,
            copies: FxHashMap::default(),
            waiting: BundleSet::default(),
            evictable: BTreeMap::new(),
            evictable_bytes: [Bytes::ZERO; 3],
            journal: node.persist.then(Vec::new),
        }
    }

    /// The number of bundles, and their payloads' bytes.
    pub fn occupancy(&self) -> (u64, Bytes) {
        (self.count, self.used)
    }

    #[inline]
    pub fn has_waiting(&self, bundle: &Bundle) -> bool {
        self.waiting.contains(Name::of(bundle))
    }

    /// The entry in `slot`, if it is still the one with that serial number.
    pub fn find(&self, slot: Slot, serial: u64) -> Option<&Entry> {
        self.slab.get(slot).filter(|entry| entry.serial == serial)
    }

    #[inline]
    pub fn fits(&self, bundle: &Bundle) -> bool {
        bundle.is(Traits::ADMINISTRATIVE)
            || self.capacity.is_none_or(|capacity| self.used + bundle.piece.length <= capacity)
    }

    /// The next entry to evict for `incoming`, unless evicting all that may go would not do.
    pub fn victim(&self, incoming: &Bundle) -> Option<Slot> {
        let oldest_first = self.when_full == WhenFull::DropOldest;
        let yielding = incoming.priority as usize + usize::from(oldest_first);
        let spare: Bytes = self.evictable_bytes[..yielding].iter().copied().sum();
        if self.used - spare + incoming.piece.length > self.capacity? {
            return None;
        }
        let (&(least_urgent, _), &oldest) = self.evictable.first_key_value()?;
        let newest = self.evictable.range(..=(least_urgent, u64::MAX)).next_back()?;
        Some(if oldest_first { oldest } else { *newest.1 })
    }

    #[inline]
    pub fn insert(&mut self, now: PlanTime, bundle: Bundle, previous: Option<Peer>) -> Slot {
        let slot = self.restore(now, self.next_serial, bundle);
        self[slot].previous = previous;
        self.journal_put(slot);
        slot
    }

    /// Adds a bundle that the journal has already.
    #[inline]
    pub fn restore(&mut self, now: PlanTime, serial: u64, bundle: Bundle) -> Slot {
        self.next_serial = self.next_serial.max(serial.saturating_add(1));
        if !bundle.is(Traits::ADMINISTRATIVE) {
            self.used += bundle.piece.length;
            self.count += 1;
        }
        let slot = self.slab.insert(Entry::new(bundle, serial));
        self.settle(now, slot);
        slot
    }

    /// A second entry for a critical bundle. It takes no more room.
    pub fn copy(&mut self, slot: Slot) -> Slot {
        let original = &mut self.slab[slot];
        original.shared = true;
        let Entry { serial, previous, .. } = *original;
        let copy = Entry { previous, shared: true, ..Entry::new(original.bundle.clone(), serial) };
        self.copies.entry(serial).or_insert(Copies { count: 1, taken_by: None }).count += 1;
        self.slab.insert(copy)
    }

    /// Whether another entry has the bundle, or a neighbour has taken it from one.
    #[inline]
    pub fn has_other_copies(&self, slot: Slot) -> bool {
        let Entry { shared, serial, .. } = self[slot];
        shared && self.copies.get(&serial).is_some_and(|it| it.count > 1 || it.taken_by.is_some())
    }

    /// Leaves the first `length` bytes in `slot`, and makes a loose entry of the rest.
    pub fn split(&mut self, now: PlanTime, slot: Slot, length: Bytes) -> Slot {
        self.unsettle(slot);
        let rest = self[slot].bundle.split_off(length);
        if !rest.is(Traits::ADMINISTRATIVE) {
            self.used -= rest.piece.length;
        }
        let Entry { previous, direct, .. } = self[slot];
        let rest = self.insert(now, rest, previous);
        self[rest].direct = direct;
        self.settle(now, slot);
        self.journal_put(slot);
        rest
    }

    /// Takes out a loose entry.
    #[inline]
    pub fn remove(&mut self, slot: Slot, taken_by: Option<NodeId>) -> (Bundle, Removal) {
        self.unsettle(slot);
        let Entry { bundle, serial, shared, .. } = self.slab.remove(slot);
        let removal =
            if shared { self.drop_copy(serial, taken_by) } else { Removal::Last { taken_by } };
        if matches!(removal, Removal::Last { .. }) && !bundle.is(Traits::ADMINISTRATIVE) {
            self.used -= bundle.piece.length;
            self.count -= 1;
            if let Some(journal) = &mut self.journal {
                journal.push(StoreChange::Remove(serial));
            }
        }
        (bundle, removal)
    }

    fn drop_copy(&mut self, serial: u64, taken_by: Option<NodeId>) -> Removal {
        let Some(mut copies) = self.copies.remove(&serial) else {
            return Removal::Last { taken_by };
        };
        copies = Copies { count: copies.count - 1, taken_by: taken_by.or(copies.taken_by) };
        if copies.count == 0 {
            return Removal::Last { taken_by: copies.taken_by };
        }
        self.copies.insert(serial, copies);
        Removal::OthersRemain
    }

    /// Marks an entry as waiting: it can have duplicates, and be evicted.
    #[inline]
    pub fn settle(&mut self, now: PlanTime, slot: Slot) {
        let entry = &mut self.slab[slot];
        if !entry.registered {
            entry.registered = self.waiting.insert(now, Name::of(&entry.bundle));
        }
        self.set_evictable(slot, true);
    }

    /// Undoes [`Store::settle`].
    #[inline]
    pub fn unsettle(&mut self, slot: Slot) {
        let entry = &mut self.slab[slot];
        if std::mem::take(&mut entry.registered) {
            self.waiting.remove(Name::of(&entry.bundle));
        }
        self.set_evictable(slot, false);
    }

    #[inline]
    pub fn set_evictable(&mut self, slot: Slot, evictable: bool) {
        const KEPT: Traits = Traits::CRITICAL.union(Traits::CUSTODY).union(Traits::ADMINISTRATIVE);
        if self.capacity.is_none() {
            return;
        }
        let entry = &mut self.slab[slot];
        let evictable = evictable && !entry.bundle.traits.intersects(KEPT);
        if std::mem::replace(&mut entry.evictable, evictable) == evictable {
            return;
        }
        let key = (entry.bundle.priority, entry.serial);
        let bytes = &mut self.evictable_bytes[key.0 as usize];
        if evictable {
            self.evictable.insert(key, slot);
            *bytes += entry.bundle.piece.length;
        } else {
            self.evictable.remove(&key);
            *bytes -= entry.bundle.piece.length;
        }
    }

    #[inline]
    fn journal_put(&mut self, slot: Slot) {
        if let Some(journal) = &mut self.journal {
            let Entry { bundle, serial, .. } = &self.slab[slot];
            if !bundle.is(Traits::ADMINISTRATIVE) {
                journal.push(StoreChange::Put(*serial, bundle.clone()));
            }
        }
    }

    pub fn drain_journal(&mut self) -> impl Iterator<Item = StoreChange> {
        self.journal.iter_mut().flat_map(|journal| journal.drain(..))
    }
}

impl Entry {
    #[inline]
    fn new(bundle: Bundle, serial: u64) -> Self {
        Self {
            bundle,
            serial,
            place: Place::Loose,
            previous: None,
            note: None,
            direct: false,
            diverted: false,
            shared: false,
            registered: false,
            evictable: false,
        }
    }
}

impl Index<Slot> for Store {
    type Output = Entry;

    #[inline]
    fn index(&self, slot: Slot) -> &Entry {
        &self.slab[slot]
    }
}

impl IndexMut<Slot> for Store {
    #[inline]
    fn index_mut(&mut self, slot: Slot) -> &mut Entry {
        &mut self.slab[slot]
    }
}
