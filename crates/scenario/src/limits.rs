//! How large a scenario may be. Each limit stands well above real use; docs/limits.md lists them.

use lightlag_plan::Span;
use lightlag_plan::format::MAX_CONTACTS;

/// The latest plan time, and the longest span, that is not `never`.
pub(crate) const PLAN_LENGTH: Span = Span::from_secs(36_525 * 86_400);
/// Levels of lists and maps inside one another.
pub(crate) const NESTING: usize = 32;
/// Keys, values, lists and maps in one YAML file, with each alias written out.
pub(crate) const VALUES: usize = 1_000_000;
/// Bytes of text that aliases may add to a YAML file.
pub(crate) const ALIASED_TEXT: usize = 16_000_000;
/// Bytes in the name of a node, a flow or a command.
pub(crate) const NAME_LENGTH: usize = 200;
pub(crate) const NODES: usize = 20_000;
/// One-way contacts up to the horizon, with each repetition counted.
pub(crate) const CONTACTS: u64 = MAX_CONTACTS as u64;
/// Repeating contacts of one direction, each of which is compared with every other.
pub(crate) const REPEATING_CONTACTS: usize = 2_000;
pub(crate) const FLOWS: usize = 20_000;
/// The nodes that all flows' `from` and `to` name, with ranges written out.
pub(crate) const FLOW_ENDS: usize = 1_000_000;
/// The service numbers of one node's own applications.
pub(crate) const ENDPOINTS: usize = 256;
/// Static routes and gateways, with a default counted for each node.
pub(crate) const ROUTES: usize = 1_000_000;
/// Bytes in a shell command or a path. Linux passes no longer argument to a program.
pub(crate) const COMMAND_LENGTH: usize = 128 * 1024 - 1;
pub(crate) const BUNDLES: u64 = 100_000_000;
/// Bundles that are held one by one: those of tables, and of flows between several nodes.
pub(crate) const LISTED_BUNDLES: u64 = 5_000_000;
pub(crate) const PAYLOAD_BYTES: u64 = 1_000_000_000_000;
/// Faults and the changes in plan updates, together.
pub(crate) const PLAN_CHANGES: usize = 20_000;
/// Errors that one reading reports.
pub(crate) const ERRORS: usize = 20;
