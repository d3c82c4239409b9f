//! The options of `cgr`.

use crate::options::{flag, share};
use crate::{OptionKind, RouterOption, RouterSpec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Table {
    InitialAnchor,
    FirstEnding,
    FirstDepleted,
    OneRoute,
    PerNeighbour,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Volume {
    FirstContact,
    None,
    AllContacts,
    SourceRouting,
}

const TABLE: RouterOption = RouterOption {
    name: "table",
    help: "how the route table is filled",
    kind: OptionKind::Choice(&[
        "initial-anchor",
        "first-ending",
        "first-depleted",
        "one-route",
        "per-neighbor",
    ]),
};

const VOLUME: RouterOption = RouterOption {
    name: "volume",
    help: "the contacts on which volume is booked",
    kind: OptionKind::Choice(&["first-contact", "none", "all-contacts", "source-routing"]),
};

const ETO: RouterOption = flag("eto", false, "move a first contact's start behind its queue");

const ETO_THRESHOLD: RouterOption = share(
    "eto_threshold",
    0.0,
    "compute routes again once an ETO has moved by this share of its contact's length",
);

const OVERBOOKING: RouterOption = flag(
    "overbooking",
    false,
    "route bundles again as soon as a more urgent one takes their place",
);

const RETURN_TO_SENDER: RouterOption =
    flag("return_to_sender", false, "let a bundle go back to the node that it came from");

pub(super) const OPTIONS: &[RouterOption] =
    &[TABLE, VOLUME, ETO, ETO_THRESHOLD, OVERBOOKING, RETURN_TO_SENDER];

#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    pub table: Table,
    pub volume: Volume,
    /// The threshold, if ETO is on.
    pub eto: Option<f64>,
    pub overbooking: bool,
    pub return_to_sender: bool,
}

impl Settings {
    pub fn of(spec: &RouterSpec) -> Self {
        use Table::{FirstDepleted, FirstEnding, InitialAnchor, OneRoute, PerNeighbour};
        use Volume::{AllContacts, FirstContact, SourceRouting};
        Self {
            table: [InitialAnchor, FirstEnding, FirstDepleted, OneRoute, PerNeighbour]
                [spec.choice(&TABLE)],
            volume: [FirstContact, Volume::None, AllContacts, SourceRouting][spec.choice(&VOLUME)],
            eto: spec.flag(&ETO).then(|| spec.number(&ETO_THRESHOLD)),
            overbooking: spec.flag(&OVERBOOKING),
            return_to_sender: spec.flag(&RETURN_TO_SENDER),
        }
    }
}
