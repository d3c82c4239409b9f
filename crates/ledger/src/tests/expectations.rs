use super::{play, summary};

/// The first arrives by `b` in 4 s, the second twice by `c` in 8 s, and the third not at all.
const MIXED: &str = "0 created; 0 hop a b; 2 hop b d; 4 delivered d
    0 created #2; 4 hop a c #2; 6 hop c d #2; 8 delivered d #2; 9 delivered d #2
    0 created #3; 0 discarded a storage_full #3; 99 end";

fn outcome(expectation: &str, script: &str) -> String {
    let summary = summary(&play(&[&format!("expect=[{{{expectation}}}]")], script));
    summary["outcome"].as_str().unwrap().to_owned()
}

#[test]
fn each_check_holds_at_its_bound_and_fails_past_it() {
    for (holds, fails) in [
        ("delivered: 2", "delivered: 3"),
        ("delivered: 66%", "delivered: 67%"),
        ("max_delivered: 2", "max_delivered: 1"),
        ("max_latency: 8s", "max_latency: 7.999s"),
        ("min_latency: 4s", "min_latency: 4.001s"),
        ("max_mean_latency: 6s", "max_mean_latency: 5.999s"),
        ("flow: f, seq: 2, path: a>c>d", "path: a>c>d"),
        ("max_hops: 2", "max_hops: 1"),
        ("min_hops: 2", "min_hops: 3"),
        ("max_duplicates: 1", "max_duplicates: 0"),
        ("max_findings: {duplicate_delivery: 1}", "max_findings: {duplicate_delivery: 0}"),
        ("max_findings: {missed_delivery: 0}", "max_findings: 0"),
    ] {
        assert_eq!([holds, fails].map(|it| outcome(it, MIXED)), ["passed", "failed"], "{holds}");
    }
}

#[test]
fn nothing_passes_for_want_of_bundles() {
    for check in ["delivered: 100%", "max_delivered: 5", "max_duplicates: 0", "max_findings: 0"] {
        assert_eq!(outcome(check, "0 end"), "failed", "{check}");
    }
    for check in ["max_latency: 1h", "max_mean_latency: 1h", "path: a>b>d", "max_hops: 9"] {
        assert_eq!(outcome(check, "0 created; 99 end"), "failed", "{check}");
    }
}

#[test]
fn a_testbed_that_drops_packets_makes_the_run_invalid_rather_than_failed() {
    let results = play(&["expect=[{delivered: 100%}]"], "0 created; 1 overflow b; 99 end");
    assert_eq!(summary(&results)["outcome"], "invalid");
    assert!(results.summary().detail().unwrap().contains("3 overflowed the socket of b"));
    assert!(results.summary().to_string().contains("Expectations: not judged"));
    let junit = results.summary().junit();
    assert!(junit.contains(r#"tests="2" failures="0" errors="1" skipped="1""#), "{junit}");
    let tolerant = play(&["tolerance.drops=3"], "0 created; 1 overflow b; 99 end");
    assert_eq!(summary(&tolerant)["outcome"], "passed");
}

#[test]
fn the_summary_has_the_measures_of_the_papers() {
    let summary = summary(&play(&[], MIXED));
    let at = |path| summary.pointer(path).and_then(|value| value.as_f64());
    assert_eq!(at("/delivery_ratio"), Some(2.0 / 3.0));
    let paths =
        ["/overhead_ratio", "/transfers/dropped", "/latency_s/mean", "/hops/mean", "/duplicates"];
    assert_eq!(paths.map(at), [1.0, 1.0, 6.0, 2.0, 1.0].map(Some));
}

#[test]
fn a_node_that_starves_its_link_is_a_warning() {
    let summary = play(&[], "9 starved a b; 9 end").summary();
    assert!(summary.to_string().contains("keep a>b full: it stood idle for 25.0%"), "{summary}");
    assert_eq!(summary.outcome(), crate::Outcome::Passed);
}
