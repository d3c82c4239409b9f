//! What a stack did that it should not have, and what excuses it.

mod accusation;
mod evidence;
mod excuse;
mod knowledge;
mod live;
mod obstacle;
mod post_run;
mod promise;
mod searches;
mod words;

pub use accusation::Accusation;
pub use evidence::Finding;
pub use live::LiveChecks;
pub use obstacle::with_obstacle;
pub use post_run::Judge;
pub use searches::Searches;
