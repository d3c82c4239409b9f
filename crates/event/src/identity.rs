//! A bundle's identity, which the built-in node and the tracker both take from here.

use std::fmt;

use lightlag_plan::NodeId;
use lightlag_plan::seed::scramble;
use lightlag_wire::bpv7::{Eid, Primary};
use serde::ser::SerializeStruct;
use serde::{Deserialize, Serialize, Serializer};

/// A bundle's source endpoint and creation time stamp (RFC 9171, 4.2.7).
///
/// Its fragments and copies share it. With a [`Piece`](crate::Piece) it names one fragment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
pub struct BundleId {
    /// The node that created it. For a source with no node number, a digest with its top bit set.
    pub source: NodeId,
    /// Milliseconds since 2000-01-01 UTC.
    pub creation_ms: u64,
    /// Tells apart the bundles that the source created at one time.
    pub sequence: u64,
    /// The source's service number, or 0 with a digest. JSON leaves out the usual one.
    #[serde(default = "usual_service")]
    pub service: u32,
}

fn usual_service() -> u32 {
    BundleId::USUAL_SERVICE
}

impl BundleId {
    /// The service that a scenario's traffic comes from, unless it says otherwise.
    pub const USUAL_SERVICE: u32 = 1;

    /// How much of the start of a payload [`BundleId::of`] needs.
    pub const PAYLOAD_START: usize = 64;

    /// The identity of a bundle from the usual service of `source`.
    pub const fn new(source: NodeId, creation_ms: u64, sequence: u64) -> Self {
        Self { source, creation_ms, sequence, service: Self::USUAL_SERVICE }
    }

    /// The identity of the bundle that has this primary block and a payload of `length` bytes.
    ///
    /// Anonymous bundles have none (RFC 9171, 4.2.3). So that they can be followed all the same,
    /// they are told apart by their destination, their length and the start of their `payload`.
    pub fn of(primary: &Primary, length: u64, payload: &[u8]) -> Self {
        let Primary { creation_ms, sequence, .. } = *primary;
        let named = |parts: &[&[u8]]| (digest(parts), 0);
        let (source, service) = match (&primary.source, primary.fragment) {
            (source, fragment) if source.is_null() => {
                // They may not be fragmented. If one is, its fragments have only a length in common.
                let (length, start) = match fragment {
                    Some(fragment) => (fragment.total_length, &[][..]),
                    None => (length, &payload[..payload.len().min(Self::PAYLOAD_START)]),
                };
                named(&[primary.destination.to_string().as_bytes(), &length.to_be_bytes(), start])
            }
            (&Eid::Ipn { node, service }, _) if service <= u32::MAX.into() => {
                (NodeId(node), service as u32)
            }
            (source, _) => named(&[source.to_string().as_bytes()]),
        };
        Self { source, creation_ms, sequence, service }
    }
}

fn digest(parts: &[&[u8]]) -> NodeId {
    let bytes = parts.iter().copied().flatten();
    NodeId(bytes.fold(0, |digest, &byte| scramble(digest ^ u64::from(byte))) | 1 << 63)
}

/// As in `4-845000000000-7`. The alternate form, `{:#}`, has the service too: `4.1-845000000000-7`.
impl fmt::Display for BundleId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.source)?;
        if f.alternate() {
            write!(f, ".{}", self.service)?;
        }
        write!(f, "-{}-{}", self.creation_ms, self.sequence)
    }
}

impl Serialize for BundleId {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // A binary format has no names, so it cannot leave a field out.
        let has_service = self.service != Self::USUAL_SERVICE || !serializer.is_human_readable();
        let mut fields = serializer.serialize_struct("BundleId", 3 + usize::from(has_service))?;
        fields.serialize_field("source", &self.source)?;
        fields.serialize_field("creation_ms", &self.creation_ms)?;
        fields.serialize_field("sequence", &self.sequence)?;
        if has_service {
            fields.serialize_field("service", &self.service)?;
        }
        fields.end()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn id(source: &str, destination: &str, payload: &[u8]) -> BundleId {
        let primary = Primary::new(source.parse().unwrap(), destination.parse().unwrap(), 8, 9, 1);
        BundleId::of(&primary, payload.len() as u64, payload)
    }

    #[test]
    fn every_part_of_the_source_counts_and_nothing_else_does() {
        let sources =
            ["ipn:4.1", "ipn:4.2", "ipn:5.1", "ipn:4.4294967297", "dtn://a/x", "dtn://a/y"];
        let ids = sources.map(|source| id(source, "ipn:7.1", b"one"));
        assert_eq!(BTreeSet::from(ids).len(), sources.len());
        assert_eq!(ids, sources.map(|source| id(source, "ipn:6.2", b"another")));
        assert_eq!(ids[0], BundleId::new(NodeId(4), 8, 9));
    }

    #[test]
    fn anonymous_bundles_differ_by_what_an_observer_sees_of_them() {
        for null in ["dtn:none", "ipn:0.0"] {
            let bundles = [("ipn:7.1", b"one"), ("ipn:7.1", b"two"), ("ipn:7.2", b"one")];
            assert_eq!(BTreeSet::from(bundles.map(|(to, payload)| id(null, to, payload))).len(), 3);
        }
        let (primary, payload) = (Primary::new(Eid::None, Eid::ipn(7, 1), 8, 9, 1), [5; 900]);
        let seen = &payload[..BundleId::PAYLOAD_START];
        assert_eq!(BundleId::of(&primary, 900, seen), BundleId::of(&primary, 900, &payload));
    }

    #[test]
    fn only_an_unusual_service_shows_in_json() {
        let usual = BundleId::new(NodeId(4), 8, 9);
        for (id, json) in [
            (usual, r#"{"source":4,"creation_ms":8,"sequence":9}"#),
            (
                BundleId { service: 0, ..usual },
                r#"{"source":4,"creation_ms":8,"sequence":9,"service":0}"#,
            ),
        ] {
            assert_eq!(serde_json::to_string(&id).unwrap(), json);
            assert_eq!(serde_json::from_str::<BundleId>(json).unwrap(), id);
        }
        assert_eq!(format!("{usual} {usual:#}"), "4-8-9 4.1-8-9");
    }
}
