//! Random plans, against searches that try everything.

use lightlag_plan::overhead::{Framing, Layer, ecc};
use lightlag_plan::{Bytes, Contact, ContactPlan, NodeId, PlanTime, Span};
use lightlag_routing::{BestArrival, Idle, Request, RouterSpec};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

use crate::harness::{HORIZON, Network, contact, delayed, graph, router, spec};

const NODES: u64 = 6;
const SOURCE: NodeId = NodeId(1);
const SINK: NodeId = NodeId(NODES);

/// The contacts of one direction: some that happen once and may touch, or one that repeats.
fn link() -> impl Strategy<Value = Vec<(i64, i64, u64, i64, Option<i64>)>> {
    let rate = || prop::sample::select(vec![100, 400, 1000, 20_000]);
    let delay = || prop_oneof![Just(0), 0..30i64];
    let once = vec((prop_oneof![Just(0), 0..30i64], 1..60i64, rate(), delay()), 1..4);
    let once = once.prop_map(|all| {
        let mut end = 0;
        let place = |(gap, length, rate, delay): (i64, i64, u64, i64)| {
            end += gap + length;
            (end - length, end, rate, delay, None)
        };
        all.into_iter().map(place).collect()
    });
    let cycle = (0..60i64, 1..40i64, rate(), delay(), 90..150i64).prop_map(
        |(start, length, rate, delay, every)| {
            vec![(start, start + length, rate, delay, Some(every))]
        },
    );
    prop_oneof![5 => Just(Vec::new()), 4 => once, 1 => cycle]
}

fn plan() -> impl Strategy<Value = Vec<Contact>> {
    vec(link(), (NODES * NODES) as usize).prop_map(|links| {
        let contacts = (0..).zip(links).flat_map(|(index, link)| {
            let ends = [index / NODES + 1, index % NODES + 1];
            link.into_iter().map(move |(start, end, rate, delay, every)| Contact {
                every: every.map(Span::from_secs),
                ..delayed(contact(ends, [start, end], rate), delay)
            })
        });
        contacts.filter(|contact| contact.from != contact.to).collect()
    })
}

fn unrolled(plan: &[Contact]) -> Vec<Contact> {
    ContactPlan { contacts: plan.to_vec(), link_types: Vec::new() }.unrolled(HORIZON)
}

/// The arrival and the hops of the best loop-free route that continues `passed`.
fn brute_force(
    plan: &[Contact],
    passed: &[NodeId],
    ready: PlanTime,
    size: Bytes,
) -> Option<(PlanTime, usize)> {
    let at = *passed.last()?;
    if at == SINK {
        return Some((ready, passed.len() - 1));
    }
    let onward = plan.iter().filter(|contact| contact.from == at && !passed.contains(&contact.to));
    let outcomes = onward.filter_map(|contact| {
        let start = ready.max(contact.window.start);
        let sent = start + contact.rate.time_to_send(size);
        (start < contact.window.end && sent <= contact.window.end).then_some(())?;
        brute_force(plan, &[passed, &[contact.to]].concat(), sent + contact.delay, size)
    });
    outcomes.min()
}

/// Burleigh's recursion as printed: the widest bottleneck of any plausible route to `passed[0]`.
fn contact_review(
    plan: &[Contact],
    passed: &[NodeId],
    deadline: PlanTime,
    size: Bytes,
) -> Option<Bytes> {
    let xmits = plan.iter().filter(|xmit| Some(&xmit.to) == passed.last());
    let widths = xmits.filter_map(|xmit| {
        let last_moment =
            deadline - xmit.delay - Span::from_nanos(xmit.delay.nanos() * 40 / 186_000);
        if xmit.window.start > last_moment || passed.contains(&xmit.from) {
            return None;
        }
        if xmit.from == SOURCE {
            let so_far = plan.iter().filter(|other| {
                (other.from, other.to) == (xmit.from, xmit.to) && other.window <= xmit.window
            });
            let residual: Bytes = so_far.map(Contact::volume).sum();
            return (residual >= ecc(size)).then(|| xmit.volume());
        }
        let deadline = last_moment.min(xmit.window.end - xmit.rate.time_to_send(size + size));
        let rest = contact_review(plan, &[passed, &[xmit.from]].concat(), deadline, size)?;
        Some(rest.min(xmit.volume()))
    });
    widths.max()
}

fn request(now: PlanTime, size: u64) -> Request<'static> {
    // No contact beyond the horizon is of use to it, so the cycles and their unrolling agree.
    Request { expires: HORIZON.end, ..Request::new(now, SOURCE, SINK, Bytes(size)) }
}

