//! One worker's part in a step: publishing a block's shares, and visiting a block.
//!
//! Between steps a block holds, for each page with out-links, its *share*: its score over its
//! out-degree, which is what each of its links carries. The dangling pages follow, with their scores.

use super::Shared;
use super::kernel::{Core, Window};
use crate::budget::KIB;
use crate::disk::Staging;
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::simd::vectorized;
use crate::scheme::{Accelerator, Edit, Mass};
use crate::store::tiled::{Degree, Head, Part, RecordBuffer, Tiled, WINDOW};
use crate::sum::sum_pairs;

/// One trip over the links.
#[derive(Clone, Copy)]
pub struct Step {
    /// Over each block's inner links. With none, it is an iteration of the power method.
    pub sweeps: usize,
    /// The mass of the vector that the step starts from, which sets how much rank jumps.
    pub from: Mass,
}

/// What visiting a block produced.
#[derive(Clone, Copy, Default)]
pub struct Visit {
    pub mass: Mass,
    /// At least the sum, over the block's out-links, of the difference between what a link carries
    /// now and what it carried when its target was last computed.
    pub lag: f64,
}

pub struct Worker {
    /// What the columns of the tile at hand stand for, what flows into each page, and the scales.
    windows: Buffer<Window>,
    degrees: Buffer<Window<Degree>>,
    scores_staging: Staging,
    staging: Staging,
    head: RecordBuffer,
    tile: RecordBuffer,
    cursors: Vec<u64>,
}

impl Worker {
    /// `method_bytes` is what the method stages for each page.
    pub fn bytes(layout: &Tiled, method_bytes: usize) -> usize {
        let staged = (8 + method_bytes.max(8)) * layout.blocks.longest();
        // The last term is for the thread's stack and a buffer for unaligned direct reads.
        WINDOW * (24 + size_of::<Degree>()) + staged + layout.records.buffer_bytes() + 320 * KIB
    }

    pub fn new(layout: &Tiled, method_bytes: usize) -> Result<Self> {
        Ok(Self {
            windows: Buffer::zeroed(3)?,
            degrees: Buffer::zeroed(1)?,
            scores_staging: Staging::new(&layout.blocks, 8)?,
            staging: Staging::new(&layout.blocks, method_bytes.max(8))?,
            head: layout.records.head_buffer()?,
            tile: layout.records.tile_buffer()?,
            cursors: Vec::new(),
        })
    }

    /// Sets a block to the teleport vector.
    pub fn reset(&mut self, shared: &Shared, block: usize) -> Result<Mass> {
        let degrees =
            shared.layout.records.head(block, &mut self.head)?.degrees(&mut self.degrees[0]);
        let values = &mut self.windows[1][..shared.layout.blocks.range(block).len()];
        shared.jumps.fill(block, [1.0, 0.0], values, &mut self.staging)?;
        let (shares, dangling) = values.split_at_mut(degrees.len());
        vectorized(
            #[inline(always)]
            || shares.iter_mut().zip(degrees).for_each(|(score, degree)| *score /= degree.links()),
        );
        let mass = mass(shares, degrees, dangling);
        shared.scores.set(block, values).map(|()| mass)
    }

    /// Turns a block's shares back into scores, and divides it by `total`.
    pub fn finish(&mut self, shared: &Shared, block: usize, total: f64) -> Result<()> {
        let degrees =
            shared.layout.records.head(block, &mut self.head)?.degrees(&mut self.degrees[0]);
        shared.scores.update(block, &mut self.scores_staging, |values| {
            let (shares, dangling) = values.split_at_mut(degrees.len());
            vectorized(
                #[inline(always)]
                || {
                    shares
                        .iter_mut()
                        .zip(degrees)
                        .for_each(|(share, degree)| *share = *share * degree.links() / total);
                    dangling.iter_mut().for_each(|score| *score /= total);
                },
            );
            Ok(())
        })
    }

    pub fn revise(&mut self, shared: &Shared, block: usize, edit: &Edit) -> Result<()> {
        let linking = shared.layout.linking.range(block).len();
        shared.scores.update(block, &mut self.scores_staging, |values| {
            edit(block, &mut values[..linking], &mut self.staging)
        })
    }

    pub fn publish(
        &mut self,
        shared: &Shared,
        block: usize,
        accelerator: &dyn Accelerator,
    ) -> Result<()> {
        let (places, linking) =
            (shared.exchange.places(block), shared.layout.linking.range(block).len());
        if places.is_empty() {
            return Ok(());
        }
        let (slots, shares) = (
            shared.layout.records.head(block, &mut self.head)?.export_slots,
            &mut self.windows[0][..places.len()],
        );
        // Exports are in page order, and so are the slots of a block without inner links.
        let picked = Some(slots).filter(|slots| slots.len() < linking || !slots.is_sorted());
        shared.scores.read(block, &mut self.scores_staging, |current| {
            accelerator.start(block, &current[..linking], picked, shares, &mut self.staging)
        })??;
        shared.exchange.published.set(places, shares);
        Ok(())
    }

