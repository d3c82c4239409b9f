use super::{play, rows};

/// `b` reaches `d` at once, and `c` only from 30 s.
const LATE_C: &str = "links.3.contacts=[[30s, 100s]]";

/// Each finding as `kind #seq node excuse`.
#[track_caller]
fn assert_findings(overrides: &[&str], script: &str, expected: &[&str]) {
    let results = play(overrides, script);
    let rows = rows(|text| results.write_findings(text));
    let brief =
        |it: &super::Row| format!("{} #{} {} {}", it["kind"], it["seq"], it["node"], it["excuse"]);
    let found: Vec<_> = rows.iter().map(|row| brief(row).trim().to_owned()).collect();
    assert_eq!(found, expected, "{rows:#?}");
}

/// Bundles that go through `b` one behind the other, as fast as the links allow.
fn convoy(seqs: std::ops::RangeInclusive<u32>) -> String {
    let journey = |(start, seq)| {
        let (relayed, arrived) = (start + 2, start + 4);
        format!(
            "0 created #{seq}; {start} hop a b #{seq}; {relayed} hop b d #{seq}; {arrived} delivered d #{seq};"
        )
    };
    (0..).zip(seqs).map(journey).collect()
}

#[test]
fn protocol_overhead_is_not_lateness() {
    assert_findings(&[], "0 created; 0.15 hop a b; 2.3 hop b d; 4.3 delivered d; 99 end", &[]);
}

#[test]
fn waiting_at_an_idle_link_is_late_and_waiting_in_a_queue_is_excused() {
    let dawdled = ["late #1 b", "idle_contact #1 b"];
    assert_findings(&[], "0 created; 0 hop a b; 7 hop b d; 9 delivered d; 99 end", &dawdled);
    let queued = ["late #2 a congestion", "late #3 a congestion"];
    assert_findings(&[LATE_C], &format!("{} 99 end", convoy(1..=3)), &queued);
}

#[test]
fn a_little_traffic_does_not_excuse_a_long_detour() {
    let script = format!(
        "{} 0 created #2; 0 hop a c #2; 30 hop c d #2; 32 delivered d #2; 99 end",
        convoy(1..=1)
    );
    assert_findings(&[LATE_C], &script, &["late #2 a"]);
}

#[test]
fn a_bundle_left_lying_is_missed_and_stuck_only_once_it_could_have_arrived() {
    let held = |end| format!("0 created; 0 held a no_route; {end} end");
    assert_findings(&[], &held(4), &[]);
    assert_findings(&[], &held(9), &["missed_delivery #1 a", "stuck #1 a", "idle_contact #1 a"]);
    assert_findings(&[], &held(60), &["missed_delivery #1 a", "idle_contact #1 a"]);
}

#[test]
fn a_run_that_ends_early_does_not_hide_a_dropped_bundle() {
    assert_findings(&[], "0 created; 0 discarded a no_route; 1 end", &["missed_delivery #1 a"]);
    let full = "0 created; 0 discarded a storage_full; 1 end";
    assert_findings(&[], full, &["missed_delivery #1 a congestion"]);
}

#[test]
fn only_a_packet_that_was_lost_on_its_link_excuses_a_loss() {
    let script = |noise| format!("0 created; 0 sent a b; 1 released a b; {noise}; 99 end");
    let lossy = ["defaults.link.loss=5%"];
    assert_findings(&lossy, &script("3 noise a b"), &["missed_delivery #1 a loss"]);
    assert_findings(&lossy, &script("3 noise a c"), &["missed_delivery #1 a"]);
    assert_findings(&lossy, &script(""), &["missed_delivery #1 a"]);
}

#[test]
fn a_stack_that_takes_nothing_more_is_stuck_and_one_that_is_behind_is_not() {
    let foreign = ["defaults.stack={command: 'true', send: 'true'}", "traffic.0.count=2"];
    let first = |taken| format!("{taken} submitted; {taken} inbox d; 9 end");
    assert_findings(&foreign, &first(0), &["missed_delivery #2 a", "stuck #2 a"]);
    let behind = ["late #1 a handover", "missed_delivery #2 a handover", "stuck #2 a handover"];
    assert_findings(&foreign, &first(9), &behind);
}

#[test]
fn a_bundle_lost_in_a_restart_does_not_excuse_one_that_is_held_afterwards() {
    let script = "0 created; 0 held a no_route; 0.5 down a; 5 up a
                  10 created #2; 10 held a no_route #2; 30 end";
    let expected =
        ["missed_delivery #1 a fault", "missed_delivery #2 a", "stuck #2 a", "idle_contact #2 a"];
    assert_findings(&["traffic.0.every=10s"], script, &expected);
}

