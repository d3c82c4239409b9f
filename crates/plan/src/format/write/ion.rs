//! An ionrc fragment of contacts and ranges, which any node can load.

use std::collections::BTreeMap;

use super::{renamed, seconds};
use crate::format::PlanNode;
use crate::format::mend::{Kind, Tally};
use crate::text::printable;
use crate::{Contact, NodeId, PlanTime, Span};

/// A range cannot be endless, so that of an endless contact lasts this long.
const LONG_RANGE: Span = Span::from_secs(365 * 86_400);

static RATE: Kind =
    Kind::note("contact", "with a rate that is not whole bytes per second", "rounded down");
static FAST: Kind =
    Kind::note("contact", "faster than ION's 32-bit rates", "given 4,294,967,295 bytes per second");
static TOUCHING: Kind =
    Kind::note("contact", "starting as another ends", "ION up to 4.1.3 will drop it");

pub(super) fn write(nodes: &[PlanNode], contacts: &[Contact], tally: &mut Tally) -> String {
    let mut text = String::from("## begin ionadmin\n");
    for node in renamed(nodes) {
        text += &format!("# node {} is {}\n", node.id, printable(&node.name));
    }
    let mut contacts = contacts.to_vec();
    contacts.sort_by_key(|contact| contact.window.start);
    let mut by_pair: BTreeMap<_, Vec<_>> = BTreeMap::new();
    let mut last_ends = BTreeMap::new();
    for contact in &contacts {
        let Contact { from, to, window, .. } = *contact;
        if last_ends.insert((from, to), window.end) == Some(window.start) {
            tally.count(&TOUCHING, None);
        }
        text += &contact_line(contact, tally);
        by_pair.entry((from.min(to), from.max(to))).or_default().push(contact);
    }
    for (pair, contacts) in by_pair {
        text += &range_lines(pair, &contacts);
    }
    text + "## end ionadmin\n"
}

fn contact_line(contact: &Contact, tally: &mut Tally) -> String {
    let bits = contact.rate.bits_per_sec();
    let bytes = (bits / 8).clamp(1, u32::MAX.into());
    if bytes * 8 != bits {
        tally.count(if bits / 8 > bytes { &FAST } else { &RATE }, None);
    }
    let Contact { from, to, window, confidence, .. } = *contact;
    let end = match window.end {
        PlanTime::NEVER => "-1".to_owned(),
        end => format!("+{}", seconds(end)),
    };
    let confidence = if confidence < 1.0 { format!(" {confidence}") } else { String::new() };
    format!("a contact +{} {end} {from} {to} {bytes}{confidence}\n", seconds(window.start))
}

/// ION mirrors a range from the lower node to the higher, and lets a reverse range replace the
/// mirror only if both start together. So both directions change range at the same instants.
fn range_lines((low, high): (NodeId, NodeId), contacts: &[&Contact]) -> String {
    let mut steps: Vec<(PlanTime, [Option<Span>; 2])> = Vec::new();
    for together in contacts.chunk_by(|a, b| a.window.start == b.window.start) {
        let wanted = [low, high].map(|from| together.iter().find(|it| it.from == from));
        let wanted = wanted.map(|contact| contact.map(|contact| contact.delay));
        let agree = |(a, b): (&Option<Span>, Option<Span>)| a.zip(b).is_none_or(|(a, b)| a == b);
        match steps.last_mut() {
            Some((_, delays)) if delays.iter().zip(wanted).all(agree) => {
                *delays = [delays[0].or(wanted[0]), delays[1].or(wanted[1])];
            }
            _ => steps.push((together[0].window.start, wanted)),
        }
    }
    let range_end = |contact: &&Contact| match contact.window.end {
        PlanTime::NEVER => contact.window.start + LONG_RANGE,
        end => end,
    };
    let ends = steps.iter().skip(1).map(|step| step.0).chain(contacts.iter().map(range_end).max());
    let mut text = String::new();
    for ((start, [up, down]), end) in steps.iter().zip(ends) {
        let line = |from, to, delay: Span| {
            let [start, end, delay] = [*start, end, PlanTime::ZERO + delay].map(seconds);
            format!("a range +{start} +{end} {from} {to} {delay}\n")
        };
        let mirrored = up.or(*down).unwrap_or_default();
        text += &line(low, high, mirrored);
        text.extend(down.filter(|down| *down != mirrored).map(|down| line(high, low, down)));
    }
    text
}
