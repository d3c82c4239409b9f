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
/// ION's multicast groups.
const IMC_SCHEME: u64 = 3;

/// An endpoint identifier.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Eid {
    /// `dtn:none`.
    None,
    /// What follows `dtn:`, such as `//node1/inbox`.
    Dtn(Arc<str>),
    /// `ipn:NODE.SERVICE`.
    Ipn {
        /// The node number, with its allocator in the upper 32 bits (RFC 9758).
        node: u64,
        /// The service number.
        service: u64,
    },
    /// An endpoint of any other scheme.
    Other {
        /// The scheme's code.
        scheme: u64,
        /// The scheme-specific part, as one CBOR item.
        part: Arc<[u8]>,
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
            Self::None | Self::Dtn(_) | Self::Other { .. } => None,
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
            Self::Other { scheme, part } => out.array(2).unsigned(*scheme).extend_from_slice(part),
        }
    }

    pub(super) fn decode(decoder: &mut Decoder<'_>) -> Result<Self, DecodeError> {
        match (cbor::array(decoder)?, decoder.u64()?) {
            (2, DTN_SCHEME) if decoder.datatype()? == Type::String => {
                Ok(Self::Dtn(decoder.str()?.into()))
            }
            (2, DTN_SCHEME) if decoder.u64()? == 0 => Ok(Self::None),
            (2, IPN_SCHEME) => Self::decode_ipn(decoder),
            (2, scheme) if scheme != DTN_SCHEME => {
                let start = decoder.position();
                if cbor::peek(decoder)? == cbor::BREAK {
                    return Err(DecodeError::Malformed("an endpoint has only a scheme"));
                }
                decoder.skip()?;
                Ok(Self::Other { scheme, part: decoder.input()[start..decoder.position()].into() })
            }
            _ => Err(DecodeError::Malformed("an endpoint is not a scheme and a name")),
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
            Self::Ipn { node, service } => match node >> 32 {
                0 => write!(f, "ipn:{node}.{service}"),
                allocator => write!(f, "ipn:{allocator}.{}.{service}", *node as u32),
            },
            Self::Other { scheme, part } => match (*scheme, cbor::pair(&mut Decoder::new(part))) {
                (IMC_SCHEME, Ok((group, service))) => write!(f, "imc:{group}.{service}"),
                _ => {
                    write!(f, "scheme-{scheme}:")?;
                    part.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
                }
            },
        }
    }
}

impl FromStr for Eid {
    type Err = DecodeError;

    fn from_str(text: &str) -> Result<Self, DecodeError> {
        let eid = match text.split_once(':') {
            Some(("dtn", "none")) => Some(Self::None),
            Some(("dtn", name)) => Some(Self::Dtn(name.into())),
            Some(("ipn", numbers)) => numbers.rsplit_once('.').and_then(|(node, service)| {
                Some(Self::ipn(node_number(node)?, service.parse().ok()?))
            }),
            _ => None,
        };
        eid.ok_or(DecodeError::Malformed("an endpoint is neither dtn:NAME nor ipn:NODE.SERVICE"))
    }
}

/// `NODE` or `ALLOCATOR.NODE`.
fn node_number(text: &str) -> Option<u64> {
    let Some((allocator, node)) = text.split_once('.') else { return text.parse().ok() };
    Some(u64::from(allocator.parse::<u32>().ok()?) << 32 | u64::from(node.parse::<u32>().ok()?))
}
