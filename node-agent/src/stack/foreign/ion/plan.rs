//! The plan in the only terms that ION knows: whole wall seconds, and whole bytes a second.

use std::collections::BTreeMap;
use std::fmt::Write;

use lightlag_plan::{NodeId, Problem};
use lightlag_scenario::Scenario;

use crate::stack::foreign::wall_plan::{self, UNSCALE, WallContact};

/// The most contacts that ION is told; it loads about a thousand a second at worst.
const MOST_CONTACTS: usize = 20_000;
/// Five years. ION's times end in 2038.
const LATEST_S: u64 = 157_680_000;
/// ION opens a contact up to 3 s late, and lets such short ones pass unused.
const TOO_SHORT_S: u64 = 3;
/// A contact that rounding shortens by more than this share is worth a warning.
const NOTABLE_LOSS: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
struct Rounded {
    start: u64,
    end: u64,
    bytes_per_sec: u32,
    light_time: u64,
}

#[derive(Default)]
pub struct WholeSecondPlan {
    /// By direction, each in order of time.
    contacts: BTreeMap<(NodeId, NodeId), Vec<Rounded>>,
    /// For each way in which contacts of the run suffered: how many, and the first.
    harm: BTreeMap<Harm, (usize, WallContact)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    Vanished,
    TooShort,
    Shortened,
    LightTime,
    Rate,
    Untold,
}

impl WholeSecondPlan {
    pub fn of(scenario: &Scenario) -> Self {
        let run_s = scenario.window.length().secs_f64() / scenario.time_scale;
        Self::round(&wall_plan::contacts(scenario), run_s)
    }

    fn round(contacts: &[WallContact], run_s: f64) -> Self {
        let mut plan = Self::default();
        for (index, contact) in contacts.iter().enumerate() {
            let harm = if index < MOST_CONTACTS { plan.add(contact) } else { Some(Harm::Untold) };
            if let Some(harm) = harm.filter(|_| contact.start_s < run_s) {
                plan.harm.entry(harm).or_insert((0, *contact)).0 += 1;
            }
        }
        plan
    }

    /// Rounds inwards, so that ION never counts on a link that is closed.
    fn add(&mut self, contact: &WallContact) -> Option<Harm> {
        const SLACK: f64 = 1e-6;
        let exact_rate = contact.rate_bps / 8.0;
        let mut rounded = Rounded {
            start: (contact.start_s - SLACK).ceil() as u64,
            end: ((contact.end_s + SLACK) as u64).min(LATEST_S),
            bytes_per_sec: (exact_rate as u32).max(1),
            light_time: contact.delay_s.round() as u64,
        };
        let earlier = self.contacts.entry((contact.from, contact.to)).or_default();
        // ION 4.1 drops a contact that touches the one before it.
        if let Some(last) = earlier.last_mut().filter(|last| last.end == rounded.start) {
            if (last.bytes_per_sec, last.light_time) == (rounded.bytes_per_sec, rounded.light_time)
            {
                last.end = rounded.end.max(last.end);
                return None;
            }
            rounded.start += 1;
        }
        if rounded.end <= rounded.start {
            return Some(Harm::Vanished);
        }
        earlier.push(rounded);
        let length = rounded.end - rounded.start;
        let differs = |told: f64, exact: f64| (told - exact).abs() > NOTABLE_LOSS * exact;
        let light_time_error = (rounded.light_time as f64 - contact.delay_s).abs();
        let exact_length = contact.end_s.min(LATEST_S as f64) - contact.start_s;
        if length <= TOO_SHORT_S {
            Some(Harm::TooShort)
        } else if differs(length as f64, exact_length) {
            Some(Harm::Shortened)
        } else if light_time_error > 0.25 && differs(rounded.light_time as f64, contact.delay_s) {
            Some(Harm::LightTime)
        } else {
            differs(f64::from(rounded.bytes_per_sec), exact_rate).then_some(Harm::Rate)
        }
    }

    pub fn contact_count(&self) -> usize {
        self.contacts.values().map(Vec::len).sum()
    }

    /// The commands for ionadmin. Every node gets the same ones.
    pub fn script(&self, epoch_unix_s: u64) -> String {
        let epoch = jiff::Timestamp::from_second(epoch_unix_s as i64).unwrap_or_default();
        let mut script = format!("@ {}\n", epoch.strftime("%Y/%m/%d-%H:%M:%S"));
        for (&(from, to), contacts) in &self.contacts {
            if from < to || !self.contacts.contains_key(&(to, from)) {
                self.write_ranges(&mut script, from.min(to), from.max(to));
            }
            for Rounded { start, end, bytes_per_sec, .. } in contacts {
                let _ = writeln!(script, "a contact +{start} +{end} {from} {to} {bytes_per_sec}");
            }
        }
        script
    }

