//! The teleport and dangling vectors, by block.

use crate::disk::{BlockVector, Staging, Workspace};
use crate::error::Result;
use crate::machine::simd::vectorized;
use crate::scheme::Surfer;
use crate::store::tiled::Tiled;

pub struct Jumps {
    /// The teleport vector, then the dangling vector; `None` is uniform.
    vectors: [Option<BlockVector<f64>>; 2],
    pages: usize,
}

impl Jumps {
    /// How many vectors this surfer needs stored.
    pub fn vectors(surfer: &Surfer) -> usize {
        surfer.weights().iter().flatten().count()
    }

    /// The vectors live in `keep`; `work` is for putting them in order.
    pub fn new(
        surfer: &Surfer,
        layout: &Tiled,
        keep: &Workspace,
        work: &Workspace,
    ) -> Result<Self> {
        let mut vectors = [None, None];
        for (slot, by_page) in vectors.iter_mut().zip(surfer.weights()) {
            let Some(by_page) = by_page else { continue };
            let mut by_position = layout
                .order
                .arrange(by_page.clone(), &work.less(keep.budget.bytes()))?
                .reader(work)?;
            let vector = slot
                .insert(BlockVector::new(&layout.blocks, &keep.share(1, Self::vectors(surfer)))?);
            let mut values = vec![0.0; layout.blocks.longest()];
            for (block, range) in layout.blocks.ranges().enumerate() {
                by_position.take_into(&mut values[..range.len()])?;
                vector.set(block, &values[..range.len()])?;
            }
        }
        Ok(Self { vectors, pages: layout.blocks.total() })
    }

    /// Writes what each page of a block gets when `amounts` of rank jump by the two vectors.
    pub fn fill(
        &self,
        block: usize,
        amounts: [f64; 2],
        inflow: &mut [f64],
        staging: &mut Staging,
    ) -> Result<()> {
        let parts = || self.vectors.iter().zip(amounts);
        let evenly = parts()
            .filter(|(vector, _)| vector.is_none())
            .fold(0.0, |sum, (_, amount)| sum + amount);
        vectorized(
            #[inline(always)]
            || inflow.fill(evenly / self.pages as f64),
        );
        for (vector, amount) in parts() {
            let Some(vector) = vector else { continue };
            vector.read(block, staging, |weights| {
                inflow
                    .iter_mut()
                    .zip(weights)
                    .for_each(|(inflow, weight)| *inflow += amount * weight);
            })?;
        }
        Ok(())
    }
}