/// The routers that promise the earliest arrival, each with what it reckons a bundle to cost.
fn exact_routers(size: u64) -> [(RouterSpec, Bytes); 2] {
    [
        (
            RouterSpec::named("sabr"),
            Framing::new(Layer::Ltp, 1500).data(request(PlanTime::ZERO, size).bundle_size()).bytes,
        ),
        (RouterSpec::named("eaodr"), Bytes(size)),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 256,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// Many questions go to one finder, mostly in order of time, so that it reuses its answers.
    #[test]
    fn best_arrival_equals_brute_force(plan in plan(), size in 0..6000u64, steps in vec(-2000..9000i64, 30)) {
        let (mut best, contacts) = (BestArrival::new(graph(&plan)), unrolled(&plan));
        let mut ready = PlanTime::ZERO;
        for step in steps {
            ready = (ready + Span::from_millis(step)).max(PlanTime::ZERO);
            let found = best.find(SOURCE, SINK, ready, Bytes(size));
            let expected = brute_force(&contacts, &[SOURCE], ready, Bytes(size));
            prop_assert_eq!(found.map(|journey| (journey.arrival, journey.legs.len())), expected);
        }
    }

    #[test]
    fn sabr_and_eaodr_reach_the_best_arrival_when_idle(plan in plan(), size in 1..6000u64, gaps in vec(0..8000i64, 12)) {
        let contacts = unrolled(&plan);
        for (spec, cost) in exact_routers(size) {
            let (mut network, mut now) = (Network::new(spec, &plan), PlanTime::ZERO);
            for &gap in &gaps {
                now += Span::from_millis(gap);
                let best = brute_force(&contacts, &[SOURCE], now, cost).map(|(arrival, _)| arrival);
                let arrival = network.send(request(now, size), cost);
                prop_assert_eq!(arrival, best.filter(|&best| best <= HORIZON.end));
                now = arrival.unwrap_or(now);
            }
        }
    }

    #[test]
    fn renumbering_nodes_changes_no_arrival(
        plan in plan(),
        size in 1..6000u64,
        numbers in Just((1..=NODES).map(|id| id * 1000).collect::<Vec<_>>()).prop_shuffle(),
    ) {
        let renumber = |node: NodeId| NodeId(numbers[node.0 as usize - 1]);
        let moved = |it: &Contact| Contact { from: renumber(it.from), to: renumber(it.to), ..*it };
        let other: Vec<_> = plan.iter().rev().map(moved).collect();
        let (from, to) = (renumber(SOURCE), renumber(SINK));
        let best = |plan, from, to| {
            BestArrival::new(graph(plan)).find(from, to, PlanTime::ZERO, Bytes(size)).map(|it| it.arrival)
        };
        prop_assert_eq!(best(&plan, SOURCE, SINK), best(&other, from, to));

        let twin = Request { expires: HORIZON.end, ..Request::new(PlanTime::ZERO, from, to, Bytes(size)) };
        for (spec, cost) in exact_routers(size) {
            let arrival = Network::new(spec.clone(), &plan).send(request(PlanTime::ZERO, size), cost);
            prop_assert_eq!(arrival, Network::new(spec, &other).send(twin, cost));
        }
    }

    #[test]
    fn every_table_starts_with_the_best_case_delivery_time(plan in plan()) {
        let best = brute_force(&unrolled(&plan), &[SOURCE], PlanTime::ZERO, Bytes::ZERO);
        for table in ["initial-anchor", "first-ending", "first-depleted", "one-route", "per-neighbor"] {
            let mut cgr = router(&spec("cgr", json!({"table": table})), SOURCE.0, &plan);
            let probe = Request::new(PlanTime::ZERO, SOURCE, SINK, Bytes::ZERO);
            let routes = cgr.explain(&probe, &Idle).unwrap().routes;
            prop_assert_eq!(routes.first().map(|it| (it.arrival, it.contacts.len())), best, "{}", table);
        }
    }

    #[test]
    fn cgr_2008_finds_what_the_printed_recursion_finds(plan in plan(), size in 1..6000u64, lifetime in 1..200i64) {
        let expires = PlanTime::from_secs(lifetime);
        let widest = contact_review(&unrolled(&plan), &[SINK], expires, Bytes(size));
        let mut cgr = router(&RouterSpec::named("cgr-2008"), SOURCE.0, &plan);
        let request = Request { expires, ..request(PlanTime::ZERO, size) };
        let routes = cgr.explain(&request, &Idle).unwrap().routes;
        prop_assert_eq!(routes.first().map(|route| route.volume), widest);
    }

    #[test]
    fn earliest_departure_delivers_whatever_can_be_but_never_sooner(plan in plan(), size in 1..6000u64) {
        let best = brute_force(&unrolled(&plan), &[SOURCE], PlanTime::ZERO, Bytes(size));
        let best = best.map(|(arrival, _)| arrival).filter(|&best| best <= HORIZON.end);
        let mut network = Network::new(RouterSpec::named("earliest-departure"), &plan);
        let arrival = network.send(request(PlanTime::ZERO, size), Bytes(size));
        prop_assert_eq!(arrival.is_some(), best.is_some());
        prop_assert!(arrival >= best);
    }
}
