//! The names of link types, and their numbers.

use std::collections::BTreeMap;

use lightlag_plan::{LinkType, Problem};

use crate::Scenario;
use crate::document::checked_name;
use crate::vocabulary::folded;

/// Each with its name as first spelt, under that name folded.
#[derive(Default)]
pub(super) struct LinkTypes(BTreeMap<String, (String, LinkType)>);

impl LinkTypes {
    pub fn add(&mut self, name: &str) -> Result<LinkType, Problem> {
        let too_many = |_| Problem::new(format!("there are more than {} link types", u16::MAX));
        let next = LinkType(u16::try_from(self.0.len()).map_err(too_many)?);
        let name = checked_name(name)?;
        Ok(self.0.entry(folded(name)).or_insert_with(|| (name.to_owned(), next)).1)
    }

    pub fn find(&self, name: &str) -> Option<LinkType> {
        self.0.get(&folded(name)).map(|(_, kind)| *kind)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.values().map(|(name, _)| name.as_str())
    }

    /// Numbers the types in use by name, so that the order in which they were read leaves no trace.
    pub fn renumber(self, scenario: &mut Scenario) {
        let updates =
            scenario.plan_updates.iter_mut().flat_map(|it| it.add.iter_mut().chain(&mut it.remove));
        let contacts = scenario.planned.contacts.iter_mut().chain(&mut scenario.actual.contacts);
        let uses: Vec<_> = contacts.chain(updates).filter_map(|it| it.link_type.as_mut()).collect();
        let mut numbers = vec![None; self.0.len()];
        uses.iter().for_each(|kind| numbers[usize::from(kind.0)] = Some(**kind));
        let mut names = Vec::new();
        for (name, kind) in self.0.into_values() {
            if let Some(number) = &mut numbers[usize::from(kind.0)] {
                *number = LinkType(names.len() as u16);
                names.push(name);
            }
        }
        let renumbered = |kind: &LinkType| numbers[usize::from(kind.0)];
        uses.into_iter().for_each(|kind| *kind = renumbered(kind).unwrap_or(*kind));
        for restriction in scenario.flows.iter_mut().flat_map(|flow| &mut flow.restrictions) {
            restriction.link_types = restriction.link_types.iter().filter_map(renumbered).collect();
        }
        scenario.planned.link_types.clone_from(&names);
        scenario.actual.link_types = names;
    }
}
