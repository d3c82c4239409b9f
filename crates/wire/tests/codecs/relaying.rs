//! What a relay needs of the codec: other people's bytes kept, and each bundle's end found.

use bytes::Bytes;
use lightlag_wire::boundary;
use lightlag_wire::bpv7::*;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::{bpv7, seeded};

/// To `ipn:5.6.7`, from `ipn:8.9` in three numbers, with reports to `imc:40.2`.
const ENDPOINTS: &[u8] =
    b"\x82\x02\x83\x05\x06\x07\x82\x02\x83\x00\x08\x09\x82\x03\x82\x18\x28\x02";

/// A bundle without CRCs, whose lifetime and payload length are wider than they need be.
fn unusual(blocks: &[&[u8]]) -> Bytes {
    let primary = [b"\x9f\x88\x07\x00\x00", ENDPOINTS, b"\x82\x01\x02\x19\x00\x09"].concat();
    [&primary[..], &blocks.concat(), b"\x85\x01\x01\x05\x00\x58\x04data\xff"].concat().into()
}

fn has(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

#[test]
fn what_is_unchanged_is_encoded_as_it_came() {
    let block = b"\x85\x18\x63\x18\x02\x00\x00\x59\x00\x01?";
    let bytes = unusual(&[block]);
    let (mut bundle, _) = Bundle::decode(&bytes).unwrap();
    assert_eq!(bundle.encode().to_bytes(), bytes);
    assert!(has(&bundle.fragment(1..3).unwrap().encode().to_bytes(), ENDPOINTS));

    bundle.primary.lifetime_ms = 10;
    let changed = bundle.encode().to_bytes();
    assert!(has(&changed, block));
    assert_eq!(Bundle::decode(&changed).unwrap().0, bundle);
}

#[test]
fn endpoints_are_printed_as_their_standards_have_them() {
    let Primary { destination, source, report_to, .. } =
        Bundle::decode(&unusual(&[])).unwrap().0.primary;
    let unknown = Eid::Other { scheme: 70, part: b"\x61z"[..].into() };
    let printed = [destination, source, report_to, unknown].map(|eid| eid.to_string());
    assert_eq!(printed, ["ipn:5.6.7", "ipn:8.9", "imc:40.2", "scheme-70:617a"]);
}

#[test]
fn ciphertext_is_not_read_even_if_it_looks_like_an_age() {
    let (age, hops) = (b"\x85\x07\x02\x00\x00\x41\x11", b"\x85\x0a\x03\x00\x00\x42\xfe\xfe");
    assert!(Bundle::decode(&unusual(&[age, hops])).is_err());
    let bytes = unusual(&[age, hops, b"\x85\x0c\x04\x00\x00\x44\x82\x02\x03\x02"]);
    let (bundle, _) = Bundle::decode(&bytes).unwrap();
    assert_eq!((bundle.age_ms(), bundle.hop_count()), (None, None));
    assert!(bundle.secures(Extension::AGE) && bundle.secures(Extension::HOP_COUNT));
    assert_eq!(bundle.encode().to_bytes(), bytes);
}

#[test]
fn a_signed_block_keeps_its_number_though_an_earlier_block_needs_one() {
    let (unnumbered, age) = (b"\x85\x18\x63\x00\x00\x00\x40", b"\x85\x07\x02\x00\x00\x41\x11");
    let signature = b"\x85\x0b\x03\x00\x00\x43\x81\x02\x01";
    let (bundle, _) = Bundle::decode(&unusual(&[unnumbered, age, signature])).unwrap();
    assert_eq!(bundle.extensions.iter().map(|it| it.number).collect::<Vec<_>>(), [4, 2, 3]);
    assert_eq!(bundle.age_ms(), Some(17));
    assert!(bundle.secures(Extension::AGE) && !bundle.secures(99));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_bundle_behind_a_sound_or_a_cut_one_is_found(first in bpv7::bundle(), second in bpv7::bundle(), cut: Index) {
        let [first, second] = [first, second].map(|bundle| bundle.encode().to_bytes());
        prop_assert_eq!(boundary::extent(&[&first[..], &second].concat()), first.len());
        prop_assert_eq!(boundary::whole_length(&first[..cut.index(first.len())]), None);
        let headless = &first[1 + cut.index(first.len() - 1)..];
        prop_assert_eq!(boundary::find_start(&[headless, &second].concat()), Some(headless.len()));
    }
}
