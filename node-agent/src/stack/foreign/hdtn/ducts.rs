//! HDTN's listeners and senders, with timers and pipelines that suit each link.

use lightlag_plan::NodeId;
use lightlag_scenario::{LayerVersion, Link, Node, Scenario};
use serde_json::{Value, json};

use super::application::{DELIVERY_PORT, SUBMISSION_PORT};
use super::config::bundle_limit;
use crate::stack::Site;
use crate::stack::foreign::{neighbours, payload_sizes};

/// What IP, UDP and LTP put before a segment's data, at most.
const SEGMENT_HEADERS: u16 = 70;
const TCPCL_SEGMENT: u32 = 200_000;
/// What LTP's timers allow each way, beside light time, for queues and for the neighbour.
const MARGIN_S: f64 = 1.0;
const RETRIES: u32 = 5;
/// No bundle is sent until the first ping is answered, which is too dear past this round trip.
const PING_ROUND_TRIP_S: f64 = 10.0;
/// Each is given memory from the start.
const MOST_SESSIONS: u64 = 20_000;

/// The inducts and the outducts.
pub fn all(site: &Site, node: &Node) -> (Vec<Value>, Vec<Value>) {
    let mut inducts = vec![
        induct(LayerVersion::Stcp, SUBMISSION_PORT),
        induct(LayerVersion::Tcpcl3, DELIVERY_PORT),
    ];
    let mut outducts = Vec::new();
    for (neighbour, link) in neighbours(site).filter(|(it, _)| it.stack.profile().carries_bundles())
    {
        let Some(layer) = site.scenario.layer(link) else { continue };
        let hop = Hop::new(&site.scenario, neighbour, link);
        let (mut inward, mut outward) = (induct(layer, link.protocol.port()), hop.outduct(layer));
        if layer == LayerVersion::Ltp {
            inward = join([inward, hop.ltp(), hop.ltp_receiver()]);
            outward = join([outward, hop.ltp(), hop.ltp_sender()]);
        }
        let merged = |end, duct| {
            node.stack.config().merged(&format!("{}_{end}", link.protocol.name()), duct)
        };
        // LTP has an induct for each neighbour, and the other layers one for all.
        let inward = merged("induct", inward);
        if !inducts.contains(&inward) {
            inducts.push(inward);
        }
        outducts.push(merged("outduct", outward));
    }
    (inducts, outducts)
}

fn join(maps: impl IntoIterator<Item = Value>) -> Value {
    let keys = |map| if let Value::Object(keys) = map { keys } else { Default::default() };
    maps.into_iter().flat_map(keys).collect()
}

/// Its name for the layer, and the keys that both kinds of duct have.
fn common(layer: LayerVersion) -> Value {
    match layer {
        LayerVersion::Ltp => json!({"convergenceLayer": "ltp_over_udp"}),
        LayerVersion::Udp => json!({"convergenceLayer": "udp"}),
        LayerVersion::Tcpcl3 => json!({
            "convergenceLayer": "tcpcl_v3",
            "keepAliveIntervalSeconds": 15,
            "tcpclV3MyMaxTxSegmentSizeBytes": TCPCL_SEGMENT,
        }),
        LayerVersion::Tcpcl4 => json!({
            "convergenceLayer": "tcpcl_v4",
            "keepAliveIntervalSeconds": 15,
            "tcpclV4MyMaxRxSegmentSizeBytes": TCPCL_SEGMENT,
            "tlsIsRequired": false,
        }),
        LayerVersion::Stcp | LayerVersion::Mtcp => {
            json!({"convergenceLayer": layer.name(), "keepAliveIntervalSeconds": 15})
        }
    }
}

fn induct(layer: LayerVersion, port: u16) -> Value {
    let mut duct = json!({"name": format!("port-{port}"), "boundPort": port, "numRxCircularBufferElements": 100});
    if matches!(layer, LayerVersion::Udp | LayerVersion::Tcpcl3 | LayerVersion::Tcpcl4) {
        duct["numRxCircularBufferBytesPerElement"] = 65_535.into();
    }
    if layer == LayerVersion::Tcpcl4 {
        for file in ["certificatePemFile", "privateKeyPemFile", "diffieHellmanParametersPemFile"] {
            duct[file] = "".into();
        }
    }
    join([duct, common(layer)])
}

/// A link, in wall time.
struct Hop<'a> {
    scenario: &'a Scenario,
    neighbour: &'a Node,
    link: &'a Link,
    /// The longest, either way.
    light_s: f64,
    margin_s: f64,
    /// The highest, outward and inward, in bytes a second.
    rates: [f64; 2],
    /// Whether an LTP session can fail, and the link be of use afterwards.
    recovers: bool,
}

