//! Subtraction of windows.

use crate::{PlanTime, Window};

/// Stretches of time to be taken out of windows. Collect it from windows in any order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Gaps(Vec<Window>);

impl FromIterator<Window> for Gaps {
    fn from_iter<I: IntoIterator<Item = Window>>(windows: I) -> Self {
        let mut gaps: Vec<_> = windows.into_iter().filter(|gap| !gap.is_empty()).collect();
        gaps.sort_unstable();
        gaps.dedup_by(|next, kept| {
            let joins = next.start <= kept.end;
            if joins {
                kept.end = kept.end.max(next.end);
            }
            joins
        });
        Self(gaps)
    }
}

impl Gaps {
    /// The gaps that have not ended at `instant`: in order, and with time between them.
    pub fn after(&self, instant: PlanTime) -> &[Window] {
        &self.0[self.0.partition_point(|gap| gap.end <= instant)..]
    }

    /// The parts of `window` that lie in no gap, in order.
    pub fn outside(&self, window: Window) -> impl Iterator<Item = Window> {
        let gaps = self.after(window.start).iter().take_while(move |gap| gap.start < window.end);
        let starts = [window.start].into_iter().chain(gaps.clone().map(|gap| gap.end));
        let ends = gaps.map(|gap| gap.start).chain([window.end]);
        starts.zip(ends).map(|(start, end)| Window::new(start, end)).filter(|it| !it.is_empty())
    }
}
