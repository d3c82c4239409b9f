//! Byte ranges of one payload, each with something known about it.

use std::collections::VecDeque;

/// A half-open range of a payload's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Extent {
    pub start: u64,
    pub end: u64,
}

impl Extent {
    pub fn length(self) -> u64 {
        self.end - self.start
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Then {
    Keep,
    Remove,
}

/// Sorted by start, and among equals by age. Extents may overlap, as copies do.
#[derive(Clone, Debug)]
pub struct Parts<T>(VecDeque<(Extent, T)>);

impl<T> Default for Parts<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T: Copy> Parts<T> {
    pub fn insert(&mut self, extent: Extent, value: T) {
        match self.0.back() {
            Some((last, _)) if last.start > extent.start => {
                self.0.insert(self.starting_by(extent.start), (extent, value));
            }
            _ => self.0.push_back((extent, value)),
        }
    }

    /// Acts once on each byte of `extent` that an `eligible` part has, splitting parts to fit.
    ///
    /// Of several parts with one byte, the newest is taken. Says whether any byte was found.
    #[inline]
    pub fn update(
        &mut self,
        extent: Extent,
        eligible: impl Fn(&T) -> bool,
        mut act: impl FnMut(Extent, &mut T) -> Then,
    ) -> bool {
        let mut from = extent.start;
        while from < extent.end
            && let Some(index) = self.isolate(Extent { start: from, ..extent }, &eligible)
        {
            let (part, value) = &mut self.0[index];
            from = part.end;
            if act(*part, value) == Then::Remove {
                self.0.remove(index);
            }
        }
        from > extent.start
    }

    pub fn covers(&self, extent: Extent) -> bool {
        let mut reached = extent.start;
        for (part, _) in &self.0 {
            if part.start > reached || reached >= extent.end {
                break;
            }
            reached = reached.max(part.end);
        }
        reached >= extent.end
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Extent, T)> {
        self.0.iter()
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().map(|(_, value)| value)
    }

    pub fn pop(&mut self) -> Option<(Extent, T)> {
        self.0.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Finds the part with the first byte of `extent` that any has, and trims it to `extent`.
    #[inline]
    fn isolate(&mut self, extent: Extent, eligible: &impl Fn(&T) -> bool) -> Option<usize> {
        // Nearly every bundle travels whole.
        if let Some((part, value)) = self.0.back()
            && *part == extent
            && eligible(value)
        {
            return Some(self.0.len() - 1);
        }
        let later = self.starting_by(extent.start);
        let inside = (later..self.0.len()).take_while(|&index| self.0[index].0.start < extent.end);
        let mut index = (0..later).rev().chain(inside).find(|&index| {
            let (part, value) = &self.0[index];
            part.end > extent.start && eligible(value)
        })?;
        let (part, value) = self.0[index];
        if part.start < extent.start {
            self.0[index].0.end = extent.start;
            index = later;
            self.0.insert(index, (Extent { start: extent.start, ..part }, value));
        }
        if part.end > extent.end {
            self.0[index].0.end = extent.end;
            self.insert(Extent { start: extent.end, ..part }, value);
        }
        Some(index)
    }

    /// How many parts start at or before `byte`.
    fn starting_by(&self, byte: u64) -> usize {
        self.0.partition_point(|(part, _)| part.start <= byte)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn parts_count_each_byte_as_an_array_would(
            changes in prop::collection::vec((any::<bool>(), 0..16u64, 1..16u64), 0..40),
        ) {
            let (mut parts, mut copies) = (Parts::default(), [0usize; 32]);
            for (adds, start, length) in changes {
                let extent = Extent { start, end: start + length };
                let bytes = &mut copies[start as usize..extent.end as usize];
                prop_assert_eq!(parts.covers(extent), !bytes.contains(&0));
                if adds {
                    parts.insert(extent, ());
                    bytes.iter_mut().for_each(|count| *count += 1);
                } else {
                    let found = parts.update(extent, |()| true, |_, ()| Then::Remove);
                    prop_assert_eq!(found, bytes.iter().any(|&count| count > 0));
                    bytes.iter_mut().for_each(|count| *count = count.saturating_sub(1));
                }
                for (byte, &count) in (0..).zip(&copies) {
                    let with = parts.iter().filter(|(it, ())| (it.start..it.end).contains(&byte));
                    prop_assert_eq!(with.count(), count);
                }
            }
        }
    }
}
