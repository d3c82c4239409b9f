//! The daemon's configuration. It wants every key, even of features that are not used.

use lightlag_scenario::{Node, Scenario};
use serde_json::{Value, json};

use super::ducts;
use crate::stack::Site;
use crate::stack::foreign::{payload_sizes, receiving_services};

/// Room for the bundles of the user's own applications, which the scenario does not list.
const LEAST_BUNDLE_LIMIT: u64 = 100_000_000;
const LEAST_STORE: u64 = 8_000_000_000;
/// It numbers the store's segments of 4 KiB in 32 bits.
const LARGEST_STORE: u64 = 8_000_000_000_000;
const SEGMENT: u64 = 4096;

/// The largest bundle that the node takes.
pub fn bundle_limit(scenario: &Scenario) -> u64 {
    (payload_sizes(scenario).max().unwrap_or(0) + 65_536).max(LEAST_BUNDLE_LIMIT)
}

pub fn daemon(site: &Site, node: &Node) -> Value {
    let scenario = &site.scenario;
    let taken = [receiving_services(site), node.endpoints.clone()].concat();
    // The daemon answers on these itself.
    let own = |usual: u32| (usual..).step_by(2).find(|service| !taken.contains(service));
    let needed = scenario.payload_volume().0.saturating_add(SEGMENT * scenario.bundle_count());
    let capacity = node.storage.map_or(needed.saturating_mul(2).max(LEAST_STORE), |it| it.0);
    let (inducts, outducts) = ducts::all(site, node);
    let generated = json!({
        "hdtnConfigName": node.host,
        "userInterfaceOn": false,
        "mySchemeName": "unused",
        "myNodeId": node.id,
        "myBpEchoServiceId": own(2047),
        "myCustodialSsp": "unused",
        "myCustodialServiceId": 0,
        "myRouterServiceId": own(100),
        "isAcsAware": true,
        "acsMaxFillsPerAcsPacket": 100,
        "acsSendPeriodMilliseconds": 1000,
        "retransmitBundleAfterNoCustodySignalMilliseconds": 10_000,
        "maxBundleSizeBytes": bundle_limit(scenario),
        "maxIngressBundleWaitOnEgressMilliseconds": 2000,
        // Otherwise a slow link out holds up every link in.
        "bufferRxToStorageOnLinkUpSaturation": true,
        "maxLtpReceiveUdpPacketSizeBytes": 65_535,
        "neighborDepletedStorageDelaySeconds": 0,
        "fragmentBundlesLargerThanBytes": 0,
        "enforceBundlePriority": false,
        "zmqBoundRouterPubSubPortPath": 10_200,
        "zmqBoundTelemApiPortPath": 10_305,
        "inductsConfig": {"inductConfigName": "inducts", "inductVector": inducts},
        "outductsConfig": {"outductConfigName": "outducts", "outductVector": outducts},
        "storageConfig": {
            "storageImplementation": "asio_single_threaded",
            // By default it forwards and delivers what has expired.
            "storageDeletionPolicy": "on_expiration",
            "tryToRestoreFromDisk": node.persist && site.restarts > 0,
            "autoDeleteFilesOnExit": false,
            "totalStorageCapacityBytes": capacity.clamp(SEGMENT, LARGEST_STORE),
            "storageDiskConfigVector": [{
                "name": "store",
                "storeFilePath": if node.persist { "./store.bin" } else { "/tmp/store.bin" },
            }],
        },
    });
    node.stack.config().merged("hdtn", generated)
}
