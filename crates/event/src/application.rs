//! Bundles that the user's own applications send, of which the scenario says nothing.

use std::fmt::Write;

use lightlag_plan::{Bytes, NodeId, PlanTime};
use serde::{Deserialize, Serialize};

use crate::{BundleId, Priority};

/// What is known of an application's bundle when it first shows: as a built-in node takes its
/// payload, or as it leaves another stack. It may be reported again, and the first report counts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ApplicationBundle {
    /// The node at which it showed.
    pub node: NodeId,
    /// Its identity.
    pub bundle: BundleId,
    /// The endpoint that sent it. Like the next, it may be any text.
    pub source: Box<str>,
    /// The endpoint that it is for.
    pub destination: Box<str>,
    /// The node number of that endpoint, if it is in the ipn scheme.
    pub to: Option<NodeId>,
    /// The length of its whole payload.
    pub size: Bytes,
    /// Its class of service, if it states one.
    pub priority: Option<Priority>,
    /// Whether it asks to be copied to every neighbour that has a route.
    pub critical: bool,
    /// The hops that it may take, if its application or another stack set a limit.
    #[serde(default)]
    pub hop_limit: Option<u64>,
    /// Whether a node that does not know one of its blocks has to delete it (RFC 9171, 5.6).
    #[serde(default)]
    pub needs_extension: bool,
    /// When it was created, unless its time stamp cannot be right.
    #[serde(rename = "created_ns")]
    pub created: Option<PlanTime>,
    /// When its lifetime ends. Without `created`, that is the latest at which it can.
    #[serde(rename = "expires_ns")]
    pub expires: PlanTime,
}

impl ApplicationBundle {
    /// The name of the flow between two endpoints, as in `ipn:1.5>ipn:3.5`.
    ///
    /// Spaces, control characters and `>` are percent-encoded, as a URI should have had them, so
    /// that the name is one word and divides in one way.
    pub fn flow_name(source: &str, destination: &str) -> String {
        format!("{}>{}", escape(source), escape(destination))
    }
}

fn escape(endpoint: &str) -> String {
    let mut escaped = String::with_capacity(endpoint.len());
    for letter in endpoint.chars() {
        if letter == '>' || letter.is_whitespace() || letter.is_control() {
            // Writing to a string cannot fail.
            letter.encode_utf8(&mut [0; 4]).bytes().for_each(|it| _ = write!(escaped, "%{it:02X}"));
        } else {
            escaped.push(letter);
        }
    }
    escaped
}
