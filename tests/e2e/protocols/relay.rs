//! Other stacks' bundles across two built-in relays.

use std::fs::File;
use std::process::Command;

use bytes::Bytes;
use lightlag_wire::boundary;
use lightlag_wire::bpv7::{BlockFlags, Bundle, BundleFlags, Eid, Extension, Outline};

use super::{PLAYER, SILENT, clockless, datagrams, encoded, run, script, sequences};
use crate::harness::Scratch;

/// Sends `bundles` from a to d. `middle` has the terms of the link between the relays.
fn relayed(bundles: &[Bytes], middle: &str) -> Scratch {
    let scratch = Scratch::new();
    script(&scratch, 4556, &[bundles]);
    let yaml = format!(
        "duration: 20s
nodes: {{a: {{id: 1, stack: {PLAYER}}}, b: {{id: 2}}, c: {{id: 3}}, d: {{id: 4, stack: {SILENT}}}}}
links:
  - {{between: [a, b], protocol: udp, rate: 1Mbit/s, delay: 3s, contacts: [[1s, 20s]]}}
  - {{between: [b, c], rate: 1Mbit/s, {middle}}}
  - {{between: [c, d], protocol: udp, rate: 1Mbit/s}}"
    );
    run(&scratch, &yaml);
    scratch
}

fn bundle(sequence: u64) -> Bundle {
    clockless(Eid::ipn(1, 6), Eid::ipn(4, 6), sequence, b"soil sample")
}

fn with_block(sequence: u64, kind: u64, data: &'static [u8]) -> Bundle {
    let mut bundle = bundle(sequence);
    bundle.add(Extension::Other { kind, data: data.into() }, BlockFlags::REPLICATE_IN_FRAGMENTS);
    bundle
}

/// The bytes of each block but for the previous node and the age, which a relay writes.
fn lasting_blocks(bytes: &[u8]) -> Vec<&[u8]> {
    let mut rest = &bytes[1..];
    // A block is an array, and ends as a bundle that is one does.
    let blocks = std::iter::from_fn(|| rest.split_off(..boundary::whole_length(rest)?));
    blocks
        .enumerate()
        .filter(|(at, block)| *at == 0 || !matches!(block[1], 6 | 7))
        .map(|it| it.1)
        .collect()
}

#[test]
fn relays_pass_on_the_bytes_of_all_that_is_not_theirs() {
    // Endpoints with three numbers, reports to a multicast group, and a lifetime in eight bytes.
    let unusual = b"\x9f\x88\x07\x00\x00\x82\x02\x83\x00\x04\x06\x82\x02\x83\x18\x2a\x01\x06\
        \x82\x03\x82\x05\x00\x82\x00\x00\x1b\x00\x00\x00\x00\x00\x09\x27\xc0\
        \x85\x07\x02\x00\x00\x41\x00\x85\x01\x01\x03\x00\x59\x00\x02ok\xff";
    // A confidentiality block whose target is block 3.
    let mut encrypted = with_block(1, Extension::HOP_COUNT, b"\xf1\x5e\x07");
    encrypted
        .add(Extension::Other { kind: 12, data: b"\x81\x03\x02"[..].into() }, BlockFlags::empty());
    // An integrity block over the primary block, the payload and block 3.
    let mut signed = with_block(2, Extension::HOP_COUNT, b"\x82\x09\x01");
    signed.add(
        Extension::Other { kind: 11, data: b"\x83\x00\x01\x03\x01"[..].into() },
        BlockFlags::empty(),
    );
    // Private blocks of the types that built-in nodes use, two of which read as theirs.
    let private = [
        (3, 220, &b"\x82\x00\x01"[..]),
        (4, 220, b"\x82\x00\x01"),
        (5, 221, b"\x80"),
        (6, 222, b"x"),
    ];
    let private = private.map(|(sequence, kind, data)| with_block(sequence, kind, data));
    let others = [encrypted, signed].into_iter().chain(private).map(|it| encoded(&it));
    let sent: Vec<_> = [Bytes::from_static(unusual)].into_iter().chain(others).collect();

    let arrived = datagrams(&relayed(&sent, "protocol: ltp"), "c+d");
    assert_eq!(arrived.len(), sent.len());
    for (sent, arrived) in sent.iter().zip(&arrived) {
        assert_eq!(lasting_blocks(arrived), lasting_blocks(sent));
    }
}

