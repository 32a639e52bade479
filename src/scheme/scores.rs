//! A finished rank vector, wherever and in whatever order its scheme left it.

use crate::disk::{BlockVector, Sequence, Workspace};
use crate::error::Result;
use crate::store::PageOrder;

pub enum Scores {
    ByPosition { vector: BlockVector<f64>, order: PageOrder },
    ByPage(Sequence<f64>),
}

impl Scores {
    pub fn len(&self) -> u64 {
        match self {
            Self::ByPosition { vector, .. } => vector.blocks().total() as u64,
            Self::ByPage(scores) => scores.len(),
        }
    }

    pub fn resident_bytes(&self) -> usize {
        match self {
            Self::ByPosition { vector, .. } => vector.resident_bytes(),
            Self::ByPage(scores) => scores.resident_bytes(),
        }
    }

    /// Hands `visit` the scores in page order, in batches.
    pub fn scan(
        &self,
        work: &Workspace,
        mut visit: impl FnMut(&[f64]) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::ByPosition { vector, order } => order.scan_by_page(
                work,
                |position, values| vector.read_at(position, values),
                |batch| visit(batch),
            ),
            Self::ByPage(scores) => scores.scan(work, |batch| visit(batch)),
        }
    }
}
