//! Earlier names, kept so that code which uses them still compiles.

/// One direction's contacts, in order of time.
#[deprecated(note = "use `lightlag_plan::timeline::Cursor`")]
pub type Schedule = lightlag_plan::timeline::Cursor;

/// What became of a packet that the queue took.
#[deprecated(note = "use `Outcome`")]
pub type Passage = crate::Outcome;
