//! The words that a scenario uses for each choice.

use std::sync::LazyLock;

use lightlag_event::Priority;
use lightlag_plan::format::Format;
use unicode_normalization::UnicodeNormalization;

use crate::{ClockKind, Dtn7Routing, FindingKind, LayerVersion, PROFILES, Protocol, WhenFull};

pub(crate) type Words<T> = &'static [(&'static str, T)];

/// Each with its place in [`PROFILES`].
pub(crate) static STACKS: LazyLock<Vec<(&str, usize)>> =
    LazyLock::new(|| PROFILES.iter().map(|profile| profile.name).zip(0..).collect());

pub(crate) const CLOCKS: Words<ClockKind> =
    &[("wall", ClockKind::Wall), ("virtual", ClockKind::Virtual)];

pub(crate) const PROTOCOLS: Words<Protocol> = &[
    ("ltp", Protocol::Ltp),
    ("udp", Protocol::Udp),
    ("tcp", Protocol::Tcp),
    ("stcp", Protocol::Stcp),
    ("mtcp", Protocol::Mtcp),
];

pub(crate) const LAYERS: Words<LayerVersion> = &[
    ("ltp", LayerVersion::Ltp),
    ("udp", LayerVersion::Udp),
    ("tcpclv3", LayerVersion::Tcpcl3),
    ("tcpclv4", LayerVersion::Tcpcl4),
    ("stcp", LayerVersion::Stcp),
    ("mtcp", LayerVersion::Mtcp),
];

pub(crate) const PRIORITIES: Words<Priority> =
    &[("bulk", Priority::Bulk), ("normal", Priority::Normal), ("expedited", Priority::Expedited)];

pub(crate) const WHEN_FULL: Words<WhenFull> =
    &[("drop-newest", WhenFull::DropNewest), ("drop-oldest", WhenFull::DropOldest)];

pub(crate) const DTN7_ROUTING: Words<Dtn7Routing> = &[
    ("epidemic", Dtn7Routing::Epidemic),
    ("flooding", Dtn7Routing::Flooding),
    ("sprayandwait", Dtn7Routing::SprayAndWait),
    ("static", Dtn7Routing::Static),
    ("sink", Dtn7Routing::Sink),
];

pub(crate) const FINDINGS: Words<Option<FindingKind>> = &[
    ("any", None),
    ("missed_delivery", Some(FindingKind::MissedDelivery)),
    ("late", Some(FindingKind::Late)),
    ("loop", Some(FindingKind::Loop)),
    ("needless_hops", Some(FindingKind::NeedlessHops)),
    ("outside_contact", Some(FindingKind::OutsideContact)),
    ("forwarded_expired", Some(FindingKind::ForwardedExpired)),
    ("duplicate_delivery", Some(FindingKind::DuplicateDelivery)),
    ("priority_inversion", Some(FindingKind::PriorityInversion)),
    ("payload_changed", Some(FindingKind::PayloadChanged)),
    ("stuck", Some(FindingKind::Stuck)),
    ("idle_contact", Some(FindingKind::IdleContact)),
];

pub(crate) const FLAGS: Words<bool> =
    &[("true", true), ("false", false), ("yes", true), ("no", false), ("on", true), ("off", false)];

pub(crate) fn words<T>(table: Words<T>) -> Vec<&'static str> {
    table.iter().map(|(word, _)| *word).collect()
}

pub(crate) fn word_for<T: PartialEq>(table: Words<T>, meaning: T) -> &'static str {
    table.iter().find(|(_, known)| *known == meaning).map_or("", |(word, _)| word)
}

pub(crate) fn meaning_of<T: Copy>(table: Words<T>, word: &str) -> Option<T> {
    table.iter().find(|(known, _)| is_same_word(known, word)).map(|(_, meaning)| *meaning)
}

/// Letter case, hyphens and underscores make no difference.
pub(crate) fn is_same_word(one: &str, other: &str) -> bool {
    fn letters(word: &str) -> impl Iterator<Item = char> {
        word.chars().filter(|c| !matches!(c, '-' | '_' | ' ')).map(|c| c.to_ascii_lowercase())
    }
    letters(one).eq(letters(other))
}

/// The same for all ways of typing one name: in any letter case, and with accents composed or not.
pub(crate) fn folded(name: &str) -> String {
    name.trim().nfkc().flat_map(char::to_lowercase).collect()
}

pub(crate) fn plan_formats() -> Vec<&'static str> {
    Format::ALL.map(Format::name).into()
}

pub(crate) fn routers() -> Vec<&'static str> {
    lightlag_routing::algorithms().map(|algorithm| algorithm.name).collect()
}
