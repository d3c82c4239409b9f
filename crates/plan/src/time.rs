//! Plan time, in integer nanoseconds. Arithmetic saturates, so no input can overflow it.

use std::ops::{Add, AddAssign, Mul, Sub};

use serde::{Deserialize, Serialize};

const NANOS_PER_SEC: i64 = 1_000_000_000;

macro_rules! nanosecond_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(i64);

        impl $name {
            pub const ZERO: Self = Self(0);

            pub const fn from_nanos(nanos: i64) -> Self {
                Self(nanos)
            }

            pub const fn from_millis(millis: i64) -> Self {
                Self(millis.saturating_mul(1_000_000))
            }

            pub const fn from_secs(secs: i64) -> Self {
                Self(secs.saturating_mul(NANOS_PER_SEC))
            }

            /// Rounds to the nearest nanosecond.
            pub fn from_secs_f64(secs: f64) -> Self {
                Self((secs * NANOS_PER_SEC as f64).round() as i64)
            }

            pub const fn nanos(self) -> i64 {
                self.0
            }

            /// Whole milliseconds, rounded down.
            pub const fn millis(self) -> i64 {
                self.0.div_euclid(1_000_000)
            }

            pub fn secs_f64(self) -> f64 {
                self.0 as f64 / NANOS_PER_SEC as f64
            }
        }
    };
}

nanosecond_type! {
    /// An instant on the contact plan's own time axis. It is never wall time.
    PlanTime
}

nanosecond_type! {
    /// A length of plan time.
    Span
}

impl PlanTime {
    /// Later than every other instant: the end of a contact that has none.
    pub const NEVER: Self = Self(i64::MAX);
}

impl Span {
    pub const FOREVER: Self = Self(i64::MAX);
}

impl Add<Span> for PlanTime {
    type Output = Self;
    #[inline]
    fn add(self, span: Span) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

impl AddAssign<Span> for PlanTime {
    #[inline]
    fn add_assign(&mut self, span: Span) {
        *self = *self + span;
    }
}

impl Sub<Span> for PlanTime {
    type Output = Self;
    #[inline]
    fn sub(self, span: Span) -> Self {
        Self(self.0.saturating_sub(span.0))
    }
}

impl Sub for PlanTime {
    type Output = Span;
    #[inline]
    fn sub(self, earlier: Self) -> Span {
        Span(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Span {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Span {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<i64> for Span {
    type Output = Self;
    #[inline]
    fn mul(self, times: i64) -> Self {
        Self(self.0.saturating_mul(times))
    }
}

/// A half-open stretch of plan time: `start` is inside it and `end` is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Window {
    pub start: PlanTime,
    pub end: PlanTime,
}

impl Window {
    pub const ALWAYS: Self = Self::new(PlanTime::ZERO, PlanTime::NEVER);

    pub const fn new(start: PlanTime, end: PlanTime) -> Self {
        Self { start, end }
    }

    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    pub fn length(self) -> Span {
        (self.end - self.start).max(Span::ZERO)
    }

    pub fn contains(self, instant: PlanTime) -> bool {
        self.start <= instant && instant < self.end
    }

    /// Its start if that is after `instant`, and otherwise its end.
    pub fn next_edge(self, instant: PlanTime) -> PlanTime {
        if instant < self.start { self.start } else { self.end }
    }

    /// The part that lies in both windows, if there is one.
    pub fn overlap(self, other: Self) -> Option<Self> {
        let both = Self::new(self.start.max(other.start), self.end.min(other.end));
        (!both.is_empty()).then_some(both)
    }
}
