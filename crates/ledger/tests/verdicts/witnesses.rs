//! What the results say of one bundle is true: its intervals, and the witness against a node.

use lightlag_ledger::Witness;
use lightlag_plan::{NodeId, PlanTime};
use lightlag_routing::{Otherwise, Router};

use crate::defects::{Defect, send_to, wrap};
use crate::plans::{self, Condition};
use crate::run::{Row, Run};

fn defect_for(seed: u64) -> Defect {
    Defect::ALL[(seed / 5 + seed) as usize % Defect::ALL.len()]
}

#[test]
fn each_bundles_intervals_add_up_to_its_latency() {
    for plan in crate::seeds(15).map(plans::draw) {
        let Some(relay) = Run::sound(&plan).busy_relay(&plan) else { continue };
        let run = Run::planted(&plan, relay, defect_for(plan.seed));
        let mut text = Vec::new();
        run.results.write_bundles(&mut text).unwrap();
        let rows =
            csv::Reader::from_reader(&text[..]).into_deserialize::<Row>().map(Result::unwrap);
        let labels = plan.scenario.flows.iter().zip(0..).flat_map(|(flow, number)| {
            (1..=flow.count())
                .map(move |seq| lightlag_event::Label { flow: lightlag_event::FlowId(number), seq })
        });
        for (label, row) in labels.zip(rows).step_by(7) {
            let (intervals, mut at) = (
                run.results.explain(label).unwrap().intervals,
                plan.scenario.submission(label).unwrap().at,
            );
            for interval in &intervals {
                assert!(
                    interval.window.start == at && !interval.window.is_empty(),
                    "plan {}: {intervals:?}",
                    plan.seed
                );
                at = interval.window.end;
            }
            assert!(
                run.delivered.get(&label).is_none_or(|delivered| *delivered == at),
                "plan {}: {row:?}",
                plan.seed
            );
            let micros = |column: &str| row[column].replace('.', "").parse::<i64>().unwrap();
            let mut sum = 0;
            for cause in lightlag_ledger::Cause::all() {
                let (column, of_cause) = (
                    micros(&format!("{}_s", cause.name())),
                    intervals.iter().filter(|it| it.cause == cause),
                );
                let nanos: i64 = of_cause.map(|it| it.window.length().nanos()).sum();
                assert!(
                    (column * 1000 - nanos).abs() <= 1000,
                    "plan {}, {cause:?}: {row:?} {intervals:?}",
                    plan.seed
                );
                sum += column;
            }
            assert!(row["latency_s"].is_empty() || sum == micros("latency_s"), "{row:?}");
        }
    }
}

/// Sends one bundle along `witness`, from the visit to its first node that is under way at `since`.
fn follow(
    node: NodeId,
    router: Box<dyn Router>,
    id: lightlag_event::BundleId,
    witness: &Witness,
    since: PlanTime,
) -> Box<dyn Router> {
    let Some(hop) = witness.path.windows(2).position(|hop| hop[0] == node) else { return router };
    let (next, at) = (witness.path[hop + 1], witness.at);
    wrap(router, move |router, request, queues, decision| {
        if request.bundle != id || request.now < if hop == 0 { since } else { at } {
            return router.route(request, queues, decision);
        }
        send_to(next, request, decision)?;
        if request.now < at {
            decision.clear();
            decision.otherwise = Otherwise::AskAgain(at);
        }
        Ok(())
    })
}

#[test]
fn a_bundle_that_follows_its_witness_arrives_as_that_says() {
    let (mut followed, mut broken) = (0, Vec::new());
    // On a lossy link no route is certain.
    for plan in crate::seeds(15).map(plans::draw).filter(|plan| plan.condition != Condition::Lossy)
    {
        let Some(relay) = Run::sound(&plan).busy_relay(&plan) else { continue };
        let defect = defect_for(plan.seed);
        let run = Run::planted(&plan, relay, defect);
        let whole = |(label, witness): &(_, Witness)| {
            witness.payload == plan.scenario.submission(*label).unwrap().size
        };
        let witnesses: Vec<_> = run.results.witnesses().filter(whole).collect();
        for (label, witness) in witnesses.iter().step_by(witnesses.len() / 3 + 1) {
            let intervals = run.results.explain(*label).unwrap().intervals;
            let earlier = intervals.iter().filter(|it| it.window.end <= witness.at);
            let mut since_first_visit = earlier.skip_while(|it| it.node != witness.path[0]);
            let revisit = since_first_visit.any(|it| it.node != witness.path[0]);
            let since = if revisit { witness.at } else { PlanTime::ZERO };
            let again = Run::new(&plan, &|node, router| {
                let router = if node == relay { defect.plant(router) } else { router };
                follow(node, router, run.ids[label], witness, since)
            });
            followed += 1;
            if again.delivered.get(label).is_none_or(|at| *at > witness.arrives) {
                let [before, after] =
                    [&run, &again].map(|run| run.results.explain(*label).unwrap());
                broken.push(format!("plan {}, {defect:?}:\n{before}and then\n{after}", plan.seed));
            }
        }
    }
    println!("{} of {followed} witnesses fail", broken.len());
    assert!(followed >= 10 && broken.is_empty(), "{}", broken.join("\n"));
}
