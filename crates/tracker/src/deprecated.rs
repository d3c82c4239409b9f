//! Earlier names of public items.

/// The earlier name of [`PacketTiming`](crate::PacketTiming).
#[deprecated(note = "renamed to `PacketTiming`")]
pub type Passage = crate::PacketTiming;
