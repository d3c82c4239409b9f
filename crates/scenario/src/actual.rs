//! What links really do: their contacts, after plan updates and less faults.

use std::collections::{BTreeMap, HashMap};

use lightlag_plan::timeline::Gaps;
use lightlag_plan::{Contact, NodeId, PlanTime, Problem, Window};

use crate::{Fault, PlanUpdate, limits};

type Direction = (NodeId, NodeId);

/// The order in which a scenario keeps its contacts.
pub(crate) fn sort(contacts: &mut [Contact]) {
    contacts.sort_by_key(|contact| (contact.window.start, contact.from, contact.to));
}

/// Applying this to its own result changes nothing, which a saved scenario relies on.
pub(crate) fn derive(
    contacts: Vec<Contact>,
    updates: &[PlanUpdate],
    faults: &[Fault],
    start: PlanTime,
) -> Result<Vec<Contact>, Problem> {
    let (mut replaced, mut added) = (Outages::default(), BTreeMap::new());
    for update in updates {
        let key = |contact: &Contact| (contact.from, contact.to, contact.window.start);
        for contact in &update.remove {
            if added.remove(&key(contact)).is_none() {
                replaced.link((contact.from, contact.to), contact.window);
            }
        }
        added.extend(update.add.iter().map(|contact| (key(contact), *contact)));
    }
    added.values().for_each(|contact| replaced.link((contact.from, contact.to), contact.window));
    let mut contacts = replaced.cut(contacts, start)?;
    contacts.extend(added.into_values());

    let mut outages = Outages::default();
    for fault in faults {
        match *fault {
            Fault::Link { between: [a, b], window } => {
                outages.link((a, b), window);
                outages.link((b, a), window);
            }
            Fault::Node { node, window } => outages.of_nodes.entry(node).or_default().push(window),
        }
    }
    let mut contacts = outages.cut(contacts, start)?;
    sort(&mut contacts);
    Ok(contacts)
}

/// Times at which links carry nothing.
#[derive(Default)]
struct Outages {
    of_links: HashMap<Direction, Vec<Window>>,
    of_nodes: HashMap<NodeId, Vec<Window>>,
}

impl Outages {
    fn link(&mut self, direction: Direction, window: Window) {
        self.of_links.entry(direction).or_default().push(window);
    }

    fn of(&self, (from, to): Direction) -> Gaps {
        let lists =
            [self.of_links.get(&(from, to)), self.of_nodes.get(&from), self.of_nodes.get(&to)];
        lists.into_iter().flatten().flatten().copied().collect()
    }

    fn cut(&self, mut contacts: Vec<Contact>, start: PlanTime) -> Result<Vec<Contact>, Problem> {
        if self.of_links.is_empty() && self.of_nodes.is_empty() {
            return Ok(contacts);
        }
        contacts.sort_by_key(|contact| (contact.from, contact.to));
        let mut pieces = Pieces { all: Vec::with_capacity(contacts.len()), start };
        for direction in contacts.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to)) {
            let gaps = self.of((direction[0].from, direction[0].to));
            direction.iter().try_for_each(|contact| pieces.cut(*contact, &gaps))?;
        }
        Ok(pieces.all)
    }
}

struct Pieces {
    all: Vec<Contact>,
    /// Repetitions that are over by this time need not be written out.
    start: PlanTime,
}

impl Pieces {
    /// A repeating contact is written out as far as the last gap that touches it, and repeats from there.
    fn cut(&mut self, contact: Contact, gaps: &Gaps) -> Result<(), Problem> {
        let touches = |gap: &&Window| {
            contact
                .occurrence_at(gap.start.max(self.start))
                .is_some_and(|it| it.window.start < gap.end)
        };
        if contact.every.is_none() {
            return self.cut_once(contact, gaps);
        }
        let Some(last) = gaps.after(self.start).iter().rfind(touches) else {
            return self.push(contact);
        };
        let mut next = contact.occurrence_at(self.start);
        while let Some(once) = next.filter(|once| once.window.start < last.end) {
            self.cut_once(once, gaps)?;
            let gap = gaps.after(once.window.end).first();
            let covering = gap.filter(|gap| gap.contains(once.window.end));
            next = contact.occurrence_at(covering.map_or(once.window.end, |gap| gap.end));
        }
        next.map_or(Ok(()), |rest| self.push(Contact { every: contact.every, ..rest }))
    }

    fn cut_once(&mut self, contact: Contact, gaps: &Gaps) -> Result<(), Problem> {
        gaps.outside(contact.window).try_for_each(|window| self.push(Contact { window, ..contact }))
    }

    fn push(&mut self, contact: Contact) -> Result<(), Problem> {
        if self.all.len() as u64 >= limits::CONTACTS {
            let cause = format!(
                "faults and plan updates leave more contacts than the limit of {}",
                limits::CONTACTS
            );
            return Err(Problem::new(cause).remedy("remove those that lie long after the run"));
        }
        self.all.push(contact);
        Ok(())
    }
}
