//! The scripts that set up one ION node. They hold only numbers and addresses, never a user's text.

use std::collections::BTreeSet;

use lightlag_scenario::{Flow, Protocol};

use crate::stack::Site;
use crate::stack::foreign::{neighbours, receiving_services};

pub const PARAMETERS: &str = "node.ionconfig";

/// The minute of the contacts that stand in for the plan until the epoch is known. ION takes a link
/// with no contact to be open, and would commit its first bundle to it ahead of any more urgent.
const PLACEHOLDER: &str = "2038/01/01-00:00";

/// LTP sessions for what is not the scenario's traffic, such as reports and fragments.
const SPARE_SESSIONS: u64 = 256;
/// ION's memory is sized for no more bundles and contacts than this.
const MOST_ITEMS: u64 = 100_000;
/// What IP and UDP add to a segment, and a margin for LTP's header, which ION does not always count.
const SEGMENT_ALLOWANCE: u16 = 100;
/// ION's largest UDP payload less room for the bundle's other blocks.
const UDP_PAYLOAD: u32 = 64_000;

pub struct Script {
    pub program: &'static str,
    pub file: &'static str,
    pub text: String,
}

pub struct Config {
    pub parameters: String,
    /// In the order in which they must run.
    pub scripts: Vec<Script>,
    /// The processes of a healthy node.
    pub daemons: Vec<&'static str>,
    pub receiving: Vec<u32>,
}

impl Config {
    pub fn new(site: &Site, contacts: usize) -> Self {
        let mut config = Self {
            parameters: parameters(site, contacts),
            scripts: Vec::new(),
            daemons: vec!["rfxclock", "bpclock", "bptransit", "ipnfw", "ipnadminep"],
            receiving: receiving_services(site),
        };
        config.add("ionadmin", "node.ionrc", ion(site));
        config.add("ionsecadmin", "node.ionsecrc", vec!["1".to_owned()]);
        if protocols(site).any(|it| it == Protocol::Ltp) {
            config.add("ltpadmin", "node.ltprc", ltp(site));
        }
        config.add("bpadmin", "node.bprc", config.bp(site));
        for protocol in protocols(site) {
            config.daemons.extend(match protocol {
                Protocol::Ltp => {
                    ["ltpclock", "ltpdeliv", "ltpmeter", "udplso", "udplsi", "ltpcli", "ltpclo"]
                        .as_slice()
                }
                Protocol::Udp => &["udpcli", "udpclo"],
                Protocol::Tcp => &["tcpcli"],
                Protocol::Stcp | Protocol::Mtcp => &["stcpcli", "stcpclo"],
            });
        }
        config
    }

    /// An endpoint can be open in one program only, so a node sends from one on which it does not receive.
    pub fn sending_service(&self, flow: &Flow) -> u32 {
        let is_free = |service: &u32| !self.receiving.contains(service);
        Some(flow.services[0]).filter(is_free).or_else(|| (1..).find(is_free)).unwrap_or(1)
    }

    fn add(&mut self, program: &'static str, file: &'static str, lines: Vec<String>) {
        self.scripts.push(Script { program, file, text: lines.join("\n") + "\n" });
    }

