use bytes::Bytes;
use lightlag_wire::DecodeError;
use lightlag_wire::bpv7::*;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::{bytes, number, seeded};

fn eid() -> impl Strategy<Value = Eid> {
    prop_oneof![
        Just(Eid::None),
        any::<u16>().prop_map(|n| Eid::Dtn(format!("//node{n}/inbox").into())),
        (number(), number()).prop_map(|(node, service)| Eid::ipn(node.max(1), service)),
    ]
}

fn extension() -> impl Strategy<Value = Extension> {
    prop_oneof![
        eid().prop_map(Extension::PreviousNode),
        number().prop_map(Extension::Age),
        (0..256_u64, 0..256_u64).prop_map(|(limit, count)| Extension::HopCount { limit, count }),
        (192..256_u64, bytes(40))
            .prop_map(|(kind, data)| Extension::Other { kind, data: data.into() }),
    ]
}

prop_compose! {
    fn bundle_with(crcs: &'static [Crc])(
        endpoints in (eid(), eid(), eid()),
        times in (number(), number(), number()),
        crcs in (select(crcs), select(crcs)),
        extensions in prop::collection::vec((extension(), 0..32_u8), 0..5),
        payload in bytes(300),
        offset in prop::option::of(any::<u32>()),
        flags in any::<u16>(),
    ) -> Bundle {
        let fragment = offset.map(u64::from).map(|offset| Fragment { offset, total_length: offset + 300 });
        let primary = Primary {
            flags: BundleFlags::from_bits_retain(u64::from(flags) << 1),
            crc: crcs.0,
            report_to: endpoints.2,
            fragment,
            ..Primary::new(endpoints.0, endpoints.1, times.0, times.1, times.2)
        };
        let mut bundle = Bundle { payload_crc: crcs.1, ..Bundle::new(primary, payload.into()) };
        for (extension, flags) in extensions {
            bundle.set(extension, BlockFlags::from_bits_retain(flags.into()));
        }
        bundle
    }
}

pub fn bundle() -> impl Strategy<Value = Bundle> {
    bundle_with(&[Crc::None, Crc::Crc16, Crc::Crc32])
}

fn plain(payload: &'static str) -> Bundle {
    Bundle::new(Primary::new(Eid::ipn(1, 1), Eid::ipn(2, 1), 5, 6, 7), payload.into())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn bundles_come_back_one_after_another(first in bundle(), second in bundle()) {
        let both = Bytes::from([first.encode().to_bytes(), second.encode().to_bytes()].concat());
        let length = first.overhead() + first.payload.len();
        prop_assert_eq!(Bundle::decode(&both), Ok((first, length)));
        prop_assert_eq!(Bundle::decode(&both.slice(length..)), Ok((second, both.len() - length)));
    }

    #[test]
    fn bp7_reads_ours_and_writes_the_same_bytes(bundle in bundle()) {
        let ours = bundle.encode().to_bytes();
        let mut theirs = bp7::Bundle::try_from(&ours[..]).unwrap();
        prop_assert!(theirs.crc_valid());
        // bp7 prints an allocator and its node number as one number.
        prop_assert_eq!(theirs.primary.source.to_string().parse(), Ok(bundle.primary.source));
        prop_assert_eq!(theirs.primary.creation_timestamp.seqno(), bundle.primary.sequence);
        prop_assert_eq!(&theirs.payload().unwrap()[..], &bundle.payload[..]);
        prop_assert_eq!(theirs.to_cbor(), ours);
    }

    #[test]
    fn no_changed_bit_passes(bundle in bundle_with(&[Crc::Crc16, Crc::Crc32]), at: Index, bit in 0..8_u8) {
        let mut bytes = bundle.encode().to_bytes().to_vec();
        *at.get_mut(&mut bytes) ^= 1_u8 << bit;
        prop_assert!(Bundle::decode(&bytes.into()).is_err());
    }

    #[test]
    fn a_prefix_gives_the_outline_once_the_payload_starts(bundle in bundle(), cut: Index) {
        let bytes = bundle.encode().to_bytes();
        let whole = Outline::read(&bytes).unwrap();
        prop_assert_eq!(&whole.primary, &bundle.primary);
        prop_assert_eq!((whole.length, whole.payload), (bytes.len() as u64, &bundle.payload[..]));
        prop_assert_eq!(whole.extensions.len(), bundle.extensions.len());

        let prefix = bytes.slice(..cut.index(bytes.len()));
        let expected = prefix.len().checked_sub(whole.payload_start).map(|seen| Outline {
            payload: &whole.payload[..seen.min(whole.payload.len())],
            ..whole.clone()
        });
        prop_assert_eq!(Outline::read(&prefix), expected.ok_or(DecodeError::Truncated));
        prop_assert_eq!(Bundle::decode(&prefix), Err(DecodeError::Truncated));
    }

    #[test]
    fn any_range_of_an_encoding_can_be_copied(bundle in bundle(), start in 0..500_usize, length in 0..500_usize) {
        let (encoded, mut copy) = (bundle.encode(), Vec::new());
        encoded.copy_to(start..start + length, &mut copy);
        let expected: Vec<u8> = encoded.to_bytes().into_iter().skip(start).take(length).collect();
        prop_assert_eq!(copy, expected);
    }

    #[test]
    fn endpoints_are_read_as_they_are_printed(eid in eid()) {
        prop_assert_eq!(eid.to_string().parse(), Ok(eid));
    }
}

