//! Best-case delivery times: the search and the checks that every kind of route table uses.

use lightlag_event::RoutingEffort;
use lightlag_plan::{Bytes, Contact, PlanTime};

use super::Volume;
use super::eto::Eto;
use crate::graph::ContactId;
use crate::load::{Demand, Load};
use crate::per_contact::PerContact;

use crate::search::{Path, Search, carry};
use crate::{Context, Request};

/// A line of a route table.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub route: u32,
    /// Its best-case delivery time when it was found. That can only get later.
    pub delivery: PlanTime,
}

#[derive(Debug)]
pub(super) struct Planner {
    pub volume: Volume,
    pub load: Load,
    /// For each priority, the ECC of all that has been given to each of this node's contacts, sent or
    /// not. A bundle takes less than its ECC, but the difference is never booked again.
    pub given: PerContact<[Bytes; 3]>,
    pub eto: Option<Eto>,

    pub effort: RoutingEffort,
    search: Search,
}

impl Planner {
    pub fn new(context: &Context, volume: Volume, eto: Option<Eto>) -> Self {
        let onward = match volume {
            Volume::None | Volume::FirstContact => 0,
            Volume::AllContacts | Volume::SourceRouting => usize::MAX,
        };
        let (given, effort, search) = Default::default();
        Self { volume, load: Load::new(context, None, onward), given, eto, effort, search }
    }

    /// The best route whose contacts are all `usable` and, if they leave this node, of a type that
    /// the bundle may take.
    pub fn search(
        &mut self,
        request: &Request,
        usable: impl Fn(&Self, ContactId, &Contact) -> bool,
    ) -> Option<(PlanTime, Path)> {
        self.effort.searches += 1;
        let typed = Request { excluded: &[], ..*request };
        let mut search = std::mem::take(&mut self.search);
        let ends = [self.load.node, request.destination];
        let found = search.earliest(&self.load.graph, ends, request.now, |id, contact, ready| {
            let allowed =
                contact.from != self.load.node || typed.may_leave(contact.to, contact.link_type);
            (allowed && usable(self, id, contact))
                .then(|| self.cross(id, contact, ready, request))?
        });
        self.search = search;
        found
    }

    pub fn enter(&mut self, (delivery, path): (PlanTime, Path)) -> Entry {
        self.effort.entries_created += 1;
        Entry { route: self.load.routes.number(path), delivery }
    }

    /// When the first byte could arrive if it were sent now. `None` once the route has lapsed.
    pub fn delivery(&self, route: u32, request: &Request) -> Option<PlanTime> {
        let cross = |ready, &id| self.cross(id, self.load.graph.contact(id), ready, request);
        self.load.routes.path(route).iter().try_fold(request.now, cross)
    }

    /// The volume of a contact that this router believes to be free.
    #[inline]
    pub fn free(&self, id: ContactId, contact: &Contact, demand: &Demand) -> Bytes {
        if self.volume == Volume::None {
            return Bytes::MAX;
        }
        let residual = self.load.residual(id, contact, demand);
        let given = self.given.get(id).map(|given| given[demand.priority as usize]);
        given.map_or(residual, |given| residual.min(contact.volume() - given))
    }

    /// The free volume of a route's fullest contact, unless that is too little for the bundle.
    pub fn room(&self, route: u32, demand: &Demand) -> Option<Bytes> {
        self.load.routes.path(route).iter().try_fold(Bytes::MAX, |least, &id| {
            Some(least.min(self.free(id, self.load.graph.contact(id), demand)))
                .filter(|&it| it >= demand.ecc())
        })
    }

    #[inline]
    fn cross(
        &self,
        id: ContactId,
        contact: &Contact,
        ready: PlanTime,
        request: &Request,
    ) -> Option<PlanTime> {
        let start = self.eto.as_ref().map(|eto| eto.start(id, contact, request.priority));
        carry(contact, start.map_or(ready, |start| start.max(ready)), Bytes::ZERO)
    }
}
