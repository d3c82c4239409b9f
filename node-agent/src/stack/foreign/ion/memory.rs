//! How much ION may need to hold at once. Its memory is fixed when it starts.

use lightlag_plan::{Bytes, Span};
use lightlag_scenario::{Link, Protocol};

use crate::stack::Site;

/// LTP sessions for what is not the scenario's traffic, such as reports and fragments.
const SPARE_SESSIONS: u64 = 256;
/// It is sized for no more bundles and contacts than this, and no more LTP segments.
const MOST_ITEMS: u64 = 100_000;
const MOST_SEGMENTS: u64 = 2_000_000;
/// Payloads live in files, but each bundle, contact and segment takes room in the heap.
const WORDS_AN_ITEM: u64 = 1000;
const WORDS_A_SEGMENT: u64 = 64;
/// A block is held for a round trip, and for about this long by ION's own timers.
const LINGER: Span = Span::from_secs(10);
/// What IP and UDP add to a segment, and a margin for LTP's header, which ION does not always count.
const SEGMENT_ALLOWANCE: u16 = 100;

pub struct Memory {
    pub heap_words: u64,
    /// ION cannot use a working memory whose size is not aligned.
    pub working_bytes: u64,
    /// A block keeps its session until a report comes back, so every bundle may need one at once.
    pub sessions: u64,
}

impl Memory {
    pub fn of(site: &Site, contacts: usize) -> Self {
        let bundles = site.scenario.bundle_count();
        let items = bundles.saturating_add(contacts as u64).min(MOST_ITEMS);
        let segments = segments(site).min(MOST_SEGMENTS);
        Self {
            heap_words: 2_500_000 + items * WORDS_AN_ITEM + segments * WORDS_A_SEGMENT,
            working_bytes: (10_000 + items + segments / 8) * 1024,
            sessions: bundles.min(MOST_ITEMS) + SPARE_SESSIONS,
        }
    }
}

pub fn segment_size(link: &Link) -> u16 {
    link.mtu.saturating_sub(SEGMENT_ALLOWANCE).max(1)
}

/// The most segments that can be under way, to the node and from it. ION cuts up a block whole.
fn segments(site: &Site) -> u64 {
    let scenario = &site.scenario;
    let (mut total, mut largest) = (0u64, Bytes::ZERO);
    for (bundle, _, count) in scenario.flows.iter().flat_map(|flow| flow.batches()) {
        total = total.saturating_add(bundle.size.0.saturating_mul(count));
        largest = largest.max(bundle.size);
    }
    let mut fullest = std::collections::BTreeMap::new();
    for contact in
        scenario.planned.contacts.iter().filter(|it| [it.from, it.to].contains(&site.node))
    {
        let held = contact.delay * 2 + Span::from_secs_f64(LINGER.secs_f64() * scenario.time_scale);
        let most: &mut Bytes = fullest.entry((contact.from, contact.to)).or_default();
        *most = contact.rate.volume(held).max(*most);
    }
    let of_link = |(&(from, to), &flying): (_, &Bytes)| {
        let link = scenario.link(from, to).filter(|link| link.protocol == Protocol::Ltp)?;
        Some((flying + largest + largest).0.min(total) / u64::from(segment_size(link)))
    };
    // A bundle comes to the node once, and leaves it once.
    let all = fullest.iter().filter_map(of_link).fold(0, u64::saturating_add);
    let links = scenario.links_from(site.node).iter();
    all.min(
        links.map(segment_size).min().map_or(0, |size| total / u64::from(size)).saturating_mul(2),
    )
}