#[test]
fn a_bundle_with_no_clock_ages_in_flight() {
    let sent = [2_900, 5_500, u64::MAX].map(|lifetime_ms| {
        let mut bundle = bundle(lifetime_ms % 1_000_000);
        bundle.primary.lifetime_ms = lifetime_ms;
        encoded(&bundle)
    });
    let scratch = relayed(&sent, "protocol: udp, delay: 2s");
    let discarded = scratch.events("out", "discarded");
    let ends: Vec<_> =
        discarded.iter().map(|it| format!("{} {}", it["node"], it["reason"])).collect();
    assert_eq!(ends, [r#"2 "expired""#]);
    let arrived = datagrams(&scratch, "c+d");
    let ages: Vec<_> =
        arrived.iter().map(|it| Outline::read(it).unwrap().age_ms().unwrap()).collect();
    assert!(ages.len() == 2 && ages.iter().all(|age| (5_000..5_100).contains(age)), "{ages:?}");
}

/// A bundle that asks for every report, and one that asks for the report of its deletion.
fn reported() -> (Scratch, Vec<Bytes>) {
    let mut sent = [bundle(1), bundle(2)];
    sent[0].primary.flags = BundleFlags::from_bits_retain(0x7_4040);
    sent[0].primary.destination = Eid::ipn(3, 6);
    sent[1].primary.flags = BundleFlags::REPORT_DELETION;
    sent[1].set(Extension::HopCount { limit: 1, count: 0 }, BlockFlags::empty());
    sent.iter_mut().for_each(|it| it.primary.report_to = Eid::ipn(1, 70));
    let scratch = relayed(&sent.each_ref().map(encoded), "protocol: tcp, delay: 10ms");
    let reports = datagrams(&scratch, "a+b").split_off(2);
    (scratch, reports)
}

#[test]
fn status_reports_come_back_and_are_not_counted_as_traffic() {
    let (scratch, reports) = reported();
    let mut sources = Vec::new();
    for report in reports {
        let primary = Outline::read(&report).unwrap().primary;
        assert!(primary.flags.contains(BundleFlags::ADMINISTRATIVE_RECORD));
        assert_eq!(primary.destination, Eid::ipn(1, 70));
        sources.push(primary.source.to_string());
    }
    sources.sort();
    assert_eq!(sources, ["ipn:2.0", "ipn:2.0", "ipn:3.0", "ipn:3.0", "ipn:3.0"]);
    assert_eq!(sequences(&scratch, "received"), [1, 1, 2, 2]);
    assert!(scratch.bundles("out").iter().all(|row| row["bundle_id"].starts_with('1')));
}

/// What `hardy-bundle` writes, if it succeeds.
fn hardy(verb: &str, bundle: &[u8]) -> Result<Vec<u8>, String> {
    let scratch = Scratch::new();
    let input = File::open(scratch.write("bundle", bundle)).unwrap();
    let output = Command::new("hardy-bundle").arg(verb).stdin(input).output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr).into_owned();
    output.status.success().then_some(output.stdout).ok_or(complaint)
}

#[test]
#[ignore = "needs hardy-bundle"]
fn a_signature_survives_two_relays_needs_bpsec() {
    let mut plain = bundle(1);
    plain.payload_flags = BlockFlags::REPLICATE_IN_FRAGMENTS;
    // Its source has an allocator, as a number of its own.
    let unsigned = b"\x9f\x88\x07\x00\x00\x82\x02\x82\x04\x06\x82\x02\x83\x18\x2a\x01\x06\x82\x01\x00\
        \x82\x00\x02\x1a\x00\x09\x27\xc0\x85\x07\x02\x00\x00\x41\x00\x85\x01\x01\x01\x00\x4bsoil sample\xff";
    let signed = [&encoded(&plain)[..], unsigned].map(|it| Bytes::from(hardy("sign", it).unwrap()));
    for protocol in ["ltp", "tcp", "udp"] {
        let arrived = datagrams(&relayed(&signed, &format!("protocol: {protocol}")), "c+d");
        assert_eq!(arrived.len(), signed.len());
        for bytes in arrived {
            let (mut bundle, _) = Bundle::decode(&bytes).unwrap();
            assert_eq!(bundle.previous_node(), Some(&Eid::ipn(3, 0)));
            hardy("verify", &bytes).unwrap();
            bundle.payload_flags = BlockFlags::empty();
            hardy("verify", &encoded(&bundle)).unwrap_err();
        }
    }
}

#[test]
#[ignore = "needs hardy-bundle"]
fn hardy_reads_the_status_reports_needs_bpsec() {
    let read = |report: &Bytes| String::from_utf8(hardy("report", report).unwrap()).unwrap();
    let mut lines: Vec<_> = reported().1.iter().map(read).collect();
    lines.sort();
    let expected = "\
ipn:1.6 [None, None, None, Some(false)] HopLimitExceeded
ipn:1.6 [None, None, Some(true), None] NoAdditionalInformation
ipn:1.6 [None, Some(true), None, None] NoAdditionalInformation
ipn:1.6 [Some(true), None, None, None] NoAdditionalInformation
ipn:1.6 [Some(true), None, None, None] NoAdditionalInformation
";
    assert_eq!(lines.concat(), expected);
}