    /// A range from the lower node implies its reverse, which only one with the same start can
    /// replace. So both directions change light time at the same instants.
    fn write_ranges(&self, script: &mut String, low: NodeId, high: NodeId) {
        let direction = |from, to| self.contacts.get(&(from, to)).map_or(&[][..], Vec::as_slice);
        let (up, down) = (direction(low, high), direction(high, low));
        let current = |contacts: &[Rounded], at: u64| {
            let next = contacts.partition_point(|contact| contact.end <= at);
            contacts.get(next).or(contacts.last()).map(|contact| contact.light_time)
        };
        let mut changes: Vec<_> =
            up.iter().chain(down).map(|contact| contact.end).chain([0]).collect();
        changes.sort_unstable();
        let mut ranges: Vec<_> =
            changes.into_iter().map(|at| (at, current(up, at), current(down, at))).collect();
        ranges.dedup_by_key(|&mut (_, up, down)| (up, down));
        let ends = ranges.iter().skip(1).map(|range| range.0).chain([LATEST_S]);
        for (&(start, up, down), end) in ranges.iter().zip(ends) {
            let Some(light_time) = up.or(down) else { continue };
            let _ = writeln!(script, "a range +{start} +{end} {low} {high} {light_time}");
            if let Some(back) = down.filter(|&back| back != light_time) {
                let _ = writeln!(script, "a range +{start} +{end} {high} {low} {back}");
            }
        }
    }

    pub fn warnings(&self, scenario: &Scenario) -> Vec<Problem> {
        let name =
            |id: NodeId| scenario.node(id).map_or_else(|| id.to_string(), |node| node.name.clone());
        let warning = |(harm, (count, first)): (&Harm, &(usize, WallContact))| {
            let what = match harm {
                Harm::Vanished => "hold no whole second and are left out",
                Harm::TooShort => "last 3 s or less, and ION may let them pass unused",
                Harm::Shortened => "lose over 5% of their length",
                Harm::LightTime => "have their light time rounded by over 5%",
                Harm::Rate => "have a rate that it cannot express",
                Harm::Untold => "come after the first 20,000 and are left out",
            };
            let remedy = match harm {
                Harm::Untold => "run a shorter part of the plan",
                _ if scenario.time_scale > 1.0 => UNSCALE,
                Harm::LightTime => "use light times of whole wall seconds",
                Harm::Rate => "keep rates from 160 bit/s to 34 Gbit/s of wall time",
                _ => "use longer contacts, on whole seconds",
            };
            Problem::new(format!(
                "ION counts in whole wall seconds and bytes: {count} of the contacts {what} \
                 (first: {} to {}, from {:.2} s to {:.2} s of wall time)",
                name(first.from),
                name(first.to),
                first.start_s,
                first.end_s
            ))
            .remedy(remedy)
        };
        self.harm.iter().map(warning).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contact(from: u64, to: u64, start_s: f64, end_s: f64, delay_s: f64) -> WallContact {
        WallContact {
            from: NodeId(from),
            to: NodeId(to),
            start_s,
            end_s,
            rate_bps: 8000.0,
            delay_s,
        }
    }

    fn lines(contacts: &[WallContact]) -> Vec<String> {
        WholeSecondPlan::round(contacts, 1e9).script(0).lines().skip(1).map(str::to_owned).collect()
    }

    #[test]
    fn times_round_inwards_and_touching_contacts_survive() {
        let faster = WallContact { rate_bps: 16_000.0, ..contact(1, 2, 200.0, 300.9, 0.0) };
        let plan = [contact(1, 2, 0.5, 100.0, 0.0), contact(1, 2, 100.0, 200.0, 0.0), faster];
        assert_eq!(
            lines(&plan),
            [
                "a range +0 +157680000 1 2 0",
                "a contact +1 +200 1 2 1000",
                "a contact +201 +300 1 2 2000"
            ]
        );
    }

    #[test]
    fn both_directions_change_range_at_the_same_instants() {
        let plan = [
            contact(1, 2, 0.0, 10.0, 1.0),
            contact(2, 1, 0.0, 50.0, 1.0),
            contact(1, 2, 60.0, 70.0, 4.0),
        ];
        let ranges: Vec<_> =
            lines(&plan).into_iter().filter(|line| line.contains("range")).collect();
        assert_eq!(
            ranges,
            [
                "a range +0 +10 1 2 1",
                "a range +10 +157680000 1 2 4",
                "a range +10 +157680000 2 1 1"
            ]
        );
    }

    #[test]
    fn only_harm_within_the_run_is_counted() {
        let plan = [
            contact(1, 2, 0.2, 0.9, 0.0),
            contact(1, 2, 5.0, 7.0, 0.0),
            contact(1, 2, 20.2, 20.9, 0.0),
        ];
        let harm: Vec<_> = WholeSecondPlan::round(&plan, 10.0)
            .harm
            .into_iter()
            .map(|(harm, (n, _))| (harm, n))
            .collect();
        assert_eq!(harm, [(Harm::Vanished, 1), (Harm::TooShort, 1)]);
    }
}