    pub fn visit(
        &mut self,
        shared: &Shared,
        block: usize,
        step: Step,
        accelerator: &dyn Accelerator,
    ) -> Result<Visit> {
        let Self { windows, degrees, scores_staging, staging, head, tile, cursors } = self;
        let [shares, inflow, scales] = &mut windows[..] else {
            unreachable!("a worker has three windows")
        };
        let (records, kernel) = (&shared.layout.records, shared.kernel);
        let (pages, damping, relaxed) =
            (shared.layout.blocks.range(block).len(), shared.surfer.damping, step.sweeps > 0);

        shared.jumps.fill(block, shared.surfer.jumps(step.from), &mut inflow[..pages], staging)?;
        let mut inbox = shared.exchange.inbox(block, relaxed, cursors)?;
        for part in records.outer_tiles(block) {
            let outer = records.tile(block, part, tile)?;
            inbox.receive(outer, shares)?;
            kernel.add_outer(outer, damping, shares, inflow);
        }

        let head = records.head(block, head)?;
        let linking = vectorized(
            #[inline(always)]
            || head.degrees(&mut degrees[0]).len(),
        );
        let (degree_window, degrees) = (&degrees[0], &degrees[0][..linking]);
        shared.scores.update(block, scores_staging, |current| {
            let (current, dangling) = current.split_at_mut(linking);
            let core = records.tile(block, Part::Core, tile)?;
            if relaxed {
                set_scales(damping, degrees, scales);
            }
            let core = Core { tile: core, pages: linking as u16, degrees: degree_window, scales };
            if !(relaxed && core.tile.is_empty()) {
                accelerator.start(block, current, None, &mut shares[..linking], staging)?;
                kernel.compute_sums(core, shares);
            }
            let mut lag = 0.0;
            if !relaxed {
                kernel.add_inner(core.tile, 0, damping, shares, inflow);
            } else if core.tile.is_empty() {
                let arriving = inflow[..linking].iter().zip(&scales[..]);
                vectorized(
                    #[inline(always)]
                    || {
                        shares
                            .iter_mut()
                            .zip(arriving)
                            .for_each(|(share, (inflow, scale))| *share = inflow * scale)
                    },
                );
            } else {
                lag = kernel.sweep(core, step.sweeps, damping, inflow, shares);
            }
            kernel.add_inner(
                records.tile(block, Part::Tail, tile)?,
                linking as u16,
                damping,
                shares,
                inflow,
            );
            lag += if relaxed {
                export(shared, block, &head, degrees, shares)
            } else {
                multiply(damping, &inflow[..linking], degrees, shares)
            };
            accelerator.replace(block, current, &shares[..linking], staging)?;
            dangling.copy_from_slice(&inflow[linking..pages]);
            Ok(Visit { mass: mass(&shares[..linking], degrees, &inflow[linking..pages]), lag })
        })
    }
}

fn set_scales(damping: f64, degrees: &[Degree], scales: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (scale, degree) in scales.iter_mut().zip(degrees) {
                *scale = degree.scale(damping);
            }
        },
    );
}

/// Ends a power iteration by replacing the shares. Returns the lag of all the block's out-links.
fn multiply(damping: f64, inflow: &[f64], degrees: &[Degree], shares: &mut [f64]) -> f64 {
    let mut lag = 0.0;
    vectorized(
        #[inline(always)]
        || {
            let mut changes = [0.0; 512];
            for ((shares, inflow), degrees) in
                shares.chunks_mut(512).zip(inflow.chunks(512)).zip(degrees.chunks(512))
            {
                for (((share, change), inflow), degree) in
                    shares.iter_mut().zip(&mut changes).zip(inflow).zip(degrees)
                {
                    let next = (inflow + damping * degree.self_links() * *share) / degree.links();
                    (*share, *change) = (next, next - *share);
                }
                lag += sum_pairs(&changes[..degrees.len()], degrees, |change, degree| {
                    change.abs() * degree.links()
                });
            }
        },
    );
    lag
}

/// Hands on a block's new shares, and returns the lag of its outer links: at worst, all of them
/// were read as published.
fn export(shared: &Shared, block: usize, head: &Head, degrees: &[Degree], shares: &Window) -> f64 {
    let (exchange, mut lag) = (&shared.exchange, 0.0);
    let (published, fresh) = (
        exchange.published.part(exchange.places(block)),
        exchange.fresh.part(exchange.places(block)),
    );
    for (((published, fresh), &slot), &outer) in
        published.iter().zip(fresh).zip(head.export_slots).zip(head.outer_degrees)
    {
        let share = shares[usize::from(slot)];
        let links =
            if outer == Head::MANY { degrees[usize::from(slot)].links() } else { outer.into() };
        fresh.set(share);
        lag += (share - published.get()).abs() * links;
    }
    lag
}

fn mass(shares: &[f64], degrees: &[Degree], dangling: &[f64]) -> Mass {
    vectorized(
        #[inline(always)]
        || {
            let dangling = sum_pairs(dangling, dangling, |score, _| score);
            Mass {
                total: dangling
                    + sum_pairs(shares, degrees, |share, degree| share * degree.links()),
                dangling,
            }
        },
    )
}
