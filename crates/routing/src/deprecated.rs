//! Earlier names, kept so that code which uses them still compiles.
#![allow(deprecated)]

use lightlag_plan::Bytes;
use lightlag_plan::overhead::{BundleSize, Framing, Layer, ecc};

/// What the layers below a bundle add to it.
#[deprecated(note = "use `lightlag_plan::overhead`")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overhead(Option<Framing>);

impl Overhead {
    /// The estimated capacity consumption of Burleigh (2008).
    pub const ECC: Self = Self(None);

    /// LTP over UDP and IPv4.
    pub fn ltp(mtu: u16) -> Self {
        Self(Some(Framing::new(Layer::Ltp, mtu)))
    }

    /// The link volume that an encoded bundle of `size` takes.
    pub fn cost(self, size: Bytes) -> Bytes {
        let bundle = BundleSize { payload: size, ..BundleSize::default() };
        self.0.map_or(ecc(size), |framing| framing.data(bundle).bytes)
    }
}
