//! Applications of other stacks, which are seen only from the links.

use std::fs;

use super::{VIRTUAL, assert_rebuilds, chain, noise, outlines};
use crate::harness::Scratch;

const UNSEEN: &str = "whose stack does not say whether an application took it";

#[test]
#[ignore = "needs python"]
fn endpoints_from_the_wire_stay_text_and_records_are_not_listed_needs_python() {
    let scratch = Scratch::new();
    scratch.write("peer.py", include_str!("peer.py"));
    let yaml = "duration: 5s
nodes: {a: {id: 1, stack: {command: python3 peer.py}}, b: {id: 2}}
links: [{between: [a, b], rate: 1Mbit/s, protocol: udp}]
expect: [{flow: 'ipn:1.5>ipn:2.5', delivered: 1, max_latency: 1h}]";
    scratch.run(yaml, VIRTUAL).exits(1);
    let name = "dtn://</script%3E<b%3E\"=1+1\",%0A/>ipn:2.5";
    let sunk = "delivered a>b b took it, as no application was registered";
    let undated = "it counts from when it was first seen, as its creation time is not known";
    assert_eq!(
        outlines(&scratch),
        [format!("{name} {sunk}"), format!("ipn:1.5>ipn:2.5 {sunk}; {undated}")]
    );
    let summary = scratch.summary("out");
    assert_eq!(summary["flows"][0]["endpoints"]["source"], "dtn://</script><b>\"=1+1\",\n/");
    assert_eq!([0, 1].map(|it| summary["expectations"][it]["passed"] == true), [true, false]);
    assert!(scratch.read("out/metrics.prom").contains(&name.replace('"', "\\\"")));
    let page = scratch.read("out/report.html");
    assert!(!page.contains("<b>") && !page.contains("</script%"));
    scratch.lightlag(&["explain", "out", name, "1"]).exits(0);
    assert_rebuilds(&scratch);
}

/// A file goes from a built-in node to `earth`, which runs `stack`, and comes back.
fn there_and_back(stack: &str, relay: &str, back: &str, options: &[&str]) {
    let scratch = Scratch::new();
    let file = scratch.write("image", noise(50_000));
    let yaml = chain(
        &format!("endpoints: [5], stack: {stack}"),
        &format!(
            "duration: 5s
commands:
  - {{name: rover, node: rover, run: 'lightlag send ipn:3.5 image && lightlag recv 6 copy'}}
  - {{name: earth, node: earth, at: 2s, run: '{relay}'}}
expect: [{{command: rover}}, {{command: earth}}, {{delivered: 2}}]"
        ),
    );
    scratch.run(&yaml, options).exits(0);
    assert!(fs::read(scratch.path("out/nodes/rover/copy")).unwrap() == fs::read(file).unwrap());
    assert_eq!(
        outlines(&scratch),
        [
            format!("ipn:1.1>ipn:3.5 delivered rover>relay>earth it reached earth, {UNSEEN}"),
            format!("{back}>ipn:1.6 delivered earth>relay>rover"),
        ]
    );
}

#[test]
#[ignore = "needs dtn7"]
fn a_file_goes_to_an_application_of_dtn7_and_back_needs_dtn7() {
    let relay = "until dtnrecv -e 5 -o data && test -s data; do sleep 0.2; done; \
                 dtnsend -r ipn:1.6 data";
    there_and_back("dtn7", relay, "ipn:3.0", &[]);
}

#[test]
#[ignore = "needs ion"]
fn a_file_goes_to_an_application_of_ion_and_back_needs_ion() {
    let relay = "bprecvfile ipn:3.5 1; bpsendfile ipn:3.5 ipn:1.6 testfile1";
    there_and_back("ion", relay, "ipn:3.5", VIRTUAL);
}

#[test]
#[ignore = "needs ion"]
fn ions_pings_count_from_their_creation_and_not_from_their_contact_needs_ion() {
    let scratch = Scratch::new();
    let yaml = "duration: 30s
defaults: {stack: ion}
nodes: {rover: {id: 1, endpoints: [3]}, earth: {id: 2, endpoints: [3]}}
links: [{between: [rover, earth], rate: 1Mbit/s, delay: 1s, contacts: [[15s, 30s]]}]
commands:
  - {name: echo, node: earth, run: 'bpecho ipn:2.3'}
  - {name: ping, node: rover, at: 2s, run: 'bping -c 3 -q 25 ipn:1.3 ipn:2.3'}
expect:
  - {flow: 'ipn:1.3>ipn:2.3', delivered: 3, min_latency: 11s, max_latency: 18s}
  - {flow: 'ipn:2.3>ipn:1.3', delivered: 3, max_latency: 4s}";
    let table = scratch.run(yaml, VIRTUAL).exits(0).stdout;
    assert!(
        table.contains("6 of 6 bundles") && table.contains("no application was seen"),
        "{table}"
    );
    assert_eq!(scratch.summary("out")["findings"]["unexcused"], 0);
}
