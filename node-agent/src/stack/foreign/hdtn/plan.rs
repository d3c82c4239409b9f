//! The contact plan as HDTN takes it: in whole seconds of Unix time.

use lightlag_plan::Problem;
use lightlag_scenario::{Protocol, Scenario};
use serde_json::{Value, json};

use crate::clock::{Clock, WallTime};
use crate::stack::foreign::payload_sizes;
use crate::stack::foreign::wall_plan::{self, UNSCALE, WallContact};

/// IP's and UDP's, which HDTN's pacing does not count.
const HEADERS: f64 = 28.0;
/// The least that a bundle adds to its payload.
const BLOCKS: f64 = 40.0;
/// Leaves the link room for LTP's reports on what comes the other way.
const SHARE: f64 = 0.98;
/// Absorbs the rounding of a division by `time_scale`.
const SLACK_S: f64 = 1e-6;

/// A contact, rounded inwards so that HDTN never counts on a closed link.
pub struct Contact {
    wall: WallContact,
    start_s: u64,
    end_s: u64,
    rate_bps: u64,
}

fn rounded(scenario: &Scenario) -> impl Iterator<Item = Contact> {
    let smallest = payload_sizes(scenario).min().map_or(f64::MAX, |size| size as f64 + BLOCKS);
    wall_plan::contacts(scenario).into_iter().map(move |wall| {
        let link = scenario.link(wall.from, wall.to);
        let paced = link.filter(|link| matches!(link.protocol, Protocol::Ltp | Protocol::Udp));
        let datagram = paced.map(|link| smallest.min(f64::from(link.mtu) - HEADERS));
        let share = datagram.map_or(1.0, |size| SHARE * size / (size + HEADERS));
        Contact {
            wall,
            start_s: (wall.start_s - SLACK_S).ceil() as u64,
            end_s: (wall.end_s + SLACK_S) as u64,
            // To HDTN a rate of 0 is no limit.
            rate_bps: ((wall.rate_bps * share) as u64).max(1),
        }
    })
}

pub fn contacts(scenario: &Scenario) -> Vec<Contact> {
    rounded(scenario).filter(|contact| contact.start_s < contact.end_s).collect()
}

/// Of the first contact from an HDTN node that rounding cuts by more than a twentieth.
pub fn warning(scenario: &Scenario) -> Option<Problem> {
    rounded(scenario).find_map(|Contact { wall, start_s, end_s, .. }| {
        let (from, to) = (scenario.node(wall.from)?, scenario.node(wall.to)?);
        let (length, kept) = (wall.end_s - wall.start_s, end_s.saturating_sub(start_s));
        (from.stack.name() == super::ADAPTER.stack && (kept as f64) < 0.95 * length).then(|| {
            let cause = format!(
                "HDTN knows only whole seconds, so of a contact of {length:.2} s of wall time from {} to {} it is given {kept} s",
                from.name, to.name
            );
            let is_scaled = scenario.time_scale != 1.0;
            Problem::new(cause).remedy(if is_scaled { UNSCALE } else { "start and end contacts on whole seconds" })
        })
    })
}

/// Without the contacts that ended before a restart, as HDTN would open each for a moment.
pub fn file(plan: &[Contact], clock: &Clock) -> Value {
    let elapsed_s = WallTime::now().since(clock.epoch).as_secs();
    // It reads times into a C `int`.
    let unix = |offset: u64| clock.epoch_unix.as_secs().saturating_add(offset).min(i32::MAX as u64);
    let coming = plan.iter().filter(|it| it.end_s > elapsed_s && unix(it.start_s) < unix(it.end_s));
    let entry = |(index, it): (usize, &Contact)| {
        json!({
            "contact": index,
            "source": it.wall.from,
            "dest": it.wall.to,
            "startTime": unix(it.start_s),
            "endTime": unix(it.end_s),
            "rateBitsPerSec": it.rate_bps,
            "owlt": it.wall.delay_s.round() as u64,
        })
    };
    json!({"contacts": coming.enumerate().map(entry).collect::<Value>()})
}
