use super::{bundles, play, summary};

const FOREIGN: &[&str] = &["defaults.stack={command: 'true', send: 'true'}"];

/// `fate|reason|path` of the only bundle.
#[track_caller]
fn assert_fate(overrides: &[&str], script: &str, expected: &str) {
    let rows = bundles(&play(overrides, script));
    assert_eq!(rows.len(), 1);
    assert_eq!(["fate", "reason", "path"].map(|column| &*rows[0][column]).join("|"), expected);
}

#[test]
fn a_delivered_bundle_fills_its_row() {
    let results = play(&[], "0.25 created; 1 hop a b; 3 hop b d; 5 delivered d; 9 end");
    let mut text = Vec::new();
    results.write_bundles(&mut text).unwrap();
    assert_eq!(
        String::from_utf8(text).unwrap(),
        "flow,seq,bundle_id,source,destination,size_bytes,priority,created_s,fate,reason,\
         delivered_s,latency_s,path,copies,best_s,handover_s,no_contact_s,outage_s,queue_s,\
         transmission_s,light_time_s,repair_s,reassembly_s,idle_s\n\
         f,1,1-7-1,a,d,1000,normal,0.000000,delivered,,5.000000,5.000000,a>b>d,1,4.000000,\
         0.250000,0.000000,0.000000,0.000000,2.000000,2.000000,0.000000,0.000000,0.750000\n"
    );
}

#[test]
fn a_bundle_at_rest_says_what_it_waits_for() {
    assert_fate(&[], "0 created; 0 hop a b; 2 queued b d; 9 end", "stored|at b: queued for d|a>b");
    let held = "0 created; 0 held a no_route";
    assert_fate(&[], &format!("{held}; 9 end"), "stored|at a: no route to its destination|a");
    let expired = "expired|lifetime ended at a: no route to its destination|a";
    assert_fate(&[], &format!("{held}; 50 discarded a expired; 60 end"), expired);
}

#[test]
fn an_unacknowledged_transfer_is_in_flight_for_a_light_time_and_then_lost() {
    let script = |end| format!("0 created; 0 sent a b; 1 released a b; {end} end");
    assert_fate(&[], &script("2"), "in_flight|on its way from a to b|a");
    assert_fate(&[], &script("2.1"), "lost|left a and never reached b|a");
}

#[test]
fn a_sender_that_awaits_its_acknowledgement_does_not_keep_a_dropped_bundle_alive() {
    let script = "0 created; 0 sent a b; 2 received b a; 2 discarded b storage_full; 2.5 end";
    assert_fate(&[], script, "dropped|at b: storage full|a>b");
}

#[test]
fn a_custodian_does() {
    let script = "0 created; 0 sent a b; 2 received b a; 2 discarded b custody_refused
                  3 held a awaiting_custody; 4 end";
    assert_fate(&[], script, "stored|at a: waiting for a custody signal|a");
}

#[test]
fn the_last_fragment_to_arrive_gives_the_path() {
    let script = "0 created; 0 hop a b 0..400; 0 hop a c 400..1000; 2 hop c d 400..1000
                  9 hop b d 0..400; 11 delivered d; 20 end";
    assert_fate(&[], script, "delivered|some fragments took a>c>d|a>b>d");
}

#[test]
fn a_lost_fragment_is_blamed_rather_than_the_rest_that_expire_waiting_for_it() {
    let script = "0 created; 0 hop a b; 2 sent b d; 3 released b d; 3 received d b 0..300
                  4 received d b 600..1000; 50 discarded d expired 0..300
                  50 discarded d expired 600..1000; 60 end";
    assert_fate(&[], script, "lost|left b and never reached d|a>b");
}

#[test]
fn a_bundle_lives_as_long_as_any_copy() {
    let spread = "0 created; 0 sent a b; 2 received b a; 2 held b awaiting_encounter
                  3 held a awaiting_encounter; 4 discarded b evicted";
    assert_fate(&[], &format!("{spread}; 9 end"), "stored|at a: waiting for an encounter|a");
    let gone = format!("{spread}; 5 discarded a evicted; 9 end");
    assert_fate(&[], &gone, "dropped|at a: evicted from full storage|a");
    assert_eq!(bundles(&play(&[], &gone))[0]["copies"], "2");

    let critical = "0 created; 0 queued a b; 0 queued a c; 0 sent a b; 2 received b a
                    2 discarded b storage_full; 3 queued a c; 9 end";
    assert_fate(&[], critical, "stored|at a: queued for c|a");
}

