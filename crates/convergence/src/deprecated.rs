//! Earlier names, kept so that code which uses them still compiles.

impl crate::Datagrams {
    /// The datagrams in batches for the kernel's UDP segmentation.
    #[deprecated(note = "use `gso_batches`")]
    pub fn trains(&self, most: usize) -> impl Iterator<Item = (&[u8], usize)> {
        self.gso_batches(most)
    }
}
