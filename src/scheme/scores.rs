//! A finished rank vector, wherever and in whatever order its scheme left it.

use crate::disk::{BlockVector, Workspace};
use crate::error::Result;
use crate::store::PageOrder;

pub struct Scores {
    pub(super) vector: BlockVector<f64>,
    pub(super) order: PageOrder,
}

impl Scores {
    pub fn len(&self) -> u64 {
        self.vector.blocks().total() as u64
    }

    pub fn resident_bytes(&self) -> usize {
        self.vector.resident_bytes()
    }

    /// Hands `visit` the scores in page order, in batches.
    pub fn scan(
        &self,
        work: &Workspace,
        mut visit: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        let read = |position: usize, values: &mut [f64]| self.vector.read_at(position, values);
        self.order.scan_by_page(work, read, |batch| visit(batch))
    }
}
