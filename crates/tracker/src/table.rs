//! Unfinished transfers by key, within a budget of memory.

use std::collections::BTreeMap;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// A value that a [`Table`] can hold.
pub trait Footprint {
    /// The most bytes that a table of these may take.
    const BUDGET: usize;

    /// The bytes that it holds on the heap, roughly.
    fn footprint(&self) -> usize;

    /// Whether forgetting it could hide a bundle.
    fn is_under_way(&self) -> bool {
        false
    }
}

/// A map that evicts the least recently used entries when it is over budget.
#[derive(Debug)]
pub struct Table<K, V> {
    entries: FxHashMap<K, (u64, Box<V>)>,
    by_use: BTreeMap<u64, K>,
    uses: u64,
    spent: usize,
    /// How many entries were evicted while under way.
    pub forgotten: u64,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        let (entries, by_use) = Default::default();
        Self { entries, by_use, uses: 0, spent: 0, forgotten: 0 }
    }
}

impl<K: Copy + Eq + Hash, V: Footprint> Table<K, V> {
    /// Takes an entry out, to be changed and put back or else dropped.
    pub fn take(&mut self, key: &K) -> Option<Box<V>> {
        let (used, value) = self.entries.remove(key)?;
        self.by_use.remove(&used);
        self.spent -= Self::cost(&value);
        Some(value)
    }

    pub fn put(&mut self, key: K, value: Box<V>) {
        self.take(&key);
        self.uses += 1;
        self.spent += Self::cost(&value);
        self.entries.insert(key, (self.uses, value));
        self.by_use.insert(self.uses, key);
        while self.spent > V::BUDGET
            && let Some(evicted) = self.take_oldest()
        {
            self.forgotten += u64::from(evicted.is_under_way());
        }
    }

    pub fn take_oldest(&mut self) -> Option<Box<V>> {
        let key = *self.by_use.first_key_value()?.1;
        self.take(&key)
    }

    fn cost(value: &V) -> usize {
        size_of::<V>() + 4 * size_of::<K>() + value.footprint()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Heavy(usize);

    impl Footprint for Heavy {
        const BUDGET: usize = 3500;

        fn footprint(&self) -> usize {
            self.0
        }

        fn is_under_way(&self) -> bool {
            true
        }
    }

    #[test]
    fn the_entry_used_longest_ago_makes_room() {
        let mut table = Table::default();
        for key in [1u8, 2, 3, 1, 4] {
            table.put(key, Box::new(Heavy(1000)));
        }
        let kept: Vec<_> = (1..=4).filter(|key| table.take(key).is_some()).collect();
        assert_eq!((kept, table.spent, table.forgotten), (vec![1, 3, 4], 0, 1));
    }
}
