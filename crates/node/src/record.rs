//! The administrative records (RFC 9171, 6.1) that built-in nodes send each other.
//!
//! Each is a CBOR array of a type code from the private range and the record's content.

use lightlag_event::{BundleId, Piece};
use lightlag_plan::{Bytes, Contact, LinkType, NodeId, PlanTime, Rate, Span, Window};
use lightlag_routing::PlanChange;
use minicbor::{Decode, Decoder, Encode, Encoder, decode, encode};

const CUSTODY_SIGNAL: u64 = 65_000;
const PLAN_UPDATE: u64 = 65_001;
const SUMMARY: u64 = 65_002;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Record {
    CustodySignal(CustodySignal),
    /// The contact and range messages of CGRP (Burleigh 2008, IV), under the update's number.
    PlanUpdate(u64, Vec<PlanChange>),
    /// What a node has or has delivered, and what its router says to the neighbour's.
    Summary(Vec<(BundleId, Piece)>, Vec<u64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct CustodySignal {
    pub accepted: bool,
    pub bundle: BundleId,
    pub piece: Piece,
    pub destination: NodeId,
}

/// Source, creation time, sequence number, offset and length; then the service, if it is unusual.
struct Named(BundleId, Piece);
/// Sender, receiver and start, then for a new contact its terms.
type Change = (u64, u64, i64, Option<Terms>);
/// End, bits per second, light time, period, link type and confidence.
type Terms = (i64, u64, i64, Option<i64>, Option<u16>, f32);

impl Record {
    pub fn encode(&self) -> Vec<u8> {
        let encoded = match self {
            Self::CustodySignal(it) => {
                let content = (it.accepted, Named(it.bundle, it.piece), it.destination.0);
                minicbor::to_vec((CUSTODY_SIGNAL, content))
            }
            Self::PlanUpdate(number, changes) => {
                let changes: Vec<_> = changes.iter().map(write_change).collect();
                minicbor::to_vec((PLAN_UPDATE, (number, changes)))
            }
            Self::Summary(bundles, greeting) => {
                let bundles: Vec<_> = bundles.iter().map(|&(id, piece)| Named(id, piece)).collect();
                minicbor::to_vec((SUMMARY, (bundles, greeting)))
            }
        };
        // Writing to a vector cannot fail.
        encoded.unwrap_or_default()
    }

    /// `None` for any other record, such as a status report.
    pub fn decode(payload: &[u8]) -> Option<Self> {
        let mut decoder = Decoder::new(payload);
        decoder.array().ok()?;
        match decoder.u64().ok()? {
            CUSTODY_SIGNAL => {
                let (accepted, Named(bundle, piece), destination) = decoder.decode().ok()?;
                let destination = NodeId(destination);
                Some(Self::CustodySignal(CustodySignal { accepted, bundle, piece, destination }))
            }
            PLAN_UPDATE => {
                let (number, changes): (u64, Vec<Change>) = decoder.decode().ok()?;
                Some(Self::PlanUpdate(number, changes.into_iter().map(read_change).collect()))
            }
            SUMMARY => {
                let (bundles, greeting): (Vec<Named>, _) = decoder.decode().ok()?;
                let bundles = bundles.into_iter().map(|Named(id, piece)| (id, piece));
                Some(Self::Summary(bundles.collect(), greeting))
            }
            _ => None,
        }
    }
}

impl<C> Encode<C> for Named {
    fn encode<W: encode::Write>(
        &self,
        encoder: &mut Encoder<W>,
        context: &mut C,
    ) -> Result<(), encode::Error<W::Error>> {
        let Self(BundleId { source, creation_ms, sequence, service }, piece) = *self;
        let all = [source.0, creation_ms, sequence, piece.offset.0, piece.length.0, service.into()];
        all[..if service == BundleId::USUAL_SERVICE { 5 } else { 6 }].encode(encoder, context)
    }
}

impl<C> Decode<'_, C> for Named {
    fn decode(decoder: &mut Decoder<'_>, _: &mut C) -> Result<Self, decode::Error> {
        let items = decoder.array()?;
        let id = BundleId::new(NodeId(decoder.u64()?), decoder.u64()?, decoder.u64()?);
        let piece = Piece { offset: Bytes(decoder.u64()?), length: Bytes(decoder.u64()?) };
        match items {
            Some(5) => Ok(Self(id, piece)),
            Some(6) => Ok(Self(BundleId { service: decoder.u32()?, ..id }, piece)),
            _ => Err(decode::Error::message("a piece has too few or many numbers")),
        }
    }
}

fn write_change(change: &PlanChange) -> Change {
    match *change {
        PlanChange::Remove { from, to, start } => (from.0, to.0, start.nanos(), None),
        PlanChange::Add(it) => {
            let (end, rate) = (it.window.end.nanos(), it.rate.bits_per_sec());
            let (every, link_type) = (it.every.map(Span::nanos), it.link_type.map(|it| it.0));
            let terms = (end, rate, it.delay.nanos(), every, link_type, it.confidence);
            (it.from.0, it.to.0, it.window.start.nanos(), Some(terms))
        }
    }
}

fn read_change((from, to, start, terms): Change) -> PlanChange {
    let (from, to, start) = (NodeId(from), NodeId(to), PlanTime::from_nanos(start));
    let Some((end, rate, delay, every, link_type, confidence)) = terms else {
        return PlanChange::Remove { from, to, start };
    };
    PlanChange::Add(Contact {
        from,
        to,
        window: Window::new(start, PlanTime::from_nanos(end)),
        rate: Rate::from_bits_per_sec(rate),
        delay: Span::from_nanos(delay),
        every: every.map(Span::from_nanos),
        link_type: link_type.map(LinkType),
        confidence,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_are_read_back_and_no_prefix_of_one_is() {
        let bundle = BundleId::new(NodeId(7), 1 << 40, 300);
        let piece = Piece { offset: Bytes(5), length: Bytes(70_000) };
        let (from, to) = (NodeId(1), NodeId(2));
        let contact = Contact {
            delay: Span::from_secs(1203),
            every: Some(Span::from_secs(9)),
            link_type: Some(LinkType(3)),
            ..Contact::new(from, to, Window::ALWAYS, Rate::from_bits_per_sec(8))
        };
        let removal = PlanChange::Remove { from, to, start: PlanTime::from_secs(4) };
        for record in [
            Record::CustodySignal(CustodySignal { accepted: true, bundle, piece, destination: to }),
            Record::PlanUpdate(2, vec![removal, PlanChange::Add(contact)]),
            Record::Summary(
                vec![(BundleId { service: 40, ..bundle }, piece), (bundle, piece)],
                vec![1, 2, 3],
            ),
        ] {
            let bytes = record.encode();
            assert_eq!(Record::decode(&bytes), Some(record));
            assert!((0..bytes.len()).all(|length| Record::decode(&bytes[..length]).is_none()));
        }
    }
}
