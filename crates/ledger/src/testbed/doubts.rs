//! Whether the testbed's delays could have changed a result.

use std::time::Duration;

use lightlag_event::Label;
use lightlag_plan::{PlanTime, Span};
use lightlag_scenario::{Check, Expectation, FindingKind};
use rustc_hash::FxHashMap;

use super::delays::Source;
use super::impact::{Impact, Missed};
use crate::Results;
use crate::account::{Itinerary, Record};
use crate::case::Case;
use crate::results::compare;

/// A bundle that was held up for less wall time than this is not spoilt, however quick it was.
const HICCUP: Duration = Duration::from_millis(250);
/// One part in so many is a share that matters: of a latency, a contact, or the bundles.
const PARTS: i64 = 20;

/// The impact on each bundle that a delay touched.
pub struct Doubts<'a> {
    results: &'a Results,
    impacts: FxHashMap<Label, Impact>,
}

/// The room that bundles have claimed so far, in each stretch that the testbed lost.
#[derive(Default)]
struct Claims(FxHashMap<(Source, PlanTime), Span>);

impl Claims {
    /// One short delay cannot have cost a thousand bundles their contact.
    fn grant(&mut self, missed: &Missed) -> bool {
        let taken = self.0.entry((missed.loss.source, missed.window.end)).or_default();
        let fits = *taken < missed.room;
        *taken = *taken + if fits { missed.need } else { Span::ZERO };
        fits
    }
}

/// One bundle as it might have fared on a perfect testbed.
struct Prospect {
    /// The least latency, or `None` if it could not have arrived.
    latency: Option<Span>,
    /// Whether it could have gone by other contacts.
    diverted: bool,
    impact: Option<Impact>,
}

impl<'a> Doubts<'a> {
    pub fn new(results: &'a Results) -> Self {
        let (links, mut itinerary) = (results.links(), Itinerary::default());
        let labels = results.gauges.real_time.then(|| results.table.register.all());
        let impacts = labels.into_iter().flatten().filter_map(|(label, _)| {
            let case = Case::new(links, &results.table, label, &mut itinerary)?;
            Some((label, Impact::of(links, &case)?))
        });
        Self { impacts: impacts.collect(), results }
    }

    /// The most by which any bundle may have been held up.
    pub fn longest_delay(&self) -> Span {
        self.impacts.values().map(|impact| impact.delay).max().unwrap_or_default()
    }

    /// How many bundles have figures that are far off, if that is a share that matters.
    pub fn spoilt(&self) -> Option<(usize, Source)> {
        let (network, register) = (&self.results.network, &self.results.table.register);
        let is_far_off = |&(label, record): &(Label, &Record)| {
            let Some(impact) = self.impacts.get(&label) else { return false };
            let source = self.results.table.paths[record.path].first();
            let reaction = source.map_or(Duration::ZERO, |&it| network.profile(it).reaction);
            let is_slowed = impact.delay > self.tolerated(HICCUP.max(reaction))
                && record.latency().is_some_and(|latency| impact.delay * PARTS > latency);
            is_slowed
                || impact.missed.is_some_and(|Missed { loss, need, contact, .. }| {
                    loss.lost > self.tolerated(Duration::ZERO).max(need)
                        && loss.lost * PARTS > contact
                })
        };
        let prospects = self.prospects(register.all().filter(is_far_off));
        let is_spoilt =
            |it: &Prospect| it.diverted || it.impact.is_some_and(|it| it.missed.is_none());
        let sources: Vec<_> = prospects.filter(is_spoilt).filter_map(|it| source(&it)).collect();
        let matters = sources.len() * PARTS as usize > register.all().count();
        Some((sources.len(), *sources.first()?)).filter(|_| matters)
    }

    /// A finding that a delay beyond the tolerance could have caused.
    pub fn finding(&self) -> Option<(Label, FindingKind, Source)> {
        self.results.table.register.all().find_map(|(label, record)| {
            let impact = self.impacts.get(&label)?;
            let lost = impact.missed.map_or(impact.delay, |missed| missed.loss.lost);
            let kind = accusations(record).find(|&kind| self.explains(impact, true, kind))?;
            (lost > self.tolerated(Duration::ZERO)).then_some((label, kind, impact.source))
        })
    }

