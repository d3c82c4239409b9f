//! Events in a form that is quick to write and to read back.

use std::io;

use lightlag_event::{BundleId, Event, Evidence, Happening, Label, Piece, Subject};
use lightlag_plan::{NodeId, PlanTime};
use serde::{Deserialize, Serialize};

/// Events that travel together.
#[derive(Debug, Serialize, Deserialize)]
pub struct Batch(Vec<(PlanTime, Packed)>);

/// An event's own serde form needs a self-describing format, which is several times slower to
/// read. The kinds that every bundle causes are spelt out here, and the others travel as JSON.
#[derive(Debug, Serialize, Deserialize)]
enum Packed {
    Created(Label, Option<BundleId>),
    Queued(NodeId, BundleId, Piece, NodeId),
    Sent(NodeId, BundleId, Piece, NodeId),
    Released(NodeId, BundleId, Piece, NodeId),
    Received(NodeId, BundleId, Piece, NodeId, Evidence),
    DeliveredId(NodeId, BundleId, bool),
    DeliveredLabel(NodeId, Label, bool),
    Json(String),
}

impl Batch {
    /// Packs `events`, in their order.
    pub fn pack(events: impl Iterator<Item = Event>) -> io::Result<Self> {
        events.map(|event| Ok((event.at, pack(event.what)?))).collect::<Result<_, _>>().map(Self)
    }

    /// The events that were packed.
    pub fn unpack(self) -> io::Result<Vec<Event>> {
        self.0.into_iter().map(|(at, packed)| Ok(Event::new(at, unpack(packed)?))).collect()
    }
}

fn pack(what: Happening) -> io::Result<Packed> {
    Ok(match what {
        Happening::Created { label, bundle } => Packed::Created(label, bundle),
        Happening::Queued { node, bundle, piece, to } => Packed::Queued(node, bundle, piece, to),
        Happening::Sent { node, bundle, piece, to } => Packed::Sent(node, bundle, piece, to),
        Happening::Released { node, bundle, piece, to } => {
            Packed::Released(node, bundle, piece, to)
        }
        Happening::Received { node, bundle, piece, from, evidence } => {
            Packed::Received(node, bundle, piece, from, evidence)
        }
        Happening::Delivered { node, bundle: Subject::Id(id), intact } => {
            Packed::DeliveredId(node, id, intact)
        }
        Happening::Delivered { node, bundle: Subject::Label(label), intact } => {
            Packed::DeliveredLabel(node, label, intact)
        }
        other => Packed::Json(serde_json::to_string(&other)?),
    })
}

fn unpack(packed: Packed) -> io::Result<Happening> {
    Ok(match packed {
        Packed::Created(label, bundle) => Happening::Created { label, bundle },
        Packed::Queued(node, bundle, piece, to) => Happening::Queued { node, bundle, piece, to },
        Packed::Sent(node, bundle, piece, to) => Happening::Sent { node, bundle, piece, to },
        Packed::Released(node, bundle, piece, to) => {
            Happening::Released { node, bundle, piece, to }
        }
        Packed::Received(node, bundle, piece, from, evidence) => {
            Happening::Received { node, bundle, piece, from, evidence }
        }
        Packed::DeliveredId(node, id, intact) => {
            Happening::Delivered { node, bundle: Subject::Id(id), intact }
        }
        Packed::DeliveredLabel(node, label, intact) => {
            Happening::Delivered { node, bundle: Subject::Label(label), intact }
        }
        Packed::Json(text) => serde_json::from_str(&text)?,
    })
}

#[cfg(test)]
mod tests {
    use lightlag_event::FlowId;
    use lightlag_plan::Bytes;

    use super::*;

    #[test]
    fn every_packed_kind_and_one_other_come_back_the_same() {
        let (node, to) = (NodeId(1), NodeId(2));
        let bundle = BundleId::new(NodeId(3), 4, 5);
        let piece = Piece { offset: Bytes(6), length: Bytes(7) };
        let label = Label { flow: FlowId(8), seq: 9 };
        let events = [
            Happening::Created { label, bundle: Some(bundle) },
            Happening::Queued { node, bundle, piece, to },
            Happening::Sent { node, bundle, piece, to },
            Happening::Released { node, bundle, piece, to },
            Happening::Received { node, bundle, piece, from: to, evidence: Evidence::Wire },
            Happening::Delivered { node, bundle: Subject::Id(bundle), intact: true },
            Happening::Delivered { node, bundle: Subject::Label(label), intact: false },
            Happening::Identified { label, bundle },
        ]
        .map(|what| Event::new(PlanTime::from_secs(10), what));
        let bytes = postcard::to_stdvec(&Batch::pack(events.iter().cloned()).unwrap()).unwrap();
        assert_eq!(postcard::from_bytes::<Batch>(&bytes).unwrap().unpack().unwrap(), events);
    }
}