#[test]
fn going_back_is_a_loop_unless_a_fault_or_replication_explains_it() {
    let script = "0 created; 0 hop a c; 2 hop c a; 4 hop a b; 6 hop b d; 8 delivered d; 99 end";
    assert_findings(&[LATE_C], script, &["late #1 a", "loop #1 a"]);
    assert_findings(&["faults=[{link: [c, d], until: 30s}]"], script, &["late #1 a fault"]);
    assert_findings(&[LATE_C, "defaults.router=epidemic"], script, &[]);
    assert_findings(&[LATE_C, "traffic.0.critical=true"], script, &["late #1 a"]);
}

#[test]
fn a_hop_that_gains_nothing_is_needless_even_if_it_costs_nothing() {
    let late_exit = ["links.1.contacts=[[30s, 100s]]", "links.3={between: [c, b]}"];
    let script = "0 created; 0 hop a c; 2 hop c b; 30 hop b d; 32 delivered d; 99 end";
    assert_findings(&late_exit, script, &["needless_hops #1 a"]);
}

#[test]
fn conduct_on_a_link_is_judged_as_it_is_seen() {
    let early = "0 created; 0 hop a c; 2 sent c d; 3 end";
    assert_findings(&[LATE_C], early, &["outside_contact #1 c"]);
    assert_findings(&["traffic.0.lifetime=1s"], early, &["forwarded_expired #1 c"]);
    let twice = format!("{} 6 inbox d changed; 99 end", convoy(1..=1));
    assert_findings(&[], &twice, &["duplicate_delivery #1 d", "payload_changed #1 d"]);
}

#[test]
fn an_urgent_bundle_may_wait_for_a_transfer_under_way_but_not_for_a_new_one() {
    let urgent = ["traffic.+={name: g, from: a, to: d, size: 1000, priority: expedited}"];
    let script = |queued: f64| {
        format!(
            "0 created; 0 queued a b; {queued} created #101; {queued} queued a b #101
             1 sent a b; 2 sent a b #101; 3 end"
        )
    };
    assert_findings(&urgent, &script(1.5), &[]);
    assert_findings(&urgent, &script(0.5), &["priority_inversion #1 a"]);
}

#[test]
fn a_contact_that_others_filled_is_no_missed_chance() {
    let short_pass = ["links.0.contacts=[[0s, 20s]]", LATE_C];
    for (earlier, excuse) in [(16, "congestion"), (9, "")] {
        let seq = earlier + 1;
        let detour =
            format!("0 created #{seq}; 0 hop a c #{seq}; 30 hop c d #{seq}; 32 delivered d #{seq}");
        let results = play(&short_pass, &format!("{} {detour}; 99 end", convoy(1..=earlier)));
        let last = rows(|text| results.write_findings(text)).pop().unwrap();
        assert_eq!(
            [&last["seq"], &last["kind"], &last["excuse"]],
            [&seq.to_string(), "late", excuse]
        );
    }
}

#[test]
fn a_foreign_store_excuses_only_what_it_could_have_evicted() {
    let small = "nodes={a: {stack: {command: x, send: y}, storage: 2000}, b: {}, c: {}, d: {}}";
    let shut = ["links.0.contacts=[[20s, 100s]]", "links.2.contacts=[[20s, 100s]]", small];
    let blamed = |overrides: &[&str], script: &str| {
        let rows = rows(|text| play(overrides, script).write_findings(text));
        let first = rows.iter().find(|it| it["seq"] == "1" && it["kind"] == "missed_delivery");
        first.unwrap()["excuse"].is_empty()
    };
    let sent = "20 hop a b #2; 22 hop b d #2; 24 delivered d #2; 99 end";
    assert!(!blamed(&shut, &format!("0 created; 0 created #2; {sent}")));
    // It had a contact before it was full, and then it never sends anything.
    assert!(blamed(&[small], &format!("0 created; 19 created #2; {sent}")));
    assert!(blamed(&shut, "0 created; 0 created #2; 99 end"));
}

#[test]
fn contacts_too_short_for_a_stacks_reaction_are_not_said_to_be_missing() {
    let brief = [
        "nodes={a: {stack: ion}, b: {}, c: {}, d: {}}",
        "links.0.contacts=[[1s, 3s]]",
        "links.2.contacts=[[1s, 3s]]",
    ];
    let reason = |script: &str| {
        let mut ledger = crate::Ledger::new(super::diamond(&brief)).in_real_time();
        script.split(';').flat_map(super::events).for_each(|event| ledger.record(&event));
        super::bundles(&ledger.close())[0]["reason"].clone()
    };
    assert!(!reason("0 created; 9 end").contains("no contacts"));
    assert!(reason("5 created; 9 end").contains("no contacts"));
}
