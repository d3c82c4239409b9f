//! Ways in which a router can be wrong, each a wrapper round a sound one.

use std::collections::BTreeMap;

use lightlag_event::{BundleId, Priority, RoutingEffort};
use lightlag_plan::{NodeId, PlanTime, Span, Window};
use lightlag_routing::{
    Booking, Decision, Departure, Explanation, Hop, Idle, Otherwise, PlanChange, Queues, Request,
    Router, RouterError,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Defect {
    DropsAll,
    DropsSome,
    DropsLarge,
    StallsAfterAWhile,
    Dawdles,
    TakesTheWorstRoute,
    AlwaysOneNeighbour,
    PingPongs,
    StarvesUrgent,
    IgnoresExpiry,
    IgnoresItsQueue,
    SleepsThroughPasses,
    /// No defect: it takes a tenth of a millisecond to decide.
    Blinks,
}

impl Defect {
    pub const ALL: [Self; 12] = {
        use Defect::*;
        [
            DropsAll,
            DropsSome,
            DropsLarge,
            StallsAfterAWhile,
            Dawdles,
            TakesTheWorstRoute,
            AlwaysOneNeighbour,
            PingPongs,
            StarvesUrgent,
            IgnoresExpiry,
            IgnoresItsQueue,
            SleepsThroughPasses,
        ]
    };

    pub fn plant(self, sound: Box<dyn Router>) -> Box<dyn Router> {
        let mut seen = BTreeMap::<BundleId, (PlanTime, u32)>::new();
        wrap(sound, move |sound, request, queues, decision| {
            let (first_seen, visits) = seen.entry(request.bundle).or_insert((request.now, 0));
            let mut refuse = |otherwise| {
                decision.clear();
                decision.otherwise = otherwise;
                Ok(())
            };
            let now_s = request.now.millis() / 1000;
            match self {
                Self::DropsAll => refuse(Otherwise::Refuse),
                Self::DropsSome if request.bundle.sequence % 4 == 1 => refuse(Otherwise::Refuse),
                Self::DropsLarge if request.payload.0 > 1200 => refuse(Otherwise::Refuse),
                Self::StallsAfterAWhile if now_s >= 150 => refuse(Otherwise::Hold),
                Self::Dawdles if request.now < *first_seen + Span::from_secs(40) => {
                    refuse(Otherwise::AskAgain(*first_seen + Span::from_secs(40)))
                }
                Self::Blinks if request.now == *first_seen => {
                    refuse(Otherwise::AskAgain(request.now + Span::from_nanos(100_000)))
                }
                Self::StarvesUrgent if request.priority > Priority::Bulk && now_s < 500 => {
                    refuse(Otherwise::AskAgain(PlanTime::from_secs(500)))
                }
                Self::SleepsThroughPasses if now_s % 200 < 120 => {
                    refuse(Otherwise::AskAgain(PlanTime::from_secs(now_s / 200 * 200 + 120)))
                }
                Self::PingPongs
                    if *visits < 2
                        && let Some(previous) = request.previous =>
                {
                    *visits += 1;
                    send_to(previous, request, decision)
                }
                Self::TakesTheWorstRoute | Self::AlwaysOneNeighbour => {
                    let routes = sound.explain(request, queues)?.routes;
                    let mut excluded: Vec<_> =
                        routes.iter().map(|route| route.contacts[0].to).collect();
                    if self == Self::AlwaysOneNeighbour {
                        excluded.sort();
                    }
                    excluded.pop();
                    sound.route(&Request { excluded: &excluded, ..*request }, queues, decision)
                }
                Self::IgnoresExpiry => {
                    sound.route(&Request { expires: PlanTime::NEVER, ..*request }, queues, decision)
                }
                Self::IgnoresItsQueue => {
                    sound.route(request, &Idle, decision)?;
                    for hop in &mut decision.hops {
                        let booking = std::mem::replace(
                            &mut hop.booking,
                            Booking::unrouted(request.size, request.priority),
                        );
                        sound.release(booking, Departure::Sent);
                    }
                    Ok(())
                }
                _ => sound.route(request, queues, decision),
            }
        })
    }
}

/// Queues the bundle for whichever contact with `to` can take it.
pub fn send_to(to: NodeId, request: &Request, decision: &mut Decision) -> Result<(), RouterError> {
    let (contact, forfeit) = (Window::ALWAYS, PlanTime::NEVER);
    let booking = Booking::unrouted(request.size, request.priority);
    decision.clear();
    decision.hops.push(Hop { to, contact, forfeit, fragment: None, booking });
    Ok(())
}

/// A router that decides by `route`, and is otherwise `inner`.
pub fn wrap(
    inner: Box<dyn Router>,
    route: impl FnMut(&mut dyn Router, &Request, &dyn Queues, &mut Decision) -> Result<(), RouterError>
    + Send
    + 'static,
) -> Box<dyn Router> {
    Box::new(Wrapped { inner, route })
}

struct Wrapped<F> {
    inner: Box<dyn Router>,
    route: F,
}

impl<F> Router for Wrapped<F>
where
    F: FnMut(&mut dyn Router, &Request, &dyn Queues, &mut Decision) -> Result<(), RouterError>
        + Send,
{
    fn route(
        &mut self,
        request: &Request,
        queues: &dyn Queues,
        decision: &mut Decision,
    ) -> Result<(), RouterError> {
        (self.route)(&mut *self.inner, request, queues, decision)
    }

    fn release(&mut self, booking: Booking, how: Departure) {
        self.inner.release(booking, how);
    }

    fn change_plan(&mut self, now: PlanTime, change: &PlanChange) {
        self.inner.change_plan(now, change);
    }

    fn explain(
        &mut self,
        request: &Request,
        queues: &dyn Queues,
    ) -> Result<Explanation, RouterError> {
        self.inner.explain(request, queues)
    }

    fn effort(&self) -> RoutingEffort {
        self.inner.effort()
    }

    fn heeds_outages(&self) -> bool {
        self.inner.heeds_outages()
    }
}
