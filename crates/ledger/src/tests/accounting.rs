use std::collections::VecDeque;

use lightlag_event::{Event, Happening};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::world::{BUNDLES, World};
use super::{bundles, diamond, events, summary};
use crate::{Fate, Ledger, Results};

fn ledger() -> Ledger {
    Ledger::new(diamond(&["traffic.0.lifetime=1d"]))
}

fn close<'a>(mut ledger: Ledger, events: impl IntoIterator<Item = &'a Event>) -> Results {
    events.into_iter().for_each(|event| ledger.record(event));
    ledger.close()
}

fn in_order(world: &World) -> impl Iterator<Item = &Event> {
    world.events.iter().map(|(_, event)| event)
}

/// Keeps only each observer's own order, and the end of the run at the end.
fn shuffled(world: &World, seed: u64) -> Vec<&Event> {
    let (mut random, mut queues) = (Pcg64::seed_from_u64(seed), vec![VecDeque::new(); 5]);
    let (end, rest) = world.events.split_last().unwrap();
    rest.iter().for_each(|(observer, event)| queues[*observer as usize].push_back(event));
    let mut events = Vec::new();
    while events.len() < rest.len() {
        let queue = &mut queues[random.random_range(0..5)];
        events.extend(queue.drain(..queue.len().min(random.random_range(1..30))));
    }
    events.push(&end.1);
    events
}

#[test]
fn bundles_that_end_in_any_way_leave_no_story_behind() {
    let mut ledger = Ledger::new(diamond(&["traffic.0.count=99"])).sweeping_every(4);
    for seq in 1..=99 {
        let ending = ["discarded a no_route", "released a b", "delivered d"][seq % 3];
        for (later, line) in [(0, "created"), (0, "sent a b"), (1, ending), (1, "released a b")] {
            let line = format!("{} {line} #{seq}", seq * 5 + later);
            events(&line).iter().for_each(|event| ledger.record(event));
        }
        assert!(ledger.open_histories() < 10, "{} after {seq}", ledger.open_histories());
    }
}

fn any_line() -> impl Strategy<Value = String> {
    let verb = prop::sample::select(
        &[
            "created",
            "submitted",
            "identified",
            "queued",
            "sent",
            "released",
            "received",
            "delivered",
            "inbox",
            "down",
            "up",
            "cut",
            "restored",
            "hop",
            "end",
        ][..],
    );
    let node = || prop::sample::select(&["a", "b", "c", "d", "z"][..]);
    let time = prop_oneof![9 => -2..99i64, 1 => Just(i64::MAX), 1 => Just(i64::MIN)];
    (time, verb, node(), node(), 0..4u64, 0..1200u64, 0..1200u64, 0..12).prop_map(
        |(time, verb, a, b, seq, start, end, form)| match form {
            0 => format!("{time} discarded {a} expired #{seq} {start}..{end}"),
            1 => format!("{time} returned {a} {b} forfeit #{seq}"),
            2..5 => format!("{time} {verb} {a} {b} #{seq} {start}..{end}"),
            _ => format!("{time} {verb} {a} {b} #{seq}"),
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn each_bundle_has_the_fate_that_its_bytes_had(seed: u64, moves in 0..80usize) {
        let world = World::run(seed, moves);
        let rows = bundles(&close(ledger(), in_order(&world)));
        prop_assert_eq!(rows.len(), BUNDLES);
        for (bundle, row) in rows.iter().enumerate() {
            let possible: &[&str] = match (world.delivered[bundle], world.survives(bundle)) {
                (true, _) => &["delivered"],
                (false, true) => &["stored"],
                (false, false) => &["dropped", "lost"],
            };
            prop_assert!(possible.contains(&&*row["fate"]), "{row:?} is not {possible:?}");
            prop_assert!(row["path"].starts_with('a') && !row["path"].contains('?'), "{row:?}");
            prop_assert!(row["fate"] == "delivered" || !row["reason"].is_empty());
        }
    }

    #[test]
    fn the_order_in_which_observers_report_changes_nothing(seed: u64, moves in 0..80usize) {
        let world = World::run(seed, moves);
        let (tidy, mixed) = (close(ledger(), in_order(&world)), close(ledger(), shuffled(&world, seed)));
        prop_assert_eq!(bundles(&tidy), bundles(&mixed));
    }

    #[test]
    fn settling_early_and_looking_often_change_nothing(seed: u64, moves in 0..80usize) {
        let (world, mut eager) = (World::run(seed, moves), ledger().sweeping_every(3));
        let mut last = eager.snapshot();
        for event in in_order(&world) {
            eager.record(event);
            last = eager.snapshot();
            prop_assert_eq!(last.bundles.created(), eager.progress().created);
            prop_assert_eq!(last.bundles[Fate::Delivered], eager.progress().delivered);
        }
        let (eager, patient) = (eager.close(), close(ledger(), in_order(&world)));
        prop_assert_eq!(last.bundles, patient.snapshot().bundles);
        prop_assert_eq!(bundles(&eager), bundles(&patient));
        prop_assert_eq!(summary(&eager), summary(&patient));
    }

    #[test]
    fn nonsense_still_gives_each_bundle_one_fate(
        lines in prop::collection::vec(any_line(), 0..60),
        foreign: bool,
    ) {
        let stack = if foreign { "{command: 'true', send: 'true'}" } else { "builtin" };
        let mut ledger = Ledger::new(diamond(&[&format!("defaults.stack={stack}")])).sweeping_every(4);
        let mut created = std::collections::BTreeSet::new();
        for event in lines.iter().flat_map(|line| events(line)) {
            if let Happening::Created { label, .. } = event.what {
                created.extend((label.seq > 0).then(|| label.seq.to_string()));
            }
            ledger.record(&event);
            ledger.snapshot();
        }
        let results = ledger.close();
        let (rows, summary) = (bundles(&results), results.summary());
        prop_assert!(created.iter().all(|seq| rows.iter().filter(|it| it["seq"] == *seq).count() == 1));
        for fate in Fate::ALL {
            let listed = rows.iter().filter(|row| row["fate"] == fate.name()).count();
            prop_assert_eq!(summary.all.bundles[fate], listed as u64);
        }
        results.write_findings(std::io::sink()).unwrap();
        results.for_report(&results.summary()).write(std::io::sink(), &summary, &()).unwrap();
    }
}
