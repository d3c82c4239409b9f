//! Reads a header that may be split over any number of packets.

use lightlag_wire::DecodeError;

use crate::sighting::Undecodable;

/// A longer header of a bundle or a frame counts as undecodable.
const LIMIT: usize = 64 << 10;

#[derive(Debug, Default)]
pub struct HeaderBuffer(Vec<u8>);

impl HeaderBuffer {
    /// Offers the bytes so far to `parse`, which gives an item and its length.
    ///
    /// Gives the item and how much of it is in `bytes` or yet to come, or `None` once all of
    /// `bytes` has been kept for the next call.
    pub fn read<T>(
        &mut self,
        bytes: &[u8],
        parse: impl FnOnce(&[u8]) -> Result<(T, u64), DecodeError>,
    ) -> Result<Option<(T, u64)>, Undecodable> {
        let kept = self.0.len();
        let fitting = &bytes[..bytes.len().min(LIMIT - kept)];
        if kept > 0 {
            self.0.extend_from_slice(fitting);
        }
        match parse(if kept > 0 { &self.0 } else { fitting }) {
            Err(DecodeError::Truncated) if kept + bytes.len() < LIMIT => {
                if kept == 0 {
                    self.0.extend_from_slice(bytes);
                }
                Ok(None)
            }
            parsed => {
                self.0 = Vec::new();
                let (item, length) = parsed.map_err(|_| Undecodable)?;
                Ok(Some((item, length.checked_sub(kept as u64).ok_or(Undecodable)?)))
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn footprint(&self) -> usize {
        self.0.capacity()
    }
}
