//! Whether a verdict can be trusted, and whether reaching it costs the user anything.

mod commands;
mod routers;
mod testbed;
mod user_files;
