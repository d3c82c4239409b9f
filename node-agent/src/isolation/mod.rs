//! What sets a node apart from the host and from other nodes.

mod clock_files;
mod init;
mod mounts;
mod named;
mod one_user;

pub(crate) use clock_files::CLOCK_FOLDER;
pub use clock_files::{CLOCK_STAGE, mount_clock_stage};
pub(crate) use init::NodeInit;
pub use mounts::mount_afresh;
pub(crate) use mounts::{bind, mount_hosts};
pub(crate) use named::reachable;
pub use one_user::excuse_changes_of_user;
