//! The delays that agents reported, in bounded memory.

use lightlag_event::{DelayCause, TestbedDelay};
use lightlag_plan::{PlanTime, Span, Window};
use rustc_hash::FxHashMap;

use crate::network::{Network, NodeIndex};

/// Beyond this many of one source, neighbours are joined, which errs towards doubt.
const KEPT: usize = 4096;

/// A [`DelayCause`] with its node or link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    Stalled(NodeIndex),
    Handover(NodeIndex),
    Starved(usize),
    ToldLate(usize),
    /// The link engine passed packets on late.
    Engine,
}

impl Source {
    /// What went wrong, and what to do about it.
    pub fn words(self, network: &Network) -> (String, &'static str) {
        let slower = "lower time_scale or the rates, or use a quieter host";
        let (node, link) = (|node| network.name(node), |link| network.link_name(link));
        match self {
            Self::Stalled(at) => (format!("the host could not run {} on time", node(at)), slower),
            Self::Starved(at) => (format!("the host could not keep {} full", link(at)), slower),
            Self::Engine => ("the host passed packets on late".to_owned(), slower),
            Self::Handover(at) => (
                format!("the adapter of {} could not hand payloads over on time", node(at)),
                "send fewer bundles at once, or lower time_scale",
            ),
            Self::ToldLate(at) => (
                format!("a stack was told too late that {} had opened or closed", link(at)),
                "make its hooks quicker, lower time_scale or use a quieter host",
            ),
        }
    }
}

/// What one source lost within some window.
#[derive(Clone, Copy, Debug)]
pub struct Loss {
    pub source: Source,
    /// When the first of its delays there began, which may be before the window.
    pub since: PlanTime,
    pub lost: Span,
    /// Of a hand-over, the stack's own time for each payload.
    pub stack: Span,
}

#[derive(Clone, Copy)]
struct Entry {
    window: Window,
    lost: Span,
    /// What was lost in all entries before it.
    before: Span,
    stack: Span,
}

impl Entry {
    /// What its source had lost by `instant`, if the loss is spread evenly.
    fn total_at(&self, instant: PlanTime) -> Span {
        let share = (instant - self.window.start).secs_f64() / self.window.length().secs_f64();
        self.before + Span::from_secs_f64(self.lost.secs_f64() * share.clamp(0.0, 1.0))
    }
}

/// For each source, in order of time.
#[derive(Default)]
pub struct Delays {
    entries: FxHashMap<Source, Vec<Entry>>,
    /// The most that any one delay lost.
    pub longest: Option<(Span, Source)>,
}

impl Delays {
    pub fn record(&mut self, network: &Network, at: PlanTime, delay: &TestbedDelay) -> Option<()> {
        let (node, link) = (network.index(delay.node)?, |to| network.link_between(delay.node, to));
        let (source, stack) = match delay.cause {
            DelayCause::Stalled => (Source::Stalled(node), Span::ZERO),
            DelayCause::Handover { stack } => (Source::Handover(node), stack),
            DelayCause::Starved { to } => (Source::Starved(link(to)?), Span::ZERO),
            DelayCause::ToldLate { to } => (Source::ToldLate(link(to)?), Span::ZERO),
        };
        let window = Some(Window::new(delay.since, at)).filter(|it| !it.is_empty())?;
        let mut entry = Entry { window, lost: delay.lost, before: Span::ZERO, stack };
        self.longest = self.longest.max(Some((delay.lost, source)));
        let entries = self.entries.entry(source).or_default();
        // Both ends report a TCP link, and each in its own time.
        let later = entries.split_off(entries.partition_point(|it| it.window.start < at));
        while let Some(overlapping) = entries.pop_if(|it| it.window.end > entry.window.start) {
            entry = joined(&[overlapping, entry]);
        }
        for entry in [entry].into_iter().chain(later) {
            let before = entries.last().map_or(Span::ZERO, |last| last.before + last.lost);
            entries.push(Entry { before, ..entry });
        }
        if entries.len() > KEPT {
            *entries = entries.chunks(2).map(joined).collect();
        }
        Some(())
    }

    /// The whole of the delay that was under way at `instant`.
    pub fn around(&self, source: Source, instant: PlanTime) -> Option<Loss> {
        let entries = self.entries.get(&source)?;
        let entry = entries.get(entries.partition_point(|it| it.window.end <= instant))?;
        let &Entry { window, lost, stack, .. } = entry;
        window.contains(instant).then_some(Loss { source, since: window.start, lost, stack })
    }

    /// A queue passes on what it lost before `window`, so that counts for those sources too.
    pub fn within(&self, source: Source, window: Window) -> Option<Loss> {
        let entries = self.entries.get(&source).filter(|_| !window.is_empty())?;
        let entries = &entries[entries.partition_point(|it| it.window.end <= window.start)..];
        let entries = &entries[..entries.partition_point(|it| it.window.start < window.end)];
        let (first, last) = (entries.first()?, entries.last()?);
        let is_queue = matches!(source, Source::Starved(_) | Source::Handover(_));
        let since =
            if is_queue { first.window.start } else { first.window.start.max(window.start) };
        let lost = last.total_at(window.end) - first.total_at(since);
        (lost > Span::ZERO).then_some(Loss { source, since, lost, stack: first.stack })
    }
}

/// One entry in place of one or two.
fn joined(entries: &[Entry]) -> Entry {
    entries[1..].iter().fold(entries[0], |one, other| Entry {
        window: Window::new(
            one.window.start.min(other.window.start),
            one.window.end.max(other.window.end),
        ),
        lost: one.lost + other.lost,
        stack: one.stack.min(other.stack),
        ..one
    })
}
