//! Finds the next contact with enough room, however many full ones come first.

use lightlag_plan::Bytes;

/// Each contact's room, and the position of the next that has more.
pub struct RoomIndex(Vec<(Bytes, usize)>);

impl RoomIndex {
    pub fn new(rooms: impl Iterator<Item = Bytes>) -> Self {
        let mut index = Self(rooms.map(|room| (room, 0)).collect());
        for position in (0..index.0.len()).rev() {
            let more = index.0[position].0 + Bytes(1);
            index.0[position].1 = index.first_with(more, position + 1);
        }
        index
    }

    /// The first position from `from` on with at least `room`, or else the number of contacts.
    #[inline]
    pub fn first_with(&self, room: Bytes, mut from: usize) -> usize {
        while let Some(&(has, roomier)) = self.0.get(from)
            && has < room
        {
            from = roomier;
        }
        from
    }
}
