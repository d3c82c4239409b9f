//! What `--pcap` holds, and what `inspect` says of a capture that is not whole.

use std::fs::File;
use std::time::Duration;

use etherparse::PacketBuilder;
use lightlag_wire::bpv7::Eid;
use pcap_file::pcap::{PcapPacket, PcapWriter};

use super::{PLAYER, clockless, datagrams, encoded, script};
use crate::harness::Scratch;

#[test]
fn what_is_sent_outside_a_contact_is_captured_apart_and_only_if_asked() {
    let [first, late] =
        [1, 2].map(|it| encoded(&clockless(Eid::ipn(1, 1), Eid::ipn(2, 1), it, b"hi")));
    let yaml = format!(
        "{{duration: 4s, nodes: {{a: {{id: 1, stack: {PLAYER}}}, b: {{id: 2}}}},
          links: [{{between: [a, b], protocol: udp, rate: 1Mbit/s, contacts: [[1s, 2s]]}}]}}"
    );
    let scratch = Scratch::new();
    scratch.write("scenario.yaml", &yaml);
    for (flag, has_outside) in [("--pcap=all", true), ("--pcap", false)] {
        script(&scratch, 4556, &[std::slice::from_ref(&first), std::slice::from_ref(&late)]);
        // The player sends when its link closes, too.
        scratch.write("play", scratch.read("play").split_once('\n').unwrap().1);
        let run = ["run", flag, "scenario.yaml", "--clock", "virtual", "--out", "out", "--force"];
        scratch.lightlag(&run).exits(0);
        assert_eq!(datagrams(&scratch, "a+b"), std::slice::from_ref(&first));
        assert_eq!(scratch.path("out/pcap/a+b.outside.pcap").exists(), has_outside);
        if has_outside {
            assert_eq!(datagrams(&scratch, "a+b.outside"), std::slice::from_ref(&late));
        }
    }
    let kernel = ["run", "scenario.yaml", "--pcap=all", "--engine", "kernel"];
    scratch.lightlag(&kernel).exits(2).complains(&["outside a contact", "--engine user"]);
}

#[test]
fn inspect_warns_of_each_thing_that_it_skips() {
    let bundle = encoded(&clockless(Eid::ipn(7 << 32 | 8, 9), Eid::ipn(2, 1), 1, b"hi"));
    let ip = || PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4([10, 9, 0, 1], [10, 9, 0, 2], 9);
    let udp = |payload: &[u8]| {
        let mut frame = Vec::new();
        ip().udp(4556, 4556).write(&mut frame, payload).unwrap();
        frame
    };
    let changed = |at: usize, bytes: &[u8]| {
        let mut frame = udp(&bundle);
        frame[at..at + bytes.len()].copy_from_slice(bytes);
        frame
    };
    let scratch = Scratch::new();
    for (frame, warning) in [
        (changed(12, &[0x08, 0x06]), None),
        (changed(12, &[0x88, 0x47]), Some("do not hold IP")),
        (changed(23, &[47]), Some("neither UDP nor TCP")),
        (changed(20, &[0x00, 0x20]), Some("fragments are missing")),
        (udp(b"\x00\x01\x05\x00\x01\x64\x02hi"), Some("gaps in TCP streams or LTP blocks")),
        (udp(&[&bundle[..], b"and more"].concat()), Some("nothing that could be decoded")),
    ] {
        let mut writer = PcapWriter::new(File::create(scratch.path("some.pcap")).unwrap()).unwrap();
        for frame in [frame, udp(&bundle)] {
            let packet = PcapPacket::new(Duration::ZERO, frame.len() as u32, frame).unwrap();
            writer.write_packet(&packet).unwrap();
        }
        drop(writer);
        let listing = scratch.lightlag(&["inspect", "some.pcap", "--json"]).exits(0);
        assert_eq!(listing.json().as_array().unwrap().len(), 1);
        assert_eq!(listing.json()[0]["source"], "ipn:7.8.9");
        assert_eq!(
            listing.stderr.matches("warning").count(),
            warning.iter().len(),
            "{}",
            listing.stderr
        );
        listing.complains(warning.as_slice());
    }
}
