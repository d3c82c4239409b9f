//! The names in a plan file, and the node numbers that they come to have.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Kind, Tally};
use crate::format::PlanNode;
use crate::table::is_spreadsheet_error;
use crate::text::quoted;
use crate::{LinkType, NodeId, Problem};

const MAX_NAME_LENGTH: usize = 255;

static OTHER_CASE: Kind = Kind::flaw(
    "node name",
    "differing from another only in letter case",
    "taken as a different node",
);

/// Hands out provisional ids, which are indexes, while a file is being read.
#[derive(Debug, Default)]
pub(super) struct Names {
    nodes: Vec<(String, Option<u64>)>,
    by_name: FxHashMap<String, NodeId>,
    by_number: FxHashMap<u64, NodeId>,
    folded: FxHashSet<String>,
    link_types: Vec<String>,
    link_type_index: FxHashMap<String, LinkType>,
}

/// The number in `7`, `007` or `ipn:7.0`.
fn number_in(name: &str) -> Option<u64> {
    let digits = name.strip_prefix("ipn:").and_then(|rest| rest.strip_suffix(".0")).unwrap_or(name);
    digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().ok())?
}

impl Names {
    pub fn numbered(&mut self, number: u64) -> NodeId {
        *self.by_number.entry(number).or_insert_with(|| {
            // ipn node 0 is the null endpoint (RFC 9758, section 3.1), so it is only a name.
            self.nodes.push((number.to_string(), Some(number).filter(|number| *number > 0)));
            NodeId(self.nodes.len() as u64 - 1)
        })
    }

    pub fn named(&mut self, name: &str, line: usize, tally: &mut Tally) -> Result<NodeId, Problem> {
        let name = name.trim();
        if let Some(number) = number_in(name) {
            return Ok(self.numbered(number));
        }
        if let Some(id) = self.by_name.get(name) {
            return Ok(*id);
        }
        check(name, "node")?;
        if !self.folded.insert(name.to_lowercase()) {
            tally.count(&OTHER_CASE, line);
        }
        let id = NodeId(self.nodes.len() as u64);
        self.nodes.push((name.to_owned(), None));
        self.by_name.insert(name.to_owned(), id);
        Ok(id)
    }

    pub fn link_type(&mut self, name: &str) -> Result<LinkType, Problem> {
        if let Some(known) = self.link_type_index.get(name) {
            return Ok(*known);
        }
        check(name, "link type")?;
        let index = u16::try_from(self.link_types.len())
            .map_err(|_| Problem::new("the plan has more than the limit of 65,536 link types"))?;
        self.link_types.push(name.to_owned());
        self.link_type_index.insert(name.to_owned(), LinkType(index));
        Ok(LinkType(index))
    }

    /// The nodes, indexed by provisional id, and the link types.
    pub fn assign_ids(self) -> (Vec<PlanNode>, Vec<String>) {
        let node = |(name, number): (String, Option<u64>)| PlanNode {
            id: NodeId(number.unwrap_or_default()),
            name,
            numbered: number.is_some(),
        };
        let mut nodes: Vec<_> = self.nodes.into_iter().map(node).collect();
        // By name, so that the order of a file's lines makes no difference.
        let mut unnumbered: Vec<_> = nodes.iter_mut().filter(|node| !node.numbered).collect();
        unnumbered.sort_by(|a, b| natural_order(&a.name).cmp(&natural_order(&b.name)));
        let free = (1..).filter(|number| !self.by_number.contains_key(number));
        for (node, number) in unnumbered.into_iter().zip(free) {
            node.id = NodeId(number);
        }
        (nodes, self.link_types)
    }
}

/// Puts `sat9` before `sat10`.
fn natural_order(name: &str) -> (&str, usize, &str) {
    (name.trim_end_matches(|c: char| c.is_ascii_digit()), name.len(), name)
}

fn check(name: &str, what: &str) -> Result<(), Problem> {
    if name.is_empty() {
        Err(Problem::new(format!("a {what} has no name")))
    } else if name.contains(char::is_control) {
        Err(Problem::new(format!("the {what} {} holds a line break or a tab", quoted(name)))
            .remedy("look for a quote that is never closed"))
    } else if is_spreadsheet_error(name) {
        Err(Problem::new(format!("{} is a spreadsheet's error, not a {what}", quoted(name))))
    } else if name.len() > MAX_NAME_LENGTH {
        let limit = format!("the limit of {MAX_NAME_LENGTH} bytes");
        Err(Problem::new(format!("the {what} {} is longer than {limit}", quoted(name))))
    } else {
        Ok(())
    }
}
