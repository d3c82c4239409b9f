//! Searches through the room, and what they show about later bundles.

use lightlag_event::FlowId;
use lightlag_plan::{Bytes, PlanTime};
use rustc_hash::FxHashMap;

use crate::network::NodeIndex;
use crate::room::{Links, Load, RouteSearch, View};

/// Past so many remembered searches all are forgotten, which bounds memory when every size differs.
const MOST_REMEMBERED: usize = 1 << 16;

/// How soon a load could arrive by any route.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub view: View,
    pub load: Load<'a>,
    pub ends: [NodeIndex; 2],
    pub ready: PlanTime,
}

type Key = (View, FlowId, Bytes, [NodeIndex; 2]);

impl Question<'_> {
    fn key(&self) -> Key {
        (self.view, self.load.flow, self.load.payload, self.ends)
    }
}

#[derive(Default)]
pub struct Searches {
    pub search: RouteSearch,
    /// When a load was ready, and when it could arrive. No later one arrives sooner, so one search
    /// answers for a whole queue.
    floors: FxHashMap<Key, [PlanTime; 2]>,
}

impl Searches {
    /// A time before which the load cannot arrive, as far as that is known without a search.
    pub fn known_floor(&self, question: &Question) -> PlanTime {
        let known = self.floors.get(&question.key()).filter(|[asked, _]| *asked <= question.ready);
        known.map_or(question.ready, |[_, floor]| *floor)
    }

    /// Whether no route arrives before `limit`.
    pub fn is_too_late(&mut self, links: Links, question: Question, limit: PlanTime) -> bool {
        if self.known_floor(&question) >= limit {
            return true;
        }
        let Question { view, load, ends, ready } = question;
        let cross =
            |link, ready, limit| links.cross(link, view, Load { own: &[], ..load }, ready, limit);
        let route =
            self.search.earliest(links.context.network, ends, [ready, PlanTime::NEVER], cross);
        let floor = route.map_or(PlanTime::NEVER, |route| route.arrives);
        if self.floors.len() >= MOST_REMEMBERED {
            self.floors.clear();
        }
        self.floors.insert(question.key(), [ready, floor]);
        floor >= limit
    }
}
