//! The extension blocks of the private range (RFC 9171, 9.1) that the node reads and writes.

use lightlag_event::{FlowId, Priority};
use lightlag_wire::bpv7::{self, Block, BlockFlags, Extension, ServiceClass};

use crate::bundle::{Bundle, Traits};

/// `[flow, seq]`.
const LABEL: u64 = 220;
/// An empty array: the previous node is the custodian.
const CUSTODY: u64 = 221;
/// [`NOTE_TAG`], and then bytes that only a router reads.
const NOTE: u64 = 222;
/// Any bundle may be given a note, so only this tells one from another's block of the same type.
const NOTE_TAG: &[u8] = b"ll:";

/// Whether the block is one that built-in nodes write for a single hop.
///
/// Anyone may use the private range, so the type alone does not tell. `is_ours` says whether a
/// built-in node created the bundle: no other has a label or is ever in custody.
fn is_passing(block: &Block, is_ours: bool) -> bool {
    match &block.extension {
        Extension::Other { kind: CUSTODY, data } => is_ours && data[..] == array(&[]),
        Extension::Other { kind: NOTE, data } => data.starts_with(NOTE_TAG),
        _ => false,
    }
}

/// Whether the node can process the block.
pub(super) fn is_known(block: &Block, is_ours: bool) -> bool {
    match block.extension.kind() {
        Extension::PREVIOUS_NODE | Extension::AGE | Extension::HOP_COUNT | ServiceClass::BLOCK => {
            true
        }
        LABEL => is_ours,
        _ => is_passing(block, is_ours),
    }
}

/// Fills in what the private blocks say, and takes out those that held for the last hop. One that
/// makes no sense is passed over.
pub(super) fn read(blocks: &mut bpv7::Bundle, is_ours: bool, bundle: &mut Bundle) {
    if let Some(class) = blocks.other(ServiceClass::BLOCK).and_then(|it| ServiceClass::decode(it)) {
        bundle.priority = Priority::ALL[usize::from(class.priority)];
        bundle.traits.set(Traits::CRITICAL, class.critical);
    }
    if let Some([flow, seq]) = numbers(blocks, LABEL).filter(|_| is_ours)
        && let Ok(flow) = u32::try_from(flow)
    {
        (bundle.flow, bundle.seq) = (FlowId(flow), seq);
    }
    for block in blocks.extensions.extract_if(.., |block| is_passing(block, is_ours)) {
        match block.extension {
            Extension::Other { kind: NOTE, data } => {
                bundle.set_note(Some(data[NOTE_TAG.len()..].into()))
            }
            _ => bundle.traits.insert(Traits::CUSTODY),
        }
    }
}

/// Adds the blocks that the source writes, and no other node changes.
pub(super) fn write_lasting(bundle: &Bundle, blocks: &mut bpv7::Bundle) {
    let (priority, critical) = (bundle.priority as u8, bundle.is(Traits::CRITICAL));
    add(blocks, ServiceClass::BLOCK, ServiceClass { priority, critical }.encode());
    if let Some(label) = bundle.label() {
        add(blocks, LABEL, array(&[label.flow.0.into(), label.seq]));
    }
}

/// Adds the blocks that hold for one hop.
pub(super) fn write_passing(bundle: &Bundle, blocks: &mut bpv7::Bundle) {
    if bundle.is(Traits::CUSTODY) {
        add(blocks, CUSTODY, array(&[]));
    }
    if let Some(note) = bundle.note() {
        add(blocks, NOTE, [NOTE_TAG, note].concat());
    }
}

fn add(blocks: &mut bpv7::Bundle, kind: u64, data: Vec<u8>) {
    blocks.add(Extension::Other { kind, data: data.into() }, BlockFlags::REPLICATE_IN_FRAGMENTS);
}

fn array(numbers: &[u64]) -> Vec<u8> {
    // Writing to a vector cannot fail.
    minicbor::to_vec(numbers).unwrap_or_default()
}

fn numbers<const N: usize>(blocks: &bpv7::Bundle, kind: u64) -> Option<[u64; N]> {
    minicbor::decode(blocks.other(kind)?).ok()
}
