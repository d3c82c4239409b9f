//! The profile that a user's own stack declares for itself.

use std::time::Duration;

use lightlag_plan::Bytes;
use serde::{Deserialize, Serialize};

use super::{Layers, Profile};

/// A key of `profile`, and the field that it sets.
type Setting<T> = (&'static str, fn(&mut Profile) -> &mut T);

pub(crate) const DECLARED_FLAGS: [Setting<bool>; 12] = [
    ("knows_plan", |it| &mut it.knows_plan),
    ("follows_links", |it| &mut it.follows_links),
    ("replicates", |it| &mut it.replicates),
    ("floods", |it| &mut it.floods),
    ("forwards", |it| &mut it.forwards),
    ("honours_priority", |it| &mut it.honours_priority),
    ("honours_storage", |it| &mut it.honours_storage),
    ("fragments", |it| &mut it.fragments),
    ("accepts_fragments", |it| &mut it.accepts_fragments),
    ("reassembles", |it| &mut it.reassembles),
    ("reads_aggregated_blocks", |it| &mut it.reads_aggregated_blocks),
    ("enforces_transfer_mru", |it| &mut it.enforces_transfer_mru),
];

pub(crate) const DECLARED_LIMITS: [Setting<Option<Bytes>>; 3] = [
    ("largest_payload", |it| &mut it.largest_payload),
    ("largest_submission", |it| &mut it.largest_submission),
    ("largest_udp_payload", |it| &mut it.largest_udp_payload),
];

/// What a scenario says of a stack of the user's own. The rest of its [`Profile`] is assumed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DeclaredProfile {
    pub(crate) title: Option<String>,
    pub(crate) layers: Option<Layers>,
    pub(crate) flags: [Option<bool>; DECLARED_FLAGS.len()],
    pub(crate) limits: [Option<Bytes>; DECLARED_LIMITS.len()],
    pub(crate) reaction: Option<Duration>,
    pub(crate) memory: Option<Bytes>,
}

impl DeclaredProfile {
    pub(super) fn over(&self, mut assumed: Profile) -> Profile {
        for ((_, field), flag) in DECLARED_FLAGS.iter().zip(self.flags) {
            let field = field(&mut assumed);
            *field = flag.unwrap_or(*field);
        }
        for ((_, field), limit) in DECLARED_LIMITS.iter().zip(self.limits) {
            *field(&mut assumed) = limit;
        }
        Profile {
            layers: self.layers.unwrap_or(assumed.layers),
            replicates: assumed.replicates || assumed.floods,
            reassembles: assumed.reassembles && assumed.accepts_fragments,
            reaction: self.reaction.unwrap_or(assumed.reaction),
            memory: self.memory.unwrap_or(assumed.memory),
            ..assumed
        }
    }
}
