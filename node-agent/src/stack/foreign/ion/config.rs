//! The scripts that set up one ION node. But for the user's own `config`, they hold only numbers
//! and addresses.

use std::collections::BTreeSet;

use lightlag_plan::NodeId;
use lightlag_scenario::{Flow, Node, Protocol};

use super::memory::{self, Memory};
use crate::stack::Site;
use crate::stack::foreign::{neighbours, receiving_services};

pub const PARAMETERS: &str = "node.ionconfig";

/// The minute of the contacts that stand in for the plan until the epoch is known. ION takes a link
/// with no contact to be open, and would commit its first bundle to it ahead of any more urgent.
const PLACEHOLDER: &str = "2038/01/01-00:00";

/// ION's largest UDP payload less room for the bundle's other blocks. After an outduct's command,
/// and outside its quotes, the number is bpadmin's and not the command's.
const UDP_PAYLOAD: u32 = 64_000;

pub struct Script {
    pub program: &'static str,
    pub file: String,
    pub text: String,
}

pub struct Config {
    pub parameters: String,
    /// In the order in which they must run.
    pub scripts: Vec<Script>,
    /// The program of each process of a healthy node.
    pub daemons: Vec<&'static str>,
    pub receiving: Vec<u32>,
    /// The services of the user's own applications.
    users: Vec<u32>,
}

impl Config {
    pub fn new(site: &Site, node: &Node, contacts: usize) -> Self {
        let Memory { heap_words, working_bytes, sessions } = Memory::of(site, contacts);
        let mut config = Self {
            parameters: format!("configFlags 1\nheapWords {heap_words}\nwmSize {working_bytes}\n")
                + &node.stack.config().lines("ionconfig"),
            scripts: Vec::new(),
            daemons: vec!["rfxclock", "bpclock", "bptransit", "ipnfw", "ipnadminep"],
            receiving: receiving_services(site),
            users: node.endpoints.clone(),
        };
        config.add(node, "ionadmin", "ionrc", ion(site));
        config.add(node, "ionsecadmin", "ionsecrc", vec!["1".to_owned()]);
        if protocols(site).any(|it| it == Protocol::Ltp) {
            config.add(node, "ltpadmin", "ltprc", ltp(site, sessions));
        }
        config.add(node, "bpadmin", "bprc", config.bp(site));
        for protocol in protocols(site) {
            let (once, each) = daemons(protocol);
            config.daemons.extend(once);
            for _ in neighbours(site).filter(|(_, link)| link.protocol == protocol) {
                config.daemons.extend(each);
            }
        }
        config
    }

    /// An endpoint can be open in one program only, so a node sends from one on which it does not receive.
    pub fn sending_service(&self, flow: &Flow) -> u32 {
        let is_free = |it: &u32| !self.receiving.contains(it) && !self.users.contains(it);
        Some(flow.services[0]).filter(is_free).or_else(|| (1..).find(is_free)).unwrap_or(1)
    }

    /// The user's own lines come last, but before the command that starts the daemons.
    fn add(&mut self, node: &Node, program: &'static str, part: &str, lines: Vec<String>) {
        let start = if program == "ionsecadmin" { "" } else { "s\n" };
        let text = lines.join("\n") + "\n" + &node.stack.config().lines(part) + start;
        self.scripts.push(Script { program, file: format!("node.{part}"), text });
    }

    fn bp(&self, site: &Site) -> Vec<String> {
        let node = site.node;
        let mut lines = vec!["1".to_owned(), "a scheme ipn 'ipnfw' 'ipnadminep'".to_owned()];
        let sending = site.scenario.flows.iter().map(|flow| self.sending_service(flow));
        let services: BTreeSet<_> = sending
            .chain(self.receiving.iter().chain(&self.users).copied())
            .filter(|&s| s != 0)
            .collect();
        lines.extend(services.iter().map(|service| format!("a endpoint ipn:{node}.{service} q")));
        for protocol in protocols(site) {
            let (name, port) = (protocol.name(), protocol.port());
            let is_ltp = protocol == Protocol::Ltp;
            let own_duct = if is_ltp { node.to_string() } else { format!("0.0.0.0:{port}") };
            lines.push(format!("a protocol {name}"));
            lines.push(format!("a induct {name} {own_duct} {name}cli"));
            for (neighbour, _) in neighbours(site).filter(|(_, link)| link.protocol == protocol) {
                let output = match protocol {
                    Protocol::Ltp => "ltpclo".to_owned(),
                    Protocol::Udp => format!("udpclo {UDP_PAYLOAD}"),
                    Protocol::Tcp => "''".to_owned(),
                    Protocol::Stcp | Protocol::Mtcp => "stcpclo".to_owned(),
                };
                lines.push(format!("a outduct {name} {} {output}", duct(neighbour, protocol)));
                lines.push(format!("a plan ipn:{}.0", neighbour.id));
                lines.extend((protocol != Protocol::Tcp).then(|| attach_duct(neighbour, protocol)));
            }
        }
        lines
    }
}

