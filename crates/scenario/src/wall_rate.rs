//! Rates that `time_scale` takes beyond what a host can carry.

use std::cmp::Reverse;

use lightlag_plan::text::quoted;
use lightlag_plan::{Contact, Problem, Rate};

use crate::{ClockKind, Scenario};

/// The link engine carries some 7 Gbit/s at best, and a stack less (docs/benchmarks.md).
const HIGHEST: Rate = Rate::from_bits_per_sec(10_000_000_000);

impl Scenario {
    /// A warning for a run with real packets, if a link is faster in wall time than any host.
    pub fn wall_rate_warning(&self) -> Option<Problem> {
        let happens = |it: &&Contact| it.occurrences(self.window).next().is_some();
        let fastest =
            self.actual.contacts.iter().filter(happens).min_by_key(|it| Reverse(it.rate))?;
        let [rate, highest] = [fastest.rate, HIGHEST].map(|rate| rate.bits_per_sec() as f64);
        if rate * self.time_scale <= highest || self.clock == ClockKind::Virtual {
            return None;
        }
        let [from, to] =
            [self.node(fastest.from)?, self.node(fastest.to)?].map(|it| quoted(&it.name));
        let wall = Rate::from_bits_per_sec((rate * self.time_scale) as u64);
        let cause = format!(
            "the link from {from} to {to} runs at {wall} of wall time, and no host carries more \
             than {HIGHEST}: a run that needs that rate will be invalid"
        );
        let remedy = match (highest / rate).floor() {
            scale @ 1.0.. => {
                format!("lower time_scale to well under {scale}, or use `--clock virtual`")
            }
            _ => "lower the rate or time_scale, or use `--clock virtual`".to_owned(),
        };
        Some(Problem::new(cause).remedy(remedy))
    }
}
