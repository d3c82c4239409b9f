//! The private extension block in which ION, and the built-in node, state a class of service.

/// ION's flag for a critical bundle.
const MINIMUM_LATENCY: u64 = 1;

/// What the block's `[flags, priority, ordinal, data label]` says about routing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ServiceClass {
    /// 0 for bulk, 1 for normal and 2 for expedited.
    pub priority: u8,
    /// Whether the bundle is to go by every route.
    pub critical: bool,
}

impl ServiceClass {
    /// The block's type.
    pub const BLOCK: u64 = 193;

    /// `None` if `data` makes no sense as such a block's.
    pub fn decode(data: &[u8]) -> Option<Self> {
        let [flags, priority, _, _]: [u64; 4] = minicbor::decode(data).ok()?;
        Some(Self { priority: priority.min(2) as u8, critical: flags & MINIMUM_LATENCY != 0 })
    }

    /// The block's data.
    pub fn encode(self) -> Vec<u8> {
        let flags = if self.critical { MINIMUM_LATENCY } else { 0 };
        // Writing to a vector cannot fail.
        minicbor::to_vec([flags, self.priority.into(), 0, 0]).unwrap_or_default()
    }
}
