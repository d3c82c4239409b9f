//! How long a run lasts, and how far routers see, where the scenario does not say.

use std::collections::BTreeMap;

use lightlag_plan::{Contact, PlanTime, Span, Window};

use super::traffic::Load;
use crate::Flow;

const SECOND: Span = Span::from_secs(1);
/// How long a command is given to finish.
const COMMAND_TIME: Span = Span::from_secs(10);
/// The length of a run in which nothing is scheduled.
const IDLE_RUN: Span = Span::from_secs(60);
/// How many hops over permanent links are allowed for.
const HOPS: usize = 8;
/// How far routers see in a scenario without traffic.
const IDLE_LOOKAHEAD: Span = Span::from_secs(86_400);
/// Repetitions past the run's end that every router can afford, and that none should be given more than.
const FEW_REPETITIONS: f64 = 200.0;
const MANY_REPETITIONS: f64 = 100_000.0;

/// What the scenario has to get through.
pub(super) struct Workload {
    pub start: PlanTime,
    pub load: Option<Load>,
    pub last_command: Option<PlanTime>,
}

/// The first whole second by which the last contact's data has arrived.
///
/// Permanent and repeating contacts have no last, so they stay until the traffic has had its chance.
pub(super) fn default_end<'a>(
    contacts: impl Iterator<Item = &'a Contact> + Clone,
    work: &Workload,
) -> PlanTime {
    let load = work.load.unwrap_or_default();
    let busy_until = load.last.max(work.start).max(work.last_command.unwrap_or_default());
    let permanent = contacts.clone().filter(|contact| contact.window.end == PlanTime::NEVER);
    let last_use = |contact: &Contact| match contact.every {
        _ if contact.window.end == PlanTime::NEVER => contact.window.start,
        // A bundle may miss the contact that is open, and a relay needs the one after its own.
        Some(every) => {
            contact.occurrence_at(busy_until + every * 2).map_or(busy_until, |it| it.window.end)
                + contact.delay
        }
        None => contact.window.end + contact.delay,
    };
    let mut end = contacts.map(last_use).max().unwrap_or_default();
    if permanent.clone().next().is_some() {
        if end <= work.start && work.load.is_none() && work.last_command.is_none() {
            return work.start + IDLE_RUN + crossing(permanent, load);
        }
        let commands = work.last_command.map_or(end, |at| at + COMMAND_TIME);
        end = end.max(busy_until + SECOND).max(commands) + crossing(permanent, load) * 2;
    }
    PlanTime::from_secs(end.nanos().div_euclid(SECOND.nanos())) + SECOND
}

/// The time for all of `load` to pass the slowest of `contacts`, and for its last bundle to cross the rest.
fn crossing<'a>(contacts: impl Iterator<Item = &'a Contact>, load: Load) -> Span {
    let (mut queue, mut pairs) = (Span::ZERO, BTreeMap::new());
    for contact in contacts {
        queue = queue.max(contact.rate.time_to_send(load.total));
        let hop =
            pairs.entry((contact.from.min(contact.to), contact.from.max(contact.to))).or_default();
        *hop = (contact.delay + contact.rate.time_to_send(load.largest)).max(*hop);
    }
    let mut hops: Vec<Span> = pairs.into_values().collect();
    hops.sort_unstable();
    hops.into_iter().rev().take(HOPS).fold(queue, |sum, hop| sum + hop)
}

/// The whole plan, and past the run's end as long as a bundle lives, while repetitions stay affordable.
pub(super) fn default_horizon(planned: &[Contact], flows: &[Flow], window: Window) -> PlanTime {
    let lifetimes = flows.iter().flat_map(Flow::batches).map(|(bundle, ..)| bundle.lifetime);
    let lifetime = lifetimes.max().unwrap_or(IDLE_LOOKAHEAD);
    let last = |contact: &Contact| match contact.window.end {
        PlanTime::NEVER => contact.window.start + SECOND,
        end => end + contact.delay,
    };
    let plan_end = planned.iter().map(last).max().unwrap_or_default();
    let wanted = lifetime.min(super::traffic::DEFAULT_LIFETIME * 12).max(plan_end - window.end);
    let periods = planned.iter().filter_map(|contact| contact.every);
    let Some(longest) = periods.clone().max() else { return window.end + wanted };
    let per_second: f64 = periods.map(|period| period.secs_f64().recip()).sum();
    let time_for = |repetitions: f64| Span::from_secs((repetitions / per_second) as i64);
    let needed = (longest * 3).max(plan_end - window.end).max(time_for(FEW_REPETITIONS));
    window.end + wanted.min(needed).min(time_for(MANY_REPETITIONS))
}
