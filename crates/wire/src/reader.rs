//! A cursor over bytes from a link, and the ways in which reading them fails.

/// Why bytes could not be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    /// The bytes are valid so far, but incomplete. On a stream, try again when more has arrived.
    #[error("it ends too soon")]
    Truncated,
    /// The bytes break the protocol in the way that the text says.
    #[error("{0}")]
    Malformed(&'static str),
    /// A block's checksum is wrong.
    #[error("a CRC does not match")]
    BadCrc,
}

/// Reads big-endian fields in turn.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    length: usize,
}

impl<'a> Reader<'a> {
    /// A reader at the start of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, length: bytes.len() }
    }

    /// How many bytes have been read.
    pub fn position(&self) -> usize {
        self.length - self.rest.len()
    }

    /// The bytes not yet read.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Reads `length` bytes without copying them.
    pub fn take(&mut self, length: u64) -> Result<&'a [u8], DecodeError> {
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        self.rest.split_off(..length).ok_or(DecodeError::Truncated)
    }

    /// Reads `N` bytes.
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let (array, rest) = self.rest.split_first_chunk().ok_or(DecodeError::Truncated)?;
        self.rest = rest;
        Ok(*array)
    }

    /// Reads one byte.
    pub fn u8(&mut self) -> Result<u8, DecodeError> {
        self.array().map(u8::from_be_bytes)
    }

    /// Reads a two-byte number.
    pub fn u16(&mut self) -> Result<u16, DecodeError> {
        self.array().map(u16::from_be_bytes)
    }

    /// Reads a four-byte number.
    pub fn u32(&mut self) -> Result<u32, DecodeError> {
        self.array().map(u32::from_be_bytes)
    }

    /// Reads an eight-byte number.
    pub fn u64(&mut self) -> Result<u64, DecodeError> {
        self.array().map(u64::from_be_bytes)
    }

    /// Reads a [self-delimiting number](crate::sdnv).
    pub fn sdnv(&mut self) -> Result<u64, DecodeError> {
        let (value, length) = crate::sdnv::decode(self.rest)?;
        self.rest = &self.rest[length..];
        Ok(value)
    }

    /// Reads `N` SDNVs in a row.
    pub(crate) fn sdnvs<const N: usize>(&mut self) -> Result<[u64; N], DecodeError> {
        let mut values = [0; N];
        values.iter_mut().try_for_each(|value| self.sdnv().map(|read| *value = read))?;
        Ok(values)
    }
}
