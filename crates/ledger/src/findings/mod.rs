//! What a stack did that it should not have, and what may excuse it.

mod best;
mod contacts;
mod estimate;
mod evidence;
mod excuse;
mod live;
mod post_run;

pub use best::BestRoutes;
pub use evidence::Finding;
pub use live::LiveChecks;
pub use post_run::PostRunChecks;
