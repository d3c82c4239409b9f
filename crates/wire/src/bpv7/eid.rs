//! Endpoint identifiers (RFC 9171, 4.2.5.1).

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use minicbor::Decoder;
use minicbor::data::Type;

use super::cbor::{self, Put};
use crate::DecodeError;

const DTN_SCHEME: u64 = 1;
const IPN_SCHEME: u64 = 2;

/// An endpoint identifier, in the `dtn` or the `ipn` scheme.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Eid {
    /// `dtn:none`.
    None,
    /// What follows `dtn:`, such as `//node1/inbox`.
    Dtn(Arc<str>),
    /// `ipn:NODE.SERVICE`.
    Ipn {
        /// The node number.
        node: u64,
        /// The service number.
        service: u64,
    },
}

impl Eid {
    /// The endpoint `ipn:node.service`.
    pub const fn ipn(node: u64, service: u64) -> Self {
        Self::Ipn { node, service }
    }

    /// Whether it is the null endpoint, the source of anonymous bundles (RFC 9758, 3.1).
    pub fn is_null(&self) -> bool {
        matches!(self, Self::None | Self::Ipn { node: 0, service: 0 })
    }

    /// The node number of an `ipn` endpoint.
    pub fn node(&self) -> Option<u64> {
        match self {
            Self::Ipn { node, .. } => Some(*node),
            Self::None | Self::Dtn(_) => None,
        }
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        match self {
            Self::None => {
                out.pair(DTN_SCHEME, 0);
            }
            Self::Dtn(name) => {
                out.array(2).unsigned(DTN_SCHEME).text_head(name.len()).extend(name.bytes());
            }
            Self::Ipn { node, service } => {
                out.array(2).unsigned(IPN_SCHEME).pair(*node, *service);
            }
        }
    }

    pub(super) fn decode(decoder: &mut Decoder<'_>) -> Result<Self, DecodeError> {
        match (cbor::array(decoder)?, decoder.u64()?) {
            (2, DTN_SCHEME) if decoder.datatype()? == Type::String => {
                Ok(Self::Dtn(decoder.str()?.into()))
            }
            (2, DTN_SCHEME) if decoder.u64()? == 0 => Ok(Self::None),
            (2, IPN_SCHEME) => Self::decode_ipn(decoder),
            _ => Err(DecodeError::Malformed("an endpoint is neither dtn nor ipn")),
        }
    }

    fn decode_ipn(decoder: &mut Decoder<'_>) -> Result<Self, DecodeError> {
        let node = match cbor::array(decoder)? {
            2 => decoder.u64()?,
            // RFC 9758: an allocator and a node number, the halves of the same 64 bits.
            3 => u64::from(decoder.u32()?) << 32 | u64::from(decoder.u32()?),
            _ => return Err(DecodeError::Malformed("an ipn endpoint has too few or many parts")),
        };
        Ok(Self::ipn(node, decoder.u64()?))
    }
}

impl fmt::Display for Eid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("dtn:none"),
            Self::Dtn(name) => write!(f, "dtn:{name}"),
            Self::Ipn { node, service } => write!(f, "ipn:{node}.{service}"),
        }
    }
}

impl FromStr for Eid {
    type Err = DecodeError;

    fn from_str(text: &str) -> Result<Self, DecodeError> {
        let eid = match text.split_once(':') {
            Some(("dtn", "none")) => Some(Self::None),
            Some(("dtn", name)) => Some(Self::Dtn(name.into())),
            Some(("ipn", numbers)) => numbers.split_once('.').and_then(|(node, service)| {
                Some(Self::ipn(node.parse().ok()?, service.parse().ok()?))
            }),
            _ => None,
        };
        eid.ok_or(DecodeError::Malformed("an endpoint is neither dtn:NAME nor ipn:NODE.SERVICE"))
    }
}
