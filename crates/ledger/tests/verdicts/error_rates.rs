//! How often a sound router is accused, and how often a harmful defect is not.

use std::collections::BTreeMap;

use crate::defects::Defect;
use crate::plans::{self, Plan};
use crate::run::Run;

#[test]
fn sabr_is_never_accused() {
    let mut accused = Vec::new();
    for plan in crate::seeds(30).map(plans::draw) {
        let run = Run::sound(&plan);
        let findings = run.unexcused();
        if let Some(first) = findings.first() {
            println!("plan {}: {} findings, as\n{}", plan.seed, findings.len(), run.explain(first));
            accused.push(plan);
        }
    }
    println!("sabr is accused on {} of {} plans", accused.len(), crate::seeds(30).count());
    assert!(accused.is_empty(), "the first is\n{}", accused[0].yaml);
}

/// Whether a twentieth fewer bundles arrive, or those that arrive in both take a tenth longer.
fn is_harmed(plan: &Plan, sound: &Run, planted: &Run) -> bool {
    let (mut before, mut after) = (0.0, 0.0);
    for (label, late) in &planted.delivered {
        let due = plan.scenario.submission(*label).unwrap().at;
        if let Some(early) = sound.delivered.get(label) {
            (before, after) =
                (before + (*early - due).secs_f64(), after + (*late - due).secs_f64());
        }
    }
    planted.delivered.len() * 20 < sound.delivered.len() * 19 || after > before * 1.1
}

#[test]
fn harmful_defects_are_laid_at_the_right_node() {
    // For each defect and each condition: how many were harmful, and how many of those were caught.
    let mut tallies = BTreeMap::<String, [u32; 2]>::new();
    let mut bystanders = 0;
    for plan in crate::seeds(5).map(plans::draw) {
        let sound = Run::sound(&plan);
        let Some(relay) = sound.busy_relay(&plan) else { continue };
        let name = &plan.scenario.node(relay).unwrap().name;
        // An overloaded network is chaotic: a pause of a moment may cost as much as a defect.
        let harmless = [&sound, &Run::planted(&plan, relay, Defect::Blinks)];
        for defect in Defect::ALL {
            let run = Run::planted(&plan, relay, defect);
            let findings = run.unexcused();
            if let Some(wrong) = findings.iter().find(|row| row["node"] != *name) {
                println!(
                    "plan {}, {defect:?} at {name}, accuses another:\n{}",
                    plan.seed,
                    run.explain(wrong)
                );
                bystanders += 1;
            }
            if harmless.iter().all(|harmless| is_harmed(&plan, harmless, &run)) {
                let caught = findings.iter().any(|row| row["node"] == *name);
                if !caught {
                    let [before, after] = [&sound, &run].map(|it| it.delivered.len());
                    println!(
                        "plan {} ({:?}), {defect:?} at {name}, is missed: {after} arrive, not {before}",
                        plan.seed, plan.condition
                    );
                }
                for key in
                    ["all".to_owned(), format!("{defect:?}"), format!("when {:?}", plan.condition)]
                {
                    let tally = tallies.entry(key).or_default();
                    *tally = [tally[0] + 1, tally[1] + u32::from(caught)];
                }
            }
        }
    }
    tallies
        .iter()
        .for_each(|(key, [harmful, caught])| println!("{key}: {caught} of {harmful} caught"));
    println!("a sound node is accused in {bystanders} runs");
    let [harmful, caught] = tallies["all"];
    // One in a hundred may be missed. A short run has fewer than a hundred, and may miss one.
    let allowed = (harmful / 100).max(1);
    assert!(harmful >= 20 && harmful - caught <= allowed, "{caught} of {harmful}");
    assert!(bystanders * 100 <= harmful, "{bystanders} runs accuse a sound node");
}

#[test]
fn a_router_without_a_plan_is_held_only_to_what_it_promises() {
    for (seed, router) in (0..).zip(["static", "epidemic", "spray-and-wait", "prophet"]) {
        for seed in [seed * 5, seed * 5 + 3] {
            let mut plan = plans::draw(seed);
            let yaml = plan.yaml.replace("defaults: {", &format!("defaults: {{router: {router}, "));
            plan.scenario = lightlag_scenario::from_yaml(&yaml).unwrap().into();
            let run = Run::sound(&plan);
            let findings = run.unexcused();
            assert!(findings.is_empty(), "{router}, plan {seed}:\n{}", run.explain(&findings[0]));
        }
    }
}
