//! A count over time, in bounded memory.

use lightlag_plan::Window;

const ENTRIES: usize = 4096;

/// Amounts that each arose somewhere within a window. Old windows are joined as it fills.
#[derive(Clone, Debug, Default)]
pub struct Counter(Vec<(Window, u64)>);

impl Counter {
    pub fn add(&mut self, during: Window, amount: u64) {
        if amount == 0 {
            return;
        }
        match self.0.last_mut() {
            Some((last, total)) if during.end <= last.end => *total = total.saturating_add(amount),
            _ => self.0.push((during, self.before(self.0.len()).saturating_add(amount))),
        }
        if self.0.len() >= ENTRIES {
            let joined = |[a, b]: &[(Window, u64); 2]| (Window::new(a.0.start, b.0.end), b.1);
            self.0 = self.0.as_chunks().0.iter().map(joined).collect();
        }
    }

    /// The most that can have arisen within `window`, both of whose ends count.
    #[inline]
    pub fn within(&self, window: Window) -> u64 {
        let first = self.0.partition_point(|(during, _)| during.end < window.start);
        let end = self.0.partition_point(|(during, _)| during.start <= window.end);
        self.before(end).saturating_sub(self.before(first))
    }

    fn before(&self, index: usize) -> u64 {
        index.checked_sub(1).map_or(0, |previous| self.0[previous].1)
    }
}
