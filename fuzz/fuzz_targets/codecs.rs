//! Each decoder on arbitrary bytes. What one accepts must encode to something that it reads back.

#![no_main]

use lightlag_wire::{boundary, bpv6, bpv7, ltp, prefixed, tcpcl, tcpcl3};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((bundle, length)) = bpv7::Bundle::decode(&bytes.to_vec().into()) {
        assert_eq!(bpv7::Outline::read(bytes).map(|outline| outline.length), Ok(length as u64));
        let again = bpv7::Bundle::decode(&bundle.encode().to_bytes());
        assert_eq!(again.map(|(bundle, _)| bundle), Ok(bundle));
    }
    assert!((bytes.len().min(1)..=bytes.len()).contains(&boundary::extent(bytes)));
    let mut encoded = Vec::new();
    if let Ok((segment, _)) = ltp::Segment::decode(bytes) {
        segment.encode(&mut encoded);
        assert_eq!(ltp::Segment::decode(&encoded), Ok((segment, encoded.len())));
    }
    encoded.clear();
    if let Ok((message, _)) = tcpcl::Message::decode(bytes) {
        message.encode(&mut encoded);
        assert_eq!(tcpcl::Message::decode(&encoded), Ok((message, encoded.len())));
    }
    let _ = (bpv7::Outline::read(bytes), bpv6::Outline::read(bytes));
    let _ = (tcpcl3::contact_header_length(bytes), tcpcl3::Message::decode(bytes));
    let _ = (prefixed::stcp(bytes), prefixed::mtcp(bytes));
});
