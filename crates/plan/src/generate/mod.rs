//! Plans made from orbits, or from a seed. The same settings always give the same plan.
//!
//! ```
//! use lightlag_plan::generate::{Orbits, Shell};
//!
//! let mut orbits = Orbits::new("3h".parse()?, "1Mbit/s".parse()?);
//! orbits.shells.push(Shell::walker_delta("53:24/3/1@550km")?);
//! orbits.stations.push("madrid=40.43,-4.25".parse()?);
//! let generated = orbits.generate()?;
//! assert_eq!(generated.nodes.len(), 25);
//! assert!(!generated.plan.contacts.is_empty());
//! # Ok::<(), lightlag_plan::Problem>(())
//! ```

mod orbits;
mod random;

pub use self::orbits::{Crosslinks, Orbits, Shell, Station, Tle};
pub use self::random::{Bounds, Encounters, RandomNetwork};
use crate::format::{MAX_CONTACTS, PlanNode, too_many_contacts};
use crate::{Contact, ContactPlan, NodeId, PlanTime, Problem, Rate, Span, Window};

/// A generated plan, with its nodes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Generated {
    /// Numbered from 1.
    pub nodes: Vec<PlanNode>,
    /// The contacts, sorted by start.
    pub plan: ContactPlan,
    /// The Unix time of plan time zero, if the plan depends on it.
    pub epoch: Option<Span>,
    /// What may make the plan inexact.
    pub warnings: Vec<Problem>,
}

impl Generated {
    fn with_nodes(names: impl IntoIterator<Item = String>) -> Self {
        let node = |(index, name): (usize, String)| {
            let id = node_id(index);
            PlanNode { id, numbered: name == id.to_string(), name }
        };
        Self { nodes: names.into_iter().enumerate().map(node).collect(), ..Self::default() }
    }

    /// Adds `contact`, and its reverse at `rate_back`.
    fn add(&mut self, contact: Contact, rate_back: Rate) -> Result<(), Problem> {
        if self.plan.contacts.len() + 2 > MAX_CONTACTS {
            return Err(too_many_contacts());
        }
        self.plan.contacts.extend([contact, Contact { rate: rate_back, ..contact.reversed() }]);
        Ok(())
    }

    fn sorted(mut self) -> Self {
        self.plan.contacts.sort_unstable_by_key(|it| (it.window.start, it.from, it.to));
        self
    }
}

fn node_id(index: usize) -> NodeId {
    NodeId(index as u64 + 1)
}

/// The part of `window` between multiples of `resolution`, if there is one. `NEVER` stays.
pub(crate) fn on_grid(window: Window, resolution: Span) -> Option<Window> {
    let step = resolution.nanos();
    let down = |nanos: i64| PlanTime::from_nanos(nanos - nanos.rem_euclid(step));
    let start = down(window.start.nanos().saturating_add(step - 1));
    let end = if window.end == PlanTime::NEVER { window.end } else { down(window.end.nanos()) };
    Some(Window::new(start, end)).filter(|window| !window.is_empty())
}

fn require(holds: bool, rule: &str) -> Result<(), Problem> {
    if holds { Ok(()) } else { Err(Problem::new(rule)) }
}

fn check_times(duration: Span, resolution: Span) -> Result<(), Problem> {
    let century = Span::from_secs(36_525 * 86_400);
    require(resolution > Span::ZERO, "the resolution must be more than 0")?;
    require(duration >= resolution, "the duration must be no less than the resolution")?;
    require(duration <= century, "the duration must be no more than 100 years")
}