impl<'a> Hop<'a> {
    fn new(scenario: &'a Scenario, neighbour: &'a Node, link: &'a Link) -> Self {
        let contacts = |from: NodeId, to: NodeId| {
            scenario.actual.contacts.iter().filter(move |it| (it.from, it.to) == (from, to))
        };
        let both = [contacts(link.from, link.to), contacts(link.to, link.from)];
        let all = || both.clone().into_iter().flatten();
        let scale = scenario.time_scale;
        let bytes = |rate: lightlag_plan::Rate| rate.bits_per_sec() as f64 * scale / 8.0;
        let slowest = all().map(|it| bytes(it.rate)).fold(f64::MAX, f64::min);
        let is_lossy = |it: &Link| it.loss > 0.0 || it.bit_error_rate > 0.0;
        Self {
            light_s: all().map(|it| it.delay + link.jitter).max().unwrap_or_default().secs_f64()
                / scale,
            margin_s: MARGIN_S + 2.0 * f64::from(link.mtu) / slowest,
            rates: both
                .clone()
                .map(|contacts| contacts.map(|it| bytes(it.rate)).fold(0.0, f64::max)),
            recovers: both.iter().any(|contacts| contacts.clone().count() > 1)
                || all().any(|it| it.every.is_some())
                || is_lossy(link)
                || scenario.link(link.to, link.from).is_some_and(is_lossy),
            scenario,
            neighbour,
            link,
        }
    }

    /// How many bundles can await their acknowledgement at once, at this rate.
    fn in_flight(&self, rate: f64) -> u64 {
        let smallest = payload_sizes(self.scenario).min().unwrap_or(1000) as f64;
        let filling = (rate * (2.0 * self.light_s + 0.1) / smallest).ceil() as u64;
        filling.min(self.scenario.bundle_count().max(100)).min(MOST_SESSIONS) + 1
    }

    fn outduct(&self, layer: LayerVersion) -> Value {
        let mut duct = json!({
            "name": format!("to-{}", self.neighbour.id),
            "nextHopNodeId": self.neighbour.id,
            "remoteHostname": self.neighbour.address,
            "remotePort": self.link.protocol.port(),
            // What is in the pipeline is sent even after the contact, so it holds just enough to
            // fill the link. Stored bundles get half of it.
            "maxNumberOfBundlesInPipeline": 2 * self.in_flight(self.rates[0]),
            "maxSumOfBundleBytesInPipeline": 16 * bundle_limit(self.scenario),
        });
        if matches!(layer, LayerVersion::Tcpcl3 | LayerVersion::Tcpcl4) {
            duct["tcpclAllowOpportunisticReceiveBundles"] = true.into();
        }
        if layer == LayerVersion::Tcpcl4 {
            for flag in [
                "tryUseTls",
                "useTlsVersion1_3",
                "doX509CertificateVerification",
                "verifySubjectAltNameInX509Certificate",
            ] {
                duct[flag] = false.into();
            }
            duct["certificationAuthorityPemFileForVerification"] = "".into();
        }
        join([duct, common(layer)])
    }

    /// A failed session makes HDTN take the link as down until a ping is answered. So a link that
    /// may recover is pinged or, if it is too long for that, its sessions never fail.
    fn pings(&self) -> bool {
        self.recovers && 2.0 * self.light_s <= PING_ROUND_TRIP_S
    }

    fn ltp(&self) -> Value {
        let timeout_s = 2.0 * (self.light_s + self.margin_s);
        let outlasting = (self.scenario.wall_time().as_secs_f64() / timeout_s) as u32;
        json!({
            "thisLtpEngineId": self.link.from,
            "remoteLtpEngineId": self.link.to,
            "clientServiceId": 1,
            "oneWayLightTimeMs": (self.light_s * 1e3).ceil() as u64,
            "oneWayMarginTimeMs": (self.margin_s * 1e3).ceil() as u64,
            "ltpMaxRetriesPerSerialNumber": if self.recovers && !self.pings() { outlasting.max(RETRIES) } else { RETRIES },
            "ltpRandomNumberSizeBits": 32,
            "ltpMaxUdpPacketsToSendPerSystemCall": 1,
            "numRxCircularBufferElements": 100,
            "keepActiveSessionDataOnDisk": false,
            "activeSessionDataOnDiskNewFileDurationMs": 2000,
            "activeSessionDataOnDiskDirectory": "./",
        })
    }

    fn ltp_receiver(&self) -> Value {
        let sessions = (2 * self.in_flight(self.rates[1])).max(500);
        json!({
            "name": format!("from-{}", self.neighbour.id),
            "ltpRemoteUdpHostname": self.neighbour.address,
            "ltpRemoteUdpPort": self.link.protocol.port(),
            "ltpReportSegmentMtu": self.link.mtu.saturating_sub(SEGMENT_HEADERS),
            "preallocatedRedDataBytes": 4096,
            "ltpMaxExpectedSimultaneousSessions": sessions,
            "ltpRxDataSegmentSessionNumberRecreationPreventerHistorySize": 2 * sessions,
            "delaySendingOfReportSegmentsTimeMsOrZeroToDisable": 20,
        })
    }

    fn ltp_sender(&self) -> Value {
        json!({
            "ltpSenderBoundPort": self.link.protocol.port(),
            "ltpDataSegmentMtu": self.link.mtu.saturating_sub(SEGMENT_HEADERS),
            "ltpCheckpointEveryNthDataSegment": 0,
            "ltpSenderPingSecondsOrZeroToDisable": u8::from(self.pings()),
            "delaySendingOfDataSegmentsTimeMsOrZeroToDisable": 20,
        })
    }
}
