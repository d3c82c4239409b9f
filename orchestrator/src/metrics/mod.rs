//! Prometheus metrics: served while a run lasts, and kept in its results.

mod catalogue;
mod exposition;
mod server;

pub use self::catalogue::render;
pub use self::server::Exporter;