    fn bp(&self, site: &Site) -> Vec<String> {
        let node = site.node;
        let mut lines = vec!["1".to_owned(), "a scheme ipn 'ipnfw' 'ipnadminep'".to_owned()];
        let sending = site.scenario.flows.iter().map(|flow| self.sending_service(flow));
        let services: BTreeSet<_> =
            sending.chain(self.receiving.iter().copied()).filter(|&s| s != 0).collect();
        lines.extend(services.iter().map(|service| format!("a endpoint ipn:{node}.{service} q")));
        for protocol in protocols(site) {
            let (name, port) = (protocol.name(), protocol.port());
            let is_ltp = protocol == Protocol::Ltp;
            let own_duct = if is_ltp { node.to_string() } else { format!("0.0.0.0:{port}") };
            lines.push(format!("a protocol {name}"));
            lines.push(format!("a induct {name} {own_duct} {name}cli"));
            for (neighbour, _) in neighbours(site).filter(|(_, link)| link.protocol == protocol) {
                let (duct, output) = match protocol {
                    Protocol::Ltp => (neighbour.id.to_string(), "ltpclo".to_owned()),
                    Protocol::Udp => {
                        (format!("{}:{port}", neighbour.address), format!("udpclo {UDP_PAYLOAD}"))
                    }
                    Protocol::Tcp => (format!("{}:{port}", neighbour.address), "''".to_owned()),
                    Protocol::Stcp | Protocol::Mtcp => {
                        (format!("{}:{port}", neighbour.address), "stcpclo".to_owned())
                    }
                };
                lines.extend([
                    format!("a outduct {name} {duct} {output}"),
                    format!("a plan ipn:{}.0", neighbour.id),
                    format!("a planduct ipn:{}.0 {name} {duct}", neighbour.id),
                ]);
            }
        }
        lines.push("s".to_owned());
        lines
    }
}

/// Those that the node's links use.
fn protocols(site: &Site) -> impl Iterator<Item = Protocol> {
    let is_used = |protocol: &Protocol| neighbours(site).any(|(_, it)| it.protocol == *protocol);
    [Protocol::Ltp, Protocol::Udp, Protocol::Tcp, Protocol::Stcp].into_iter().filter(is_used)
}

/// Payloads live in files, but each bundle and contact takes room in the heap and in working memory.
/// ION cannot use a working memory whose size is not aligned.
fn parameters(site: &Site, contacts: usize) -> String {
    let items = site.scenario.bundle_count().saturating_add(contacts as u64).min(MOST_ITEMS);
    let (heap, working) = (2_500_000 + items * 1000, (10_000 + items) * 1024);
    format!("configFlags 1\nheapWords {heap}\nwmSize {working}\n")
}

fn ion(site: &Site) -> Vec<String> {
    let node = site.node;
    // With the default clock error ION would give up a second at each end of every contact.
    let mut lines = vec![format!("1 {node} {PARAMETERS}"), "m clockerr 0".to_owned()];
    lines.extend(neighbours(site).map(|(neighbour, _)| {
        format!("a contact {PLACEHOLDER}:00 {PLACEHOLDER}:01 {node} {} 1", neighbour.id)
    }));
    lines.push("s".to_owned());
    lines
}

/// The commands to follow the real plan.
pub fn remove_placeholders(site: &Site) -> String {
    let removal = |id| format!("d contact {PLACEHOLDER}:00 {} {id}\n", site.node);
    neighbours(site).map(|(neighbour, _)| removal(neighbour.id)).collect()
}

fn ltp(site: &Site) -> Vec<String> {
    let port = Protocol::Ltp.port();
    let spans: Vec<_> =
        neighbours(site).filter(|(_, link)| link.protocol == Protocol::Ltp).collect();
    // A block keeps its session until a report comes back, which may take a light time and more, so
    // every bundle may need one at once.
    let sessions = site.scenario.bundle_count().min(MOST_ITEMS) + SPARE_SESSIONS;
    // Screening discards segments that arrive before the receiver's own clock has opened the contact.
    // A low error rate would make ION cancel a block after one round of repair, and start it again for ever.
    let mut lines = vec![format!("1 {sessions}"), "m screening n".into(), "m maxber 0.0001".into()];
    for (neighbour, link) in spans {
        let segment = link.mtu.saturating_sub(SEGMENT_ALLOWANCE);
        // An aggregation size of 1 sends each bundle at once, in a block of its own.
        lines.push(format!(
            "a span {} {sessions} {sessions} {segment} 1 1 'udplso {}:{port}'",
            neighbour.id, neighbour.address
        ));
    }
    lines.extend([format!("a seat 'udplsi 0.0.0.0:{port}'"), "s".to_owned()]);
    lines
}
