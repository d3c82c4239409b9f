//! What only the `kernel` engine does.

use std::fs::{self, File};
use std::path::Path;

use netlink_packet_core::{Emitable, NlasIterator};
use netlink_packet_route::RouteNetlinkMessage::{GetQueueDiscipline, NewQueueDiscipline};
use netlink_packet_route::tc::{TcAttribute, TcMessage};
use nix::sched::{CloneFlags, setns};

use super::rig::Rig;
use super::trial::{dump, slowdown};
use crate::harness::{Scratch, real_time};

#[test]
fn it_never_runs_unshaped() {
    let scratch = Scratch::new();
    let yaml = "{defaults: {stack: none}, nodes: [a, b], duration: 0.1s, links: [{between: [a, b], rate: 1Mbit/s}]}";
    let finished = scratch.run(yaml, &["--engine", "kernel"]);
    // Asking for netem loads its module, if there is one.
    let config = std::process::Command::new("zcat").arg("/proc/config.gz").output();
    let is_built_in = config.is_ok_and(|config| {
        String::from_utf8_lossy(&config.stdout).contains("CONFIG_NET_SCH_NETEM=y")
    });
    if is_built_in || Path::new("/sys/module/sch_netem").exists() {
        finished.exits(0);
    } else {
        finished.exits(3).complains(&["netem", "--engine user"]);
    }
}

/// The delay in nanoseconds and the limit in packets of each netem in a namespace.
fn netems(namespace: File) -> Vec<(i64, u32)> {
    let enter = move || {
        setns(namespace, CloneFlags::CLONE_NEWNET).unwrap();
        netlink_sys::Socket::new(netlink_sys::protocols::NETLINK_ROUTE).unwrap()
    };
    let socket = std::thread::spawn(enter).join().unwrap();
    let read = |message| {
        let NewQueueDiscipline(TcMessage { attributes, .. }) = message else { return None };
        let [TcAttribute::Kind(kind), TcAttribute::Options(options), ..] = &attributes[..] else {
            return None;
        };
        let options = options.first().filter(|_| kind == "netem")?;
        let mut bytes = vec![0; options.buffer_len()];
        options.emit(&mut bytes);
        // After the header come six words, of which the second is the limit, and then attributes.
        let latency = NlasIterator::new(&bytes[4 + 24..]).flatten().find(|nla| nla.kind() == 10)?;
        let limit = u32::from_ne_bytes(bytes[8..12].try_into().unwrap());
        Some((i64::from_ne_bytes(latency.value().try_into().unwrap()), limit))
    };
    dump(&socket, GetQueueDiscipline(TcMessage::default())).into_iter().filter_map(read).collect()
}

#[test]
#[ignore = "needs netem and root"]
fn mars_light_time_reads_back_from_the_kernel_needs_netem() {
    let _turn = real_time();
    let yaml = "duration: 1h\nlinks: [{from: a, to: b, rate: 4Mbit/s, delay: 1203s}]";
    let rig = Rig::start(2, yaml, &["--engine", "kernel"]);
    let descriptors = fs::read_dir(format!("/proc/{}/fd", rig.pid())).unwrap().flatten();
    let is_namespace =
        |path: &_| fs::read_link(path).is_ok_and(|to| to.to_string_lossy().starts_with("net:"));
    let namespaces = descriptors.map(|entry| entry.path()).filter(is_namespace);
    let all = namespaces.flat_map(|path| netems(File::open(path).unwrap()));

    let [(delay, limit)] = all.filter(|(delay, _)| *delay > 0).collect::<Vec<_>>()[..] else {
        panic!("one netem should have a delay");
    };
    assert_eq!(delay, 1_203_000_000_000);
    assert!(limit >= 601_500_000 / 28, "room for {limit} packets");
}

#[test]
#[ignore = "needs netem"]
fn leo_relay_delivers_every_bundle_needs_netem() {
    let (scratch, _turn) = (Scratch::new(), real_time());
    let time_scale = format!("time_scale={}", 10.0 / slowdown());
    let settings =
        ["--set", &time_scale, "--set", "tolerance.lateness=1s", "--set", "end_early=true"];
    // An emulated processor cannot keep the links full of the example's large images.
    let small = "--set=traffic.0.size=5kB";
    let run = ["run", "leo-relay", small, "--engine", "kernel", "--out", "out"];
    let finished = scratch.lightlag(&[&run[..], &settings].concat());
    // It may be so slow that the latencies are rightly called invalid. All must arrive even then.
    if !(slowdown() > 1.0 && finished.stderr.contains("error: the host could not")) {
        finished.exits(0);
    }
    let bundles = &scratch.summary("out")["bundles"];
    assert_eq!([&bundles["created"], &bundles["delivered"]], [15, 15]);
}
