//! What, beyond a stack's control, may explain a bad journey.

use lightlag_plan::{PlanTime, Window};
use smallvec::SmallVec;

use super::estimate::{Estimator, Jam};
use super::post_run::{Case, PostRunChecks};
use crate::account::Record;
use crate::gauges::Context;
use crate::kind::Excuse;
use crate::network::NodeIndex;

/// Why an excuse is offered.
#[derive(Clone, Copy, Debug)]
pub enum Circumstance {
    /// The bundle's own history shows it.
    Witnessed(Excuse),
    Jam(Jam),
    FailedContact {
        link: usize,
        at: PlanTime,
    },
    UnplannedContact {
        link: usize,
    },
    LossyLink {
        link: usize,
    },
}

impl Circumstance {
    pub fn excuse(self) -> Excuse {
        match self {
            Self::Witnessed(excuse) => excuse,
            Self::Jam(_) => Excuse::Congestion,
            Self::FailedContact { .. } => Excuse::Fault,
            Self::UnplannedContact { .. } => Excuse::Unplanned,
            Self::LossyLink { .. } => Excuse::Loss,
        }
    }
}

impl PostRunChecks {
    /// Congestion comes first, and a particular link before what the history alone shows.
    pub fn explain(&self, context: Context, case: Case) -> Option<Circumstance> {
        let estimator = self.estimator(context, case);
        let best = &case.paths[case.record.best_path][..];
        let mut attempted = SmallVec::<[NodeIndex; 12]>::from_slice(estimator.taken);
        attempted.extend(case.reason.next_hop());
        let estimator = Estimator { taken: &attempted, ..estimator };
        let life = Window::new(case.record.created, estimator.until);
        let network = context.network;
        let witnessed = |excuse| (case.record.excuse == Some(excuse)).then_some(excuse);

        let failed = || {
            let known =
                attempted.iter().filter_map(|&node| network.scenario.nodes.get(node as usize));
            let mut links = known.flat_map(|node| network.scenario.links_from(node.id));
            links.find_map(|link| {
                let link = network.link_between(link.from, link.to)?;
                let at = first_overlap(&self.failed[link], life)?.start;
                Some(Circumstance::FailedContact { link, at })
            })
        };
        let unplanned = || {
            let mut links = links_of(context, best);
            let link = links.find(|&link| first_overlap(&self.unplanned[link], life).is_some())?;
            Some(Circumstance::UnplannedContact { link })
        };
        let lossy = || {
            let link = links_of(context, &attempted).find(|&link| {
                let link = &network.scenario.links[link];
                link.loss > 0.0 || link.bit_error_rate > 0.0
            })?;
            Some(Circumstance::LossyLink { link })
        };
        (congestion(estimator, best, case.record).map(Circumstance::Jam))
            .or_else(|| witnessed(Excuse::Congestion).map(Circumstance::Witnessed))
            .or_else(failed)
            .or_else(|| witnessed(Excuse::Fault).map(Circumstance::Witnessed))
            .or_else(unplanned)
            .or_else(lossy)
    }
}

/// Other traffic may explain it all on the best route, or a detour there and the rest on the way.
fn congestion(estimator: Estimator, best: &[NodeIndex], record: &Record) -> Option<Jam> {
    let on_best = estimator.behind_others(best);
    if on_best.jam.is_some() && on_best.arrival >= estimator.until {
        return on_best.jam;
    }
    let on_taken = estimator.behind_others(estimator.taken);
    let held_up = on_taken.arrival >= estimator.until;
    let explains = match record.delivered() {
        _ if best.is_empty() => true,
        Some(_) => held_up && estimator.alone(estimator.taken) <= on_best.arrival,
        None => {
            on_taken.displaced || (held_up && estimator.alone(estimator.taken) < estimator.until)
        }
    };
    let jam = on_taken.jam.filter(|_| explains).or(on_best.jam.filter(|_| on_best.displaced));
    jam.or_else(|| estimator.full_contact(best))
}

fn first_overlap(windows: &[Window], with: Window) -> Option<Window> {
    windows.get(windows.partition_point(|window| window.end <= with.start))?.overlap(with)
}

fn links_of(context: Context, path: &[NodeIndex]) -> impl Iterator<Item = usize> {
    path.windows(2).filter_map(move |hop| context.network.link(hop[0], hop[1]))
}
