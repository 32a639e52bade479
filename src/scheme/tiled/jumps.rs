//! The teleport and dangling vectors, by block.

use super::kernel::Real;
use crate::blocks::Blocks;
use crate::disk::{BlockVector, Sequence, Staging, Workspace};
use crate::error::Result;
use crate::scheme::Surfer;
use crate::store::tiled::Tiled;
use crate::store::{Distribution, PageValue};

enum Landing {
    Uniform,
    Dense(BlockVector<f64>),
    /// By position, with each block's range of them.
    Sparse(Sequence<PageValue>, Blocks),
}

pub struct Jumps {
    /// The teleport vector, then the dangling vector.
    landings: [Landing; 2],
    blocks: Blocks,
    /// Those of all ranks.
    pages: usize,
}

impl Jumps {
    /// The memory that this surfer's vectors would like.
    pub fn bytes(surfer: &Surfer) -> usize {
        let bytes = |weights: &Distribution| match weights {
            Distribution::Dense(weights) => weights.len() as usize * size_of::<f64>(),
            Distribution::Sparse(_) => 0,
        };
        surfer.weights().into_iter().flatten().map(bytes).sum()
    }

    /// The vectors take their memory from `keep`; `work` is for putting them in order.
    pub fn new(
        surfer: &Surfer,
        layout: &Tiled,
        keep: &mut Workspace,
        work: &Workspace,
    ) -> Result<Self> {
        let mut landings = [Landing::Uniform, Landing::Uniform];
        let work = &Workspace { budget: work.budget, ..keep.clone() };
        for (landing, by_page) in landings.iter_mut().zip(surfer.weights()) {
            let Some(by_page) = by_page else { continue };
            *landing = match by_page.arranged(&layout.order, work)? {
                Distribution::Dense(weights) => {
                    let vector = BlockVector::new(&layout.blocks, keep)?;
                    let mut values = vec![0.0; layout.blocks.longest()];
                    for (block, range) in layout.blocks.ranges().enumerate() {
                        weights.read_at(range.start as u64, &mut values[..range.len()])?;
                        vector.set(block, &values[..range.len()])?;
                    }
                    *keep = keep.less(vector.resident_bytes());
                    Landing::Dense(vector)
                }
                Distribution::Sparse(entries) => {
                    let mut counts = vec![0; layout.blocks.count()];
                    entries.scan_in_place(work, |entries| {
                        entries
                            .iter()
                            .for_each(|entry| counts[layout.blocks.find(entry.page as usize)] += 1);
                        Ok(())
                    })?;
                    Landing::Sparse(entries, Blocks::of_lengths(counts))
                }
            };
        }
        Ok(Self { landings, blocks: layout.blocks.clone(), pages: layout.ranges.total() })
    }

    /// What every page gets alike when `amounts` of rank jump by the two vectors.
    pub fn even(&self, amounts: [f64; 2]) -> f64 {
        let parts = self.landings.iter().zip(amounts);
        let even = parts.filter(|(landing, _)| matches!(landing, Landing::Uniform));
        even.fold(0.0, |sum, (_, amount)| sum + amount) / self.pages as f64
    }

    /// Adds the rest of what a block's pages get to one `lane` of their `inflow`.
    pub fn add_uneven<T: Real, const WIDTH: usize>(
        &self,
        block: usize,
        amounts: [f64; 2],
        (inflow, lane): (&mut [[T; WIDTH]], usize),
        staging: &mut Staging,
    ) -> Result<()> {
        let lane = lane % WIDTH;
        for (landing, amount) in self.landings.iter().zip(amounts) {
            match landing {
                Landing::Uniform => {}
                Landing::Dense(vector) => vector.read(block, staging, |weights| {
                    let pages = inflow.iter_mut().zip(weights);
                    pages.for_each(|(inflow, weight)| {
                        inflow[lane] = inflow[lane] + T::rounded(amount * weight)
                    });
                })?,
                Landing::Sparse(entries, ranges) => {
                    let own = staging.items::<PageValue>(ranges.range(block).len());
                    entries.read_at(ranges.start(block) as u64, own)?;
                    for entry in own {
                        let slot = entry.page as usize - self.blocks.start(block);
                        inflow[slot][lane] =
                            inflow[slot][lane] + T::rounded(amount * entry.value());
                    }
                }
            }
        }
        Ok(())
    }
}
