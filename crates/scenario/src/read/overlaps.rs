//! Checks of the contacts as a whole, which need the span over which they repeat.

use lightlag_plan::text::quoted;
use lightlag_plan::{Contact, Window};

use super::network::Network;
use super::node_table::NodeTable;
use crate::document::Field;
use crate::{limits, occurrence_count};

pub(super) fn check(
    root: Field,
    network: &Network,
    nodes: &NodeTable,
    sight: Window,
) -> Option<()> {
    let count = |contacts: &[Contact]| {
        contacts.iter().map(|it| occurrence_count(it, sight).max(1)).fold(0, u64::saturating_add)
    };
    let mut total = 0_u64;
    for direction in network.directions.values() {
        total = total.saturating_add(count(&direction.planned).max(count(&direction.actual)));
        if total > limits::CONTACTS {
            let (limit, horizon) = (limits::CONTACTS, sight.end);
            let cause =
                format!("up to {horizon} there are more contacts than the limit of {limit}");
            let remedy = "shorten `duration` or `horizon`, or lengthen `every`";
            return direction.entry.or(root.get("plan")).unwrap_or(root).refuse(cause, remedy);
        }
    }
    // The reader of a plan file has seen to the directions that no entry adds to.
    for (direction, entry) in network.directions.values().filter_map(|it| Some((it, it.entry?))) {
        let place = entry.get("contacts").unwrap_or(entry);
        if repeating(&direction.actual).count() > limits::REPEATING_CONTACTS {
            let cause = format!(
                "more contacts of this link repeat than the limit of {}",
                limits::REPEATING_CONTACTS
            );
            return place.refuse(cause, "write each repetition out in a plan file");
        }
        if let Some([first, second]) =
            first_overlap(&direction.planned).or_else(|| first_overlap(&direction.actual))
        {
            let mut ends = [direction.link.from, direction.link.to];
            ends.sort_unstable();
            let [a, b] = ends.map(|node| quoted(nodes.name(node)));
            let show = |Contact { window, every, .. }| {
                let every = every.map(|every| format!(" every {every}")).unwrap_or_default();
                format!("[{}, {}]{every}", window.start, window.end)
            };
            let cause = format!(
                "the contacts {} and {} between {a} and {b} overlap",
                show(first),
                show(second)
            );
            place.refuse::<()>(cause, "end one where the other starts");
        }
    }
    Some(())
}

fn repeating(contacts: &[Contact]) -> impl Iterator<Item = (usize, &Contact)> {
    contacts.iter().enumerate().filter(|(_, contact)| contact.every.is_some())
}

fn first_overlap(contacts: &[Contact]) -> Option<[Contact; 2]> {
    let mut sorted = contacts.to_vec();
    sorted.sort_by_key(|contact| contact.window);
    let neighbours = sorted.array_windows().copied().find(|[a, b]| b.window.start < a.window.end);
    neighbours.or_else(|| {
        repeating(&sorted).find_map(|(index, contact)| {
            let mut others = sorted[..index].iter().chain(&sorted[index + 1..]);
            others.find(|other| contact.ever_overlaps(other)).map(|other| [*contact, *other])
        })
    })
}
