//! The program's own log, on standard error.

use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::time::Uptime;

/// Warnings always show. Each `--verbose` adds a level, and `RUST_LOG` has the last word.
pub fn start(verbosity: u8, in_colour: bool) {
    let level = ["warn", "info", "debug"][usize::from(verbosity.min(2))];
    let filter = format!("{level},{}", std::env::var("RUST_LOG").unwrap_or_default());
    // A program that calls the library may have a subscriber already.
    let _ = tracing_subscriber::fmt()
        .with_env_filter(EnvFilter::builder().parse_lossy(filter))
        .with_writer(std::io::stderr)
        .with_ansi(in_colour)
        .with_timer(Uptime::default())
        .with_target(false)
        .log_internal_errors(false)
        .try_init();
}
