//! What a link has beside its contacts.

use lightlag_plan::overhead::{Framing, Layer};
use lightlag_plan::{Bytes, NodeId, Span};
use serde::{Deserialize, Serialize};

use crate::vocabulary;

/// One direction between two neighbours. Both directions share `protocol` and `mtu`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// The convergence layer that carries its bundles.
    pub protocol: Protocol,
    /// The chance that a packet is lost, from 0 to 1.
    pub loss: f64,
    /// The chance that a bit is wrong, from 0 to 1.
    pub bit_error_rate: f64,
    /// Each packet's delay varies by up to this much, either way.
    pub jitter: Span,
    /// The transmit queue. By default it follows from the rate.
    pub queue: Option<Bytes>,
    /// The largest IP packet.
    pub mtu: u16,
    /// Routers are not told of its contacts, and learn of each as it opens.
    pub discovered: bool,
}

impl Link {
    /// What its convergence layer and IP add to a bundle.
    pub fn framing(&self) -> Framing {
        let layer = match self.protocol {
            Protocol::Ltp => Layer::Ltp,
            Protocol::Udp => Layer::Udp,
            Protocol::Tcp | Protocol::Stcp | Protocol::Mtcp => Layer::Tcp,
        };
        Framing::new(layer, self.mtu)
    }

    /// A flawless link with the usual settings.
    pub(crate) fn plain(from: NodeId, to: NodeId) -> Self {
        Self {
            from,
            to,
            protocol: Protocol::default(),
            loss: 0.0,
            bit_error_rate: 0.0,
            jitter: Span::ZERO,
            queue: None,
            mtu: 1500,
            discovered: false,
        }
    }
}

/// The convergence layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    /// LTP over UDP.
    #[default]
    Ltp,
    /// One bundle to a datagram.
    Udp,
    /// TCPCL, in a version that both ends speak.
    Tcp,
    /// Simple TCP: four bytes of length before each bundle.
    Stcp,
    /// Minimal TCP: each bundle as a CBOR byte string.
    Mtcp,
}

impl Protocol {
    /// As a scenario writes it.
    pub fn name(self) -> &'static str {
        vocabulary::word_for(vocabulary::PROTOCOLS, self)
    }

    /// The port on which every node listens for it.
    pub fn port(self) -> u16 {
        match self {
            Self::Ltp => 1113,
            Self::Udp | Self::Tcp => 4556,
            Self::Stcp => 4456,
            Self::Mtcp => 16162,
        }
    }

    /// Whether it runs over a TCP connection.
    pub fn is_stream(self) -> bool {
        matches!(self, Self::Tcp | Self::Stcp | Self::Mtcp)
    }
}
