//! The queue, the rate, the light time and the schedule.

use serde_json::json;

use super::trial::{A, B, SLACK, Trial, slowdown};

#[test]
fn each_direction_has_its_own_rate_and_light_time() {
    let mut trial = Trial::start(
        "
duration: 18s
links:
  - {from: a, to: b, rate: 1600bit/s, delay: 2s}
  - {from: b, to: a, rate: 4kbit/s, delay: 4s}",
    );
    // Packets this small show that the headers are charged too.
    let there = trial.at(6.0).send([A, B], 16, 100);
    let back = trial.send([B, A], 3, 1_000);
    let outcome = trial.finish();
    outcome.arrived(B, (0..16).map(|n| (n, there + f64::from(n + 1) * 0.5 + 2.0)));
    outcome.arrived(A, (0..3).map(|n| (16 + n, back + f64::from(n + 1) * 2.0 + 4.0)));
    let counters = outcome.counters([A, B]);
    assert_eq!([&counters["sent_bytes"], &counters["delivered_bytes"]], [1_600, 1_600]);
}

#[test]
fn only_what_fits_in_a_contact_leaves_and_it_arrives_after_the_contact_has_closed() {
    let mut trial = Trial::start(
        "
duration: 21s
links: [{from: a, to: b, rate: 4kbit/s, delay: 7s, contacts: [[8s, 13s], [16s, 20s]]}]",
    );
    trial.at(6.0).send([A, B], 1, 1_000);
    let sent = trial.at(8.0).send([A, B], 5, 1_000);
    trial.send([B, A], 3, 1_000);
    trial.at(14.0).send([A, B], 1, 1_000);
    let outcome = trial.finish();

    outcome.arrived(B, [(1, sent + 2.0 + 7.0), (2, sent + 4.0 + 7.0)]);
    let counters = outcome.counters([A, B]);
    assert_eq!(counters["drops"], json!({"no_contact": 2, "contact_ended": 3}));
    assert_eq!(counters["sent_packets"], 2, "the backlog did not wait for the next contact");
    outcome.arrived(A, []);
    assert_eq!(outcome.counters([B, A])["drops"], json!({"no_contact": 3}));
}

#[test]
fn a_full_queue_drops_the_newcomers() {
    let mut trial = Trial::start(
        "
duration: 12s
links: [{between: [a, b], rate: 12kbit/s, queue: 6kB}]",
    );
    let sent = trial.at(6.0).send([A, B], 10, 1_500);
    let outcome = trial.finish();
    outcome.arrived(B, (0..4).map(|n| (n, sent + f64::from(n + 1))));
    assert_eq!(outcome.counters([A, B])["drops"], json!({"queue_full": 6}));
}

#[test]
fn touching_contacts_leave_no_gap_and_order_is_kept_when_the_delay_falls() {
    let mut trial = Trial::start(
        "
duration: 18s
links:
  - between: [a, b]
    rate: 4kbit/s
    contacts: [{start: 5s, end: 9s, delay: 5s}, {start: 9s, end: 20s, delay: 1s}]",
    );
    // They leave at 8, 10, 12 and 14 s. The second is half way out when the contacts change.
    let sent = trial.at(6.0).send([A, B], 4, 1_000);
    let outcome = trial.finish();
    outcome.arrived(B, (0..).zip([7.0, 7.0, 7.0, 9.0].map(|after| sent + after)));
    assert_eq!(outcome.counters([A, B])["drops"], json!({}));
}

#[test]
fn a_packet_sent_just_as_a_repeating_contact_opens_is_carried() {
    let mut trial = Trial::start(
        "
duration: 22s
links: [{between: [a, b], rate: 1Mbit/s, contacts: [[6s, 7s]], every: 4s}]",
    );
    let mut expected = Vec::new();
    for (repeat, opens) in (0..).zip([6.0, 10.0, 14.0, 18.0]) {
        trial.at(opens - 0.05);
        while trial.now() < opens + 0.001 {}
        expected.push((2 * repeat, trial.send([A, B], 1, 100)));
        trial.at(opens + 1.0 + SLACK).send([A, B], 1, 100);
    }
    let outcome = trial.finish();
    outcome.arrived(B, expected);
    assert_eq!(outcome.counters([A, B])["drops"], json!({"no_contact": 4}));
}

#[test]
fn links_follow_the_actual_contacts() {
    let mut trial = Trial::start(
        "
duration: 15s
links: [{between: [a, b], rate: 1Mbit/s, delay: 3s}]
faults: [{link: [a, b], from: 7s, until: 10s}]",
    );
    let sent = [6.0, 8.0, 10.5].map(|at| trial.at(at).send([A, B], 1, 100));
    trial.finish().arrived(B, [(0, sent[0] + 3.0), (2, sent[2] + 3.0)]);
}

#[test]
fn a_cut_by_hand_drops_the_backlog_and_spares_what_is_in_flight() {
    let yaml = "
duration: 24s
links: [{between: [a, b], rate: 1kbit/s, delay: 6s}]";
    let mut trial = Trial::start(yaml);
    let first = trial.at(6.0).send([A, B], 1, 125);
    trial.send([A, B], 2, 1_500);
    trial.at(8.0).rig.scratch.lightlag(&["link", "cut", "a", "b", "--run", "out"]).exits(0);
    trial.send([A, B], 1, 125);
    trial.rig.scratch.lightlag(&["link", "restore", "a", "b", "--run", "out"]).exits(0);
    let last = trial.send([A, B], 1, 125);
    let outcome = trial.finish();
    outcome.arrived(B, [(0, first + 7.0), (4, last + 7.0)]);
    assert_eq!(outcome.counters([A, B])["drops"], json!({"no_contact": 1, "contact_ended": 2}));
}

#[test]
fn any_number_of_packets_fly_to_mars_in_a_scaled_run() {
    let yaml = "
duration: 2100s
links: [{from: a, to: b, rate: 4Mbit/s, delay: 1203s, queue: 2MB}]";
    let mut trial = Trial::with(2, 600.0, yaml, &[]);
    // An emulator sends slowly. Both counts are over netem's default limit of 1,000.
    let count = if slowdown() > 1.0 { 1_400 } else { 6_000 };
    let began = trial.at(300.0).now();
    trial.stream([A, B], count, 100);
    let ended = trial.now();
    let outcome = trial.finish();

    let arrivals = &outcome.arrivals[B];
    assert!(outcome.numbers(B).into_iter().eq(0..count as u32), "{} arrived", arrivals.len());
    assert!(ended < arrivals[0].at, "all were in flight at once");
    assert!((1_203.0..1_260.0).contains(&(arrivals[0].at - began)), "{:?}", arrivals[0]);
}