#[test]
fn a_bundle_made_by_bp7_is_read() {
    let [from, to] =
        ["dtn://rover/camera", "ipn:4.2"].map(|eid| bp7::EndpointID::try_from(eid).unwrap());
    for (code, crc) in [(0, Crc::None), (1, Crc::Crc16), (2, Crc::Crc32)] {
        let mut theirs =
            bp7::bundle::new_std_payload_bundle(from.clone(), to.clone(), b"image".to_vec());
        theirs.set_crc(code);
        let (bundle, _) = Bundle::decode(&theirs.to_cbor().into()).unwrap();
        assert_eq!(bundle.primary.source.to_string(), "dtn://rover/camera");
        assert_eq!((&bundle.primary.destination, bundle.primary.crc), (&Eid::ipn(4, 2), crc));
        assert_eq!((bundle.hop_count(), &bundle.payload[..]), (Some((32, 0)), &b"image"[..]));
    }
}

#[test]
fn the_payload_is_copied_in_neither_direction() {
    let bundle = plain("a payload");
    let encoded = bundle.encode();
    assert!(
        encoded.slices(0..encoded.len()).any(|slice| slice.as_ptr() == bundle.payload.as_ptr())
    );
    let bytes = encoded.to_bytes();
    assert!(bytes.as_ptr_range().contains(&Bundle::decode(&bytes).unwrap().0.payload.as_ptr()));
}

#[test]
fn blocks_that_are_all_numbered_0_get_numbers_of_their_own() {
    let mut bundle = plain("fragment");
    bundle.set(Extension::PreviousNode(Eid::ipn(1, 0)), BlockFlags::empty());
    bundle.set(Extension::Age(3), BlockFlags::empty());
    let mut clashing = bundle.clone();
    clashing.extensions.iter_mut().for_each(|block| block.number = 0);
    assert_eq!(Bundle::decode(&clashing.encode().to_bytes()).unwrap().0, bundle);
}

#[test]
fn a_fragment_of_a_fragment_counts_from_the_original_payload() {
    let mut bundle = plain("0123456789");
    bundle.set(Extension::Age(3), BlockFlags::REPLICATE_IN_FRAGMENTS);
    bundle.set(Extension::HopCount { limit: 9, count: 1 }, BlockFlags::empty());
    assert_eq!(bundle.fragment(0..4).unwrap().extensions, bundle.extensions);
    let inner = bundle.fragment(4..10).unwrap().fragment(1..3).unwrap();
    assert_eq!(inner.primary.fragment, Some(Fragment { offset: 5, total_length: 10 }));
    assert_eq!(
        (&inner.payload[..], inner.age_ms(), inner.hop_count()),
        (&b"56"[..], Some(3), None)
    );
    assert_eq!(bundle.fragment(4..11), None);
}

#[test]
fn a_fragment_that_overruns_its_bundle_is_refused() {
    let mut bundle = plain("0123456789");
    bundle.primary.fragment = Some(Fragment { offset: 1, total_length: 10 });
    assert!(matches!(Bundle::decode(&bundle.encode().to_bytes()), Err(DecodeError::Malformed(_))));
}
