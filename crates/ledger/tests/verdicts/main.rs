//! The findings as a classifier: simulated runs with sound routers, and with planted defects.
//!
//! `LIGHTLAG_PLANS` sets how many random plans are drawn, and `LIGHTLAG_FIRST_PLAN` the first seed.

mod defects;
mod error_rates;
mod plans;
mod run;
mod witnesses;

fn seeds(usual: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse().unwrap());
    let first = number("LIGHTLAG_FIRST_PLAN").unwrap_or(0);
    first..first + number("LIGHTLAG_PLANS").unwrap_or(usual)
}