    /// The source of a delay without which `expectation` could have come out the other way.
    pub fn overturns(&self, expectation: &Expectation, passed: bool) -> Option<Source> {
        let bundles = || self.results.covered_by(expectation);
        let (total, arrived) =
            (bundles().count(), bundles().filter(|it| it.1.deliveries > 0).count());
        // Any full contact might have taken one more. That alone does not undo a pass.
        let counts = |(label, _): &(Label, &Record)| {
            let missed = self.impacts.get(label).and_then(|it| it.missed).filter(|_| passed);
            missed.is_none_or(|it| it.loss.lost > self.tolerated(Duration::ZERO).max(it.need))
        };
        let rescued = || {
            let lost = self.prospects(bundles().filter(counts).filter(|it| it.1.deliveries == 0));
            lost.filter(|it| it.latency.is_some()).filter_map(|it| source(&it)).collect::<Vec<_>>()
        };
        // Each delivered bundle that breaks the rule must be one that could have kept it.
        let all = |breaks: &dyn Fn(&Record) -> bool, could_keep: &dyn Fn(&Prospect) -> bool| {
            let offenders = bundles().filter(|(_, record)| record.deliveries > 0 && breaks(record));
            let sources =
                self.prospects(offenders).map(|it| source(&it).filter(|_| could_keep(&it)));
            sources.collect::<Option<Vec<_>>>()?.pop()
        };
        match (&expectation.check, passed) {
            (&Check::Delivered(bound), false) | (&Check::MaxDelivered(bound), true) => {
                let mut rescued = rescued();
                let most = compare(arrived + rescued.len(), total, bound);
                rescued.pop().filter(|_| if passed { most.is_gt() } else { most.is_ge() })
            }
            (&Check::MaxFindings { kind, count }, false) => self.findings(expectation, kind, count),
            (&Check::MinLatency(least), true) => {
                let mut prospects = self.prospects(bundles().filter(counts));
                source(&prospects.find(|it| it.latency.is_some_and(|latency| latency < least))?)
            }
            (Check::MaxDuplicates(_), false) => all(&|it| it.deliveries > 1, &|it| it.diverted),
            (_, true) => None,
            // What a command depends on is not known, so any long delay may have failed it.
            (Check::Command(_), false) => {
                let (lost, source) = self.results.gauges.delays.longest?;
                (lost > self.tolerated(HICCUP)).then_some(source)
            }
            (check, false) if arrived == 0 => rescued().pop().filter(|_| needs_delivery(check)),
            (&Check::MaxLatency(most), false) => {
                all(&|it| it.latency() > Some(most), &|it| it.latency <= Some(most))
            }
            (&Check::MaxMeanLatency(most), false) => {
                let delivered = || bundles().filter(|(_, record)| record.deliveries > 0);
                let least = self.prospects(delivered()).filter_map(|it| it.latency);
                let mean = least.map(Span::secs_f64).sum::<f64>() / arrived as f64;
                let impacts = self.prospects(delivered()).filter_map(|it| it.impact);
                let worst = impacts.max_by_key(|it| (it.missed.is_some(), it.delay))?;
                (mean <= most.secs_f64()).then_some(worst.source)
            }
            (check, false) => all(&|it| self.results.strays(check, it), &|it| it.diverted),
        }
    }

    fn findings(&self, of: &Expectation, only: Option<FindingKind>, most: u64) -> Option<Source> {
        let counted =
            |it| accusations(it).filter(move |&kind| only.is_none_or(|only| only == kind));
        let accused = || self.results.covered_by(of).filter(|(_, it)| counted(it).next().is_some());
        let (mut sure, mut cause) = (0, None);
        for ((_, record), Prospect { impact, diverted, .. }) in
            accused().zip(self.prospects(accused()))
        {
            for kind in counted(record) {
                match impact.filter(|impact| self.explains(impact, diverted, kind)) {
                    Some(impact) => cause = Some(impact.source),
                    None => sure += 1,
                }
            }
        }
        cause.filter(|_| sure <= most)
    }

    /// Findings allow for the slack already. `has_room` says whether its claim was granted.
    fn explains(&self, impact: &Impact, has_room: bool, kind: FindingKind) -> bool {
        let is_late = impact.delay > self.results.gauges.slack(&self.results.network);
        let is_diverted = has_room && impact.missed.is_some();
        match kind {
            FindingKind::PayloadChanged => false,
            FindingKind::MissedDelivery | FindingKind::Stuck => is_diverted,
            _ => is_diverted || is_late,
        }
    }

    /// In the order given, each taking its room from those after it.
    fn prospects<'r>(
        &self,
        bundles: impl Iterator<Item = (Label, &'r Record)>,
    ) -> impl Iterator<Item = Prospect> {
        let mut claims = Claims::default();
        bundles.map(move |(label, record)| {
            let impact = self.impacts.get(&label).copied();
            let diverted = impact.and_then(|it| it.missed).is_some_and(|it| claims.grant(&it));
            let sooner = record.latency().map(|it| it - impact.map_or(Span::ZERO, |it| it.delay));
            let chance = impact.and_then(|it| it.missed).filter(|_| diverted);
            let earliest = chance.zip(record.best()).map(|(it, best)| best.max(it.window.start));
            let latency = earliest.map(|at| at - record.created).or(sooner);
            Prospect { latency, diverted, impact }
        })
    }

    /// The scenario's tolerance or `least`, whichever is longer, in plan time.
    fn tolerated(&self, least: Duration) -> Span {
        let scenario = &self.results.network.scenario;
        Span::from_secs_f64(
            scenario.tolerance.lateness.max(least).as_secs_f64() * scenario.time_scale,
        )
    }
}

fn source(prospect: &Prospect) -> Option<Source> {
    prospect.impact.map(|impact| impact.source)
}

/// Its findings that nothing excuses.
fn accusations(record: &Record) -> impl Iterator<Item = FindingKind> + use<> {
    record.findings().filter(|(_, excuse)| excuse.is_none()).map(|(kind, _)| kind)
}

/// Such a check fails if none of its bundles was delivered.
fn needs_delivery(check: &Check) -> bool {
    use Check::*;
    matches!(
        check,
        MaxLatency(_) | MinLatency(_) | MaxMeanLatency(_) | Path(_) | MaxHops(_) | MinHops(_)
    )
}
