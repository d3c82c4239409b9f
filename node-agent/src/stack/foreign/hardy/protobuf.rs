//! As much of the Protocol Buffers wire format as Hardy's five application messages need.

/// A message that is being written.
#[derive(Default)]
pub struct Writer(pub Vec<u8>);

const VARINT: u64 = 0;
const FIXED_64: u64 = 1;
const DELIMITED: u64 = 2;
const FIXED_32: u64 = 5;

impl Writer {
    pub fn number(self, field: u64, value: u64) -> Self {
        self.varint(field << 3 | VARINT).varint(value)
    }

    /// Also for text, and for a message within this one.
    pub fn bytes(self, field: u64, value: &[u8]) -> Self {
        let mut message = self.varint(field << 3 | DELIMITED).varint(value.len() as u64);
        message.0.extend_from_slice(value);
        message
    }

    fn varint(mut self, mut value: u64) -> Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }
}

/// A number's value, or 0 if the field is absent.
pub fn number(message: &[u8], field: u64) -> u64 {
    find(message, field << 3 | VARINT).and_then(|mut value| varint(&mut value)).unwrap_or(0)
}

/// The content of a field of bytes, of text or of a message.
pub fn bytes(message: &[u8], field: u64) -> Option<&[u8]> {
    find(message, field << 3 | DELIMITED)
}

fn find(mut rest: &[u8], wanted: u64) -> Option<&[u8]> {
    loop {
        let key = varint(&mut rest)?;
        let length = match key & 7 {
            VARINT => rest.iter().position(|byte| *byte < 0x80)? + 1,
            FIXED_64 => 8,
            DELIMITED => varint(&mut rest)?.try_into().ok()?,
            FIXED_32 => 4,
            _ => return None,
        };
        let value = rest.split_off(..length)?;
        if key == wanted {
            return Some(value);
        }
    }
}

fn varint(rest: &mut &[u8]) -> Option<u64> {
    let length = rest.iter().take(10).position(|byte| *byte < 0x80)? + 1;
    let groups = rest.split_off(..length)?.iter().rev();
    Some(groups.fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_found_among_others_and_not_in_a_message_that_is_cut_short() {
        let message = Writer::default().number(1, 300).bytes(2, b"hi").number(17, u64::MAX).0;
        assert_eq!(message[..7], [0x08, 0xac, 0x02, 0x12, 2, b'h', b'i']);
        assert_eq!([1, 17, 2, 3].map(|field| number(&message, field)), [300, u64::MAX, 0, 0]);
        for length in 0..message.len() {
            assert_eq!(bytes(&message[..length], 2), (length >= 7).then_some(b"hi".as_slice()));
            assert_eq!(number(&message[..length], 17), 0);
        }
    }
}
