//! The convergence layer of each link, by which routers count a bundle's cost.

use std::sync::Arc;

use lightlag_plan::NodeId;
use lightlag_plan::overhead::{Framing, Layer};
use rustc_hash::FxHashMap;

/// The framing of each direction, as `(from, to)`. Clones share their memory.
#[derive(Clone, Debug)]
pub struct Framings {
    usual: Framing,
    /// Most scenarios have none, and then a look-up costs nothing.
    exceptions: Arc<FxHashMap<(NodeId, NodeId), Framing>>,
}

impl Framings {
    /// A link that is not listed is taken to be like the first.
    pub fn new(links: impl IntoIterator<Item = ((NodeId, NodeId), Framing)>) -> Self {
        let mut links = links.into_iter();
        let usual = links.next().map_or(Framing::new(Layer::Ltp, 1500), |(_, framing)| framing);
        Self { usual, exceptions: Arc::new(links.filter(|(_, it)| *it != usual).collect()) }
    }

    /// LTP on every link.
    pub(crate) fn ltp(mtu: u16) -> Self {
        Self { usual: Framing::new(Layer::Ltp, mtu), exceptions: Arc::default() }
    }

    #[inline]
    pub(crate) fn of(&self, from: NodeId, to: NodeId) -> &Framing {
        self.exceptions.get(&(from, to)).unwrap_or(&self.usual)
    }
}
