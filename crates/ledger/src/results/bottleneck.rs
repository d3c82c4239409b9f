//! What held a run's bundles up the most.

use lightlag_plan::grid::{rough_percent, rough_seconds, thousands};
use serde::Serialize;

use super::Results;
use crate::cause::{ByCause, Cause};
use crate::kind::Excuse;

/// The `bottleneck` of `summary.json`.
#[derive(Clone, Debug, Serialize)]
pub struct Bottleneck {
    /// What made the most bundles late or undeliverable. Absent if nothing outside a stack did.
    pub excuse: Option<Excuse>,
    /// The link or node at which it did, or else the link at which the most time went.
    pub at: Option<String>,
    pub late: u64,
    pub missed: u64,
    /// The cause of the most time at any one link, and its share of all bundles' time.
    pub cause: Cause,
    pub share: f64,
    pub sentence: String,
}

impl Results {
    /// `None` if no bundle spent any time.
    pub(super) fn bottleneck(&self, all: &ByCause<f64>) -> Option<Bottleneck> {
        let total =
            Some(Cause::all().map(|cause| all[cause]).sum::<f64>()).filter(|it| *it > 0.0)?;
        let links = self.audit.link_times.iter().enumerate();
        let on_links =
            links.flat_map(|(link, times)| Cause::all().map(move |it| (times[it], it, Some(link))));
        let off_links = Cause::all().map(|cause| {
            (
                self.audit.link_times.iter().fold(all[cause], |rest, times| rest - times[cause]),
                cause,
                None,
            )
        });
        let (most, cause, link) = on_links.chain(off_links).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (link, share) =
            (link.map(|link| self.network.link_name(link)), (most / total).min(1.0));
        let place = link.as_ref().map_or(String::new(), |link| format!(" on {link}"));
        let spent = format!(
            "Bundles spent {} of their time {}{place}.",
            rough_percent(Some(share)),
            cause.phrase()
        );

        let worst =
            self.audit.hindered.iter().max_by(|(_, a), (_, b)| {
                a.missed.cmp(&b.missed).then(a.delay_s.total_cmp(&b.delay_s))
            });
        let Some((circumstance, hindered)) = worst else {
            return Some(Bottleneck {
                excuse: None,
                at: link,
                late: 0,
                missed: 0,
                cause,
                share,
                sentence: spent,
            });
        };
        let bundles =
            |count| format!("{} bundle{}", thousands(count), if count == 1 { "" } else { "s" });
        let mean = rough_seconds(Some(hindered.delay_s / hindered.late.max(1) as f64));
        let effects = [
            (hindered.missed > 0)
                .then(|| format!("kept {} from arriving", bundles(hindered.missed))),
            (hindered.late > 0)
                .then(|| format!("delayed {} by {mean} on average", bundles(hindered.late))),
        ];
        let effects = effects.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        Some(Bottleneck {
            excuse: Some(circumstance.excuse()),
            at: circumstance.place(&self.network),
            late: hindered.late,
            missed: hindered.missed,
            cause,
            share,
            sentence: format!(
                "The bottleneck is {}: it {effects}. {spent}",
                circumstance.noun(&self.network)
            ),
        })
    }
}
