//! A stack author's `cargo test`. Put it in `tests/`, with `lightlag` among the dev-dependencies.

use lightlag::ledger::Fate;
use lightlag::{Failure, Options};

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/stack/relay.yaml");

#[test]
#[ignore = "needs python"] // The example's stack is a Python program.
fn the_stack_relays_every_bundle_needs_python() -> Result<(), Failure> {
    // Tests share the host, so the links are allowed to be late.
    let scenario = lightlag::load(SCENARIO, &["tolerance.lateness=1s"])?;
    // This folder keeps the nodes' logs and the report. By default the results are temporary.
    let out = Some(concat!(env!("CARGO_TARGET_TMPDIR"), "/relay").into());
    let finished = lightlag::run(scenario, &Options { out, force: true, ..Options::default() })?;

    finished.assert_passed();
    assert_eq!(finished.results.snapshot().bundles[Fate::Delivered], 5);
    Ok(())
}

#[test]
fn the_built_in_node_meets_the_same_expectations() -> Result<(), Failure> {
    let scenario = lightlag::load(SCENARIO, &["defaults.stack=builtin"])?;
    lightlag::simulate(scenario, &Options::default())?.assert_passed();
    Ok(())
}
