//! Earlier names, kept so that code which uses them still compiles.
#![allow(deprecated)]

use lightlag_plan::overhead;

/// The planned contacts, arranged once for all the nodes that are made from it.
#[deprecated(note = "use `SharedPlan`")]
pub type Briefing = crate::SharedPlan;

/// The contacts of one direction of one link.
#[deprecated(note = "use `lightlag_plan::timeline::Timeline`")]
pub type Timetable = lightlag_plan::timeline::Timeline;

/// Some IP packets, and their bytes in all.
#[deprecated(note = "use `lightlag_plan::overhead::Packets`")]
pub type Packets = overhead::Packets;

/// How one link's protocol cuts bundles into packets.
#[deprecated(note = "use `Link::framing` and `Bundle::sizes`")]
#[derive(Clone, Copy, Debug)]
pub struct Framing(overhead::Framing);

impl Framing {
    /// The framing of `link`.
    pub fn of(link: &lightlag_scenario::Link) -> Self {
        Self(link.framing())
    }

    /// The packets that carry `bundle`.
    pub fn data(&self, bundle: &crate::Bundle) -> Packets {
        self.0.data(bundle.sizes())
    }

    /// What the receiver sends back for `data`.
    pub fn acknowledgement(&self, data: Packets) -> Packets {
        self.0.acknowledgement(data)
    }

    /// What the sender answers to an acknowledgement.
    pub fn confirmation(&self) -> Packets {
        self.0.confirmation()
    }
}
