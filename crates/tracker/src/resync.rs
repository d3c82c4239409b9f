//! Finds the frames of a TCP stream again, when its start or some other part was not seen.

use lightlag_wire::bpv7::Outline;
use lightlag_wire::{DecodeError, boundary};

use crate::deframer::{Header, read_header};
use crate::sighting::Layer;

/// TCPCLv4's header ends as STCP's does, and TCPCLv3's is the shortest, so they go in this order.
const LAYERS: [Layer; 4] = [Layer::Tcpcl4, Layer::Stcp, Layer::Mtcp, Layer::Tcpcl3];
/// A first segment's header, with a few extension items.
const LONGEST_HEADER: usize = 64;
/// The blocks before a payload are waited for up to this length.
const LONGEST_OUTLINE: usize = 4096;

/// The latest bytes, among which a frame may have begun.
#[derive(Debug, Default)]
pub struct Search(Vec<u8>);

impl Search {
    /// Takes the next bytes. Once a frame starts, gives its layer and all the bytes from there on.
    ///
    /// `layer` is the connection's, if either of its directions has told.
    pub fn feed(&mut self, bytes: &[u8], layer: Option<Layer>) -> Option<(Layer, Vec<u8>)> {
        if let Some(layer) = layer.filter(|&layer| are_answers(layer, bytes)) {
            return Some((layer, bytes.to_vec()));
        }
        self.0.extend_from_slice(bytes);
        let (seen, mut from) = (&self.0, 0);
        let mut undecided = seen.len().saturating_sub(2);
        while let Some(start) = boundary::find_start(&seen[from..]).map(|at| from + at) {
            match Outline::read(&seen[start..]) {
                Ok(outline) => {
                    let mut layers =
                        LAYERS.into_iter().filter(|it| layer.is_none_or(|known| known == *it));
                    let found = layers
                        .find_map(|it| Some((it, header_of(it, &seen[..start], outline.length)?)));
                    if let Some((layer, header)) = found {
                        return Some((layer, seen[header..].to_vec()));
                    }
                }
                Err(DecodeError::Truncated) if seen.len() - start < LONGEST_OUTLINE => {
                    undecided = undecided.min(start);
                }
                Err(_) => {}
            }
            from = start + 1;
        }
        self.0.drain(..undecided.saturating_sub(LONGEST_HEADER));
        None
    }

    pub fn footprint(&self) -> usize {
        self.0.capacity()
    }
}

/// Where the header starts that ends `before`, and opens the transfer of a bundle of `bundle` bytes.
fn header_of(layer: Layer, before: &[u8], bundle: u64) -> Option<usize> {
    (before.len().saturating_sub(LONGEST_HEADER)..before.len()).find(|&at| {
        matches!(read_header(Some(layer), &before[at..]), Ok((Header::Segment { flags, length, .. }, taken))
            if at + taken == before.len()
                && flags.start
                && if flags.end { length == bundle } else { length < bundle })
    })
}

/// Whether `bytes` are just some messages that answer transfers, as a receiver's packets mostly are.
fn are_answers(layer: Layer, mut bytes: &[u8]) -> bool {
    let mut any = false;
    while !bytes.is_empty() {
        let Ok((header @ (Header::Answer(_) | Header::Other), length)) =
            read_header(Some(layer), bytes)
        else {
            return false;
        };
        any |= matches!(header, Header::Answer(_));
        bytes = &bytes[length..];
    }
    any
}
