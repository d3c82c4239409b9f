//! The built-in node and the tracker against what other implementations may send.

mod captures;
mod identity;
mod ltp;
mod refusals;
mod relay;

use std::fs::File;

use bytes::Bytes;
use etherparse::{SlicedPacket, TransportSlice};
use lightlag_wire::bpv7::{BlockFlags, Bundle, Eid, Extension, Primary};
use pcap_file::pcap::PcapReader;

use crate::harness::Scratch;

/// A stack that only listens.
const SILENT: &str = "{command: sleep 999}";
/// A stack that sends the next datagrams of [`script`] each time its link opens.
const PLAYER: &str = r#"{command: sleep 999, contact: 'bash "$LIGHTLAG_SCENARIO_DIR/play"'}"#;

/// Gives [`PLAYER`] its datagrams for `port`: one list for each contact.
fn script(scratch: &Scratch, port: u16, contacts: &[&[Bytes]]) {
    for (contact, datagrams) in contacts.iter().enumerate() {
        for (index, datagram) in datagrams.iter().enumerate() {
            scratch.write(&format!("datagrams/{contact}/{index:03}"), datagram);
        }
    }
    let play = format!(
        r#"[[ $LIGHTLAG_LINK == up ]] || exit 0
shopt -s nullglob
for contact in "$LIGHTLAG_SCENARIO_DIR"/datagrams/*/; do
    for file in "$contact"*; do cat "$file" >"/dev/udp/$LIGHTLAG_PEER_ADDRESS/{port}"; done
    exec rm -r "$contact"
done
"#
    );
    scratch.write("play", play);
}

/// Runs `yaml` on the virtual clock, with captures.
fn run(scratch: &Scratch, yaml: &str) {
    scratch.run(yaml, &["--clock", "virtual", "--pcap", "--no-report"]).exits(0);
}

/// A bundle from a source with no clock, since a test cannot know the run's epoch.
fn clockless(source: Eid, destination: Eid, sequence: u64, payload: &[u8]) -> Bundle {
    let primary = Primary::new(source, destination, 0, sequence, 600_000);
    let mut bundle = Bundle::new(primary, Bytes::copy_from_slice(payload));
    bundle.set(Extension::Age(0), BlockFlags::empty());
    bundle
}

fn encoded(bundle: &Bundle) -> Bytes {
    bundle.encode().to_bytes()
}

/// The UDP payloads in one of the run's captures, such as `a+b`, of both directions.
fn datagrams(scratch: &Scratch, link: &str) -> Vec<Bytes> {
    let file = File::open(scratch.path(&format!("out/pcap/{link}.pcap"))).unwrap();
    let (mut reader, mut all) = (PcapReader::new(file).unwrap(), Vec::new());
    while let Some(packet) = reader.next_raw_packet().transpose().unwrap() {
        if let Some(TransportSlice::Udp(udp)) =
            SlicedPacket::from_ip(&packet.data).unwrap().transport
        {
            all.push(Bytes::copy_from_slice(udp.payload()));
        }
    }
    all
}

/// The sequence numbers in the events of one kind, sorted.
fn sequences(scratch: &Scratch, kind: &str) -> Vec<u64> {
    let events = scratch.events("out", kind);
    let mut all: Vec<_> =
        events.iter().filter_map(|it| it["bundle"]["sequence"].as_u64()).collect();
    all.sort_unstable();
    all
}
