//! Plan time, in integer nanoseconds. Arithmetic saturates, so no input can overflow it.

use std::ops::Mul;

use serde::{Deserialize, Serialize};

const NANOS_PER_SEC: i64 = 1_000_000_000;

macro_rules! nanosecond_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(transparent)]
        pub struct $name(i64);

        impl $name {
            /// Zero nanoseconds.
            pub const ZERO: Self = Self(0);

            /// From nanoseconds.
            pub const fn from_nanos(nanos: i64) -> Self {
                Self(nanos)
            }

            /// From milliseconds.
            pub const fn from_millis(millis: i64) -> Self {
                Self(millis.saturating_mul(1_000_000))
            }

            /// From whole seconds.
            pub const fn from_secs(secs: i64) -> Self {
                Self(secs.saturating_mul(NANOS_PER_SEC))
            }

            /// Rounds to the nearest nanosecond.
            pub fn from_secs_f64(secs: f64) -> Self {
                Self((secs * NANOS_PER_SEC as f64).round() as i64)
            }

            /// In nanoseconds.
            pub const fn nanos(self) -> i64 {
                self.0
            }

            /// Whole milliseconds, rounded down.
            pub const fn millis(self) -> i64 {
                self.0.div_euclid(1_000_000)
            }

            /// In seconds.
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
    /// Longer than every other span.
    pub const FOREVER: Self = Self(i64::MAX);
}

/// Implements `left op right = output` on the wrapped integers, and the assigning form if named.
macro_rules! saturating_operator {
    ($left:ident, $right:ident => $output:ident: $op:ident::$method:ident by $saturating:ident
        $(, $assign:ident::$assign_method:ident)?) => {
        impl std::ops::$op<$right> for $left {
            type Output = $output;
            #[inline]
            fn $method(self, other: $right) -> $output {
                $output(self.0.$saturating(other.0))
            }
        }
        $(impl std::ops::$assign<$right> for $left {
            #[inline]
            fn $assign_method(&mut self, other: $right) {
                self.0 = self.0.$saturating(other.0);
            }
        })?
    };
}
pub(crate) use saturating_operator;

saturating_operator!(PlanTime, Span => PlanTime: Add::add by saturating_add, AddAssign::add_assign);
saturating_operator!(PlanTime, Span => PlanTime: Sub::sub by saturating_sub);
saturating_operator!(PlanTime, PlanTime => Span: Sub::sub by saturating_sub);
saturating_operator!(Span, Span => Span: Add::add by saturating_add);
saturating_operator!(Span, Span => Span: Sub::sub by saturating_sub);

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
    /// The first instant inside it.
    pub start: PlanTime,
    /// The first instant after it.
    pub end: PlanTime,
}

impl Window {
    /// From time zero on, without end.
    pub const ALWAYS: Self = Self::new(PlanTime::ZERO, PlanTime::NEVER);

    /// From `start` until just before `end`.
    pub const fn new(start: PlanTime, end: PlanTime) -> Self {
        Self { start, end }
    }

    /// Whether no instant lies in it.
    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    /// How long it lasts. Zero if it is empty.
    pub fn length(self) -> Span {
        (self.end - self.start).max(Span::ZERO)
    }

    /// Whether `instant` lies in it.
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
