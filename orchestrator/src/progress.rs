//! Shows how far a run has come: a bar on a terminal, and a plain line now and then elsewhere.

use std::fmt::Display;
use std::io::Write;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use lightlag_ledger::Progress as Counts;
use lightlag_node_agent::clock::host::HostTime;
use lightlag_plan::{Span, Window};

const BAR_STEPS: u64 = 1000;
/// A plain line comes with each tenth of the run, but no sooner than this after the last.
const SHORTEST_SILENCE: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);

/// Writes to standard error. Dropping it clears the bar.
pub struct Progress {
    window: Window,
    /// Hidden unless standard error is a terminal.
    bar: ProgressBar,
    last_line: HostTime,
    last_share: f64,
}

impl Progress {
    pub fn new(window: Window) -> Self {
        let style = ProgressStyle::with_template("{bar:30.cyan/blue} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(BAR_STEPS).with_style(style);
        Self { window, bar, last_line: HostTime::now(), last_share: 0.0 }
    }

    /// How often [`Progress::update`] is worth calling.
    pub fn period(&self) -> Duration {
        Duration::from_millis(if self.bar.is_hidden() { 1000 } else { 100 })
    }

    pub fn update(&mut self, Counts { now, created, delivered }: Counts) {
        let whole = self.window.length();
        let done = (now - self.window.start).clamp(Span::ZERO, whole);
        let share = done.secs_f64() / whole.secs_f64().max(f64::MIN_POSITIVE);
        let silence = self.last_line.elapsed();
        if !self.bar.is_hidden() {
            self.bar.set_position((share * BAR_STEPS as f64) as u64);
            self.bar.set_message(describe(done, whole, created, delivered));
        } else if silence >= LONGEST_SILENCE
            || (silence >= SHORTEST_SILENCE && share >= self.last_share + 0.1)
        {
            note(format!("{:3.0}%  {}", share * 100.0, describe(done, whole, created, delivered)));
            (self.last_line, self.last_share) = (HostTime::now(), share);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Writes a line to standard error. A run goes on even if nobody reads it.
pub fn note(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

fn describe(done: Span, whole: Span, created: u64, delivered: u64) -> String {
    let time = format!("{:.0} of {:.0} s", done.secs_f64().floor(), whole.secs_f64().ceil());
    match created {
        0 => time,
        _ => format!("{time}, {delivered} of {created} bundles delivered"),
    }
}