/// Those that the node's links use.
fn protocols(site: &Site) -> impl Iterator<Item = Protocol> {
    let is_used = |protocol: &Protocol| neighbours(site).any(|(_, it)| it.protocol == *protocol);
    [Protocol::Ltp, Protocol::Udp, Protocol::Tcp, Protocol::Stcp].into_iter().filter(is_used)
}

/// The daemons that a layer adds to a node: once, and for each neighbour.
fn daemons(protocol: Protocol) -> (&'static [&'static str], &'static [&'static str]) {
    match protocol {
        Protocol::Ltp => (
            &["ltpclock", "ltpdeliv", "udplsi", "ltpcli"],
            &["bpclm", "ltpmeter", "udplso", "ltpclo"],
        ),
        Protocol::Udp => (&["udpcli"], &["bpclm", "udpclo"]),
        Protocol::Tcp => (&["tcpcli"], &["bpclm"]),
        Protocol::Stcp | Protocol::Mtcp => (&["stcpcli"], &["bpclm", "stcpclo"]),
    }
}

/// The name of the outduct to `neighbour`.
fn duct(neighbour: &Node, protocol: Protocol) -> String {
    match protocol {
        Protocol::Ltp => neighbour.id.to_string(),
        _ => format!("{}:{}", neighbour.address, protocol.port()),
    }
}

fn attach_duct(neighbour: &Node, protocol: Protocol) -> String {
    format!("a planduct ipn:{}.0 {} {}", neighbour.id, protocol.name(), duct(neighbour, protocol))
}

/// The neighbours whose duct is attached only when their link first opens. ION makes its first
/// TCPCL connection with its heap locked, so the whole node would hang while the link is closed.
pub fn dialled_late(site: &Site) -> impl Iterator<Item = NodeId> {
    neighbours(site).filter(|(_, link)| link.protocol == Protocol::Tcp).map(|(node, _)| node.id)
}

/// The commands that attach such a duct. ION looks for new ones at once only if a plan has changed.
pub fn dial(neighbour: &Node) -> String {
    format!("{}\nc plan ipn:{}.0 0\n", attach_duct(neighbour, Protocol::Tcp), neighbour.id)
}

fn ion(site: &Site) -> Vec<String> {
    let node = site.node;
    // With the default clock error ION would give up a second at each end of every contact.
    let mut lines = vec![format!("1 {node} {PARAMETERS}"), "m clockerr 0".to_owned()];
    lines.extend(neighbours(site).map(|(neighbour, _)| {
        format!("a contact {PLACEHOLDER}:00 {PLACEHOLDER}:01 {node} {} 1", neighbour.id)
    }));
    lines
}

/// The commands to follow the real plan.
pub fn remove_placeholders(site: &Site) -> String {
    let removal = |id| format!("d contact {PLACEHOLDER}:00 {} {id}\n", site.node);
    neighbours(site).map(|(neighbour, _)| removal(neighbour.id)).collect()
}

fn ltp(site: &Site, sessions: u64) -> Vec<String> {
    let (port, aggregations) = (Protocol::Ltp.port(), site.scenario.aggregations());
    let spans: Vec<_> =
        neighbours(site).filter(|(_, link)| link.protocol == Protocol::Ltp).collect();
    // Screening discards segments that arrive before the receiver's own clock has opened the contact.
    // A low error rate would make ION cancel a block after one round of repair, and start it again for ever.
    let mut lines = vec![format!("1 {sessions}"), "m screening n".into(), "m maxber 0.0001".into()];
    for (neighbour, link) in spans {
        let segment = memory::segment_size(link);
        // An aggregation size of 1 sends each bundle at once, in a block of its own.
        let block = aggregations.get(&(site.node, neighbour.id));
        let (size, wait_s) =
            block.map_or((1, 1), |it| (it.size.0.min(i32::MAX as u64), it.wait.as_secs()));
        lines.push(format!(
            "a span {} {sessions} {sessions} {segment} {size} {wait_s} 'udplso {}:{port}'",
            neighbour.id, neighbour.address
        ));
    }
    lines.push(format!("a seat 'udplsi 0.0.0.0:{port}'"));
    lines
}