#[test]
fn discarding_a_duplicate_leaves_the_first_copy() {
    let script = "0 created; 0 sent a b; 2 received b a; 2 queued b d
                  4 returned a b transfer_failed; 5 hop a b; 7 discarded b duplicate; 9 end";
    assert_fate(&[], script, "stored|at b: queued for d|a>b");
    let transfers = serde_json::json!({"started": 2, "relayed": 2, "aborted": 1, "dropped": 0});
    assert_eq!(summary(&play(&[], script))["transfers"], transfers);
}

#[test]
fn a_store_goes_down_with_its_node_unless_it_persists() {
    let fell = "0 created; 0 hop a b; 2 queued b d; 5 down b";
    let lost = "lost|at b when it went down|a>b";
    assert_fate(&[], &format!("{fell}; 5.01 held b no_route; 8 up b; 9 end"), lost);
    let persist = &["defaults.persist=true"];
    assert_fate(persist, &format!("{fell}; 9 end"), "stored|at b: the node is down|a>b");
    let recovered = format!("{fell}; 8 up b; 8 queued b d; 9 end");
    assert_fate(persist, &recovered, "stored|at b: queued for d|a>b");
    assert_fate(persist, &format!("{fell}; 8 up b; 9 end"), lost);
    assert_fate(&[], "0 down a; 1 submitted; 2 up a; 9 end", "lost|its source a was down|a");
}

#[test]
fn a_foreign_stack_has_a_bundle_missing_until_its_lifetime_ends() {
    assert_fate(FOREIGN, "0 submitted; 9 end", "missing|last seen at a|a");
    let relayed = "0 submitted; 0 sent a b; 2 received b a; 0 identified";
    assert_fate(FOREIGN, &format!("{relayed}; 50 end"), "missing|last seen at b|a>b");
    assert_fate(
        FOREIGN,
        &format!("{relayed}; 51 end"),
        "expired|lifetime ended; last seen at b|a>b",
    );
    let unanswered = format!("{relayed}; 3 sent b d; 9 end");
    assert_fate(FOREIGN, &unanswered, "missing|last seen leaving b for d|a>b");
}

#[test]
fn a_foreign_path_is_followed_through_late_and_absent_acknowledgements() {
    let script =
        "4 inbox d; 0 submitted; 0 identified; 0 sent a b; 2 sent b d; 5 received d b; 9 end";
    assert_fate(FOREIGN, script, "delivered||a>b>d");
    assert_fate(FOREIGN, "0 submitted; 4 inbox d; 9 end", "delivered||a>?>d");
}

#[test]
fn a_bundle_that_was_due_has_a_row_though_its_stack_never_took_it() {
    assert_fate(FOREIGN, "9 end", "missing|the stack of a never took it|a");
    assert_eq!(bundles(&play(FOREIGN, "9 end"))[0]["handover_s"], "9.000000");
    assert!(bundles(&play(&["traffic.0.start=10s"], "9 end")).is_empty());
}

#[test]
fn fragments_that_expire_on_the_way_decide_rather_than_those_at_the_destination() {
    let script = "0 created; 0 hop a b 0..400; 0 hop a c 400..1000; 2 held b no_route 0..400
                  5 hop c d 400..1000; 7 held d reassembly 400..1000; 60 end";
    assert_fate(&[], script, "expired|lifetime ended at b: no route to its destination|a>b");
}

#[test]
fn a_stacks_own_bundles_are_counted_apart() {
    let results = play(FOREIGN, "0 submitted; 1 hop b a #77; 9 end");
    let summary = summary(&results);
    assert_eq!(summary["fidelity"]["unrelated_bundles"], 1);
    assert_eq!(
        (&summary["bundles"]["created"], &summary["transfers"]["relayed"]),
        (&1.into(), &0.into())
    );
}

#[test]
fn the_best_time_heeds_cuts_by_hand_and_the_lifetime() {
    let best = |restored: u32| {
        let script = format!("0 cut a b; 0 cut c a; 0 created; {restored} restored b a; 99 end");
        bundles(&play(&[], &script))[0]["best_s"].clone()
    };
    assert_eq!([best(46), best(47)], ["50.000000", ""]);
}
