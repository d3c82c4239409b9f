//! The pcap files of each pair of neighbours, written on a thread of its own.
//!
//! A file holds packets of both directions, stamped with the epoch plus the plan time
//! since, as bundles are.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::error::Error;
use std::fs::File;
use std::io::BufWriter;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use lightlag_node_agent::clock::{Clock, WallTime};
use lightlag_plan::{HostError, OrCannot};
use lightlag_scenario::Node;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriter};

use super::backlog::{Backlog, Packet};
use super::network::Network;
use super::thread::{FirstFailure, Thread};

/// The bytes that may wait for the disk. Beyond that packets are left out, with a warning.
pub const BACKLOG_LIMIT: usize = 256 << 20;
const GATHER: Duration = Duration::from_millis(20);

/// What a run is asked to capture.
pub struct Captures {
    pub folder: PathBuf,
    pub outside_contacts: bool,
}

/// The packets that one file holds. They are kept apart so that no reader takes a bundle to have
/// crossed a link that was closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Captured {
    /// Those that were serialised, whether or not they were then lost.
    Carried,
    /// Those that met a closed link, or were still waiting when it closed.
    OutsideContact,
}

impl Captured {
    pub const ALL: [Self; 2] = [Self::Carried, Self::OutsideContact];

    /// The file of the link between two nodes, of which the first has the lower number.
    pub fn file_name(self, [a, b]: [&Node; 2]) -> String {
        let kind = if self == Self::OutsideContact { ".outside" } else { "" };
        format!("{}+{}{kind}.pcap", a.host, b.host)
    }
}

pub fn start(
    backlog: &Arc<Backlog<(usize, Captured)>>,
    folder: PathBuf,
    network: &Arc<Network>,
    clock: Clock,
    failure: &FirstFailure,
) -> Result<Thread, HostError> {
    let mut files = Files { folder, network: Arc::clone(network), clock, open: HashMap::new() };
    backlog.read("link-capture", failure, GATHER, move |batch| {
        let written = files.write(batch).map(|()| WallTime::NEVER);
        written.or_cannot(format_args!("write a capture in {}", files.folder.display()))
    })
}

type Writer = PcapWriter<BufWriter<File>>;

struct Files {
    folder: PathBuf,
    network: Arc<Network>,
    clock: Clock,
    /// By the first of a pair's two directions.
    open: HashMap<(usize, Captured), Writer>,
}

impl Files {
    /// Leaves whole packets on disk, so that a run that is killed can still be read.
    fn write(&mut self, packets: Vec<Packet<(usize, Captured)>>) -> Result<(), Box<dyn Error>> {
        for (departs, (direction, kind), packet) in packets {
            let elapsed = (departs - self.clock.start).nanos().max(0).unsigned_abs();
            let stamp = self.clock.epoch_unix + Duration::from_nanos(elapsed);
            let record = PcapPacket::new(stamp, packet.len() as u32, packet)?;
            self.writer(direction, kind)?.write_packet(&record).map_err(plain)?;
        }
        self.open.values_mut().try_for_each(|writer| writer.flush().map_err(plain))
    }

    fn writer(&mut self, direction: usize, kind: Captured) -> Result<&mut Writer, Box<dyn Error>> {
        let pair = direction.min(self.network.directions[direction].reverse);
        Ok(match self.open.entry((pair, kind)) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(place) => {
                let file =
                    File::create_new(self.folder.join(kind.file_name(self.network.ends(pair))))?;
                let header = PcapHeader {
                    snaplen: u16::MAX.into(),
                    datalink: DataLink::RAW,
                    ts_resolution: PcapTsResolution::NanoSecond,
                    ..PcapHeader::default()
                };
                place.insert(PcapWriter::with_header(BufWriter::new(file), header)?)
            }
        })
    }
}

/// pcap-file's errors keep the host's own words, such as "No space left", in their source.
fn plain(error: impl Into<Box<dyn Error>>) -> Box<dyn Error> {
    let error = error.into();
    error.source().map(ToString::to_string).map_or(error, Into::into)
}
