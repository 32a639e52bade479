//! One worker's part in a step: publishing a block's shares, and visiting a block.

use super::Shared;
use super::kernel::Window;
use crate::budget::KIB;
use crate::disk::Staging;
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::simd::vectorized;
use crate::scheme::{Accelerator, Mass, Outcome, Step, Update};
use crate::store::tiled::{Head, Part, RecordBuffer, Tile, Tiled, WINDOW};
use crate::sum::sum_pairs;

pub struct Worker {
    /// The four [`Windows`].
    memory: Buffer<[f64; WINDOW]>,
    scores_staging: Staging,
    staging: Staging,
    head: RecordBuffer,
    tile: RecordBuffer,
    cursors: Vec<u64>,
}

/// A block's vectors while it is visited.
struct Windows<'a> {
    /// What the columns of the tile at hand stand for.
    shares: &'a mut Window,
    /// What flows into each page, and in the end its new score.
    inflow: &'a mut Window,
    start: &'a mut Window,
    /// What turns a page's inflow into its share.
    scales: &'a mut Window,
}

impl<'a> Windows<'a> {
    fn new(memory: &'a mut [Window]) -> Self {
        let [shares, inflow, start, scales] = memory else {
            unreachable!("a worker has four windows")
        };
        Self { shares, inflow, start, scales }
    }
}

impl Worker {
    pub fn bytes(layout: &Tiled) -> usize {
        // The last term is for the thread's stack and a buffer for unaligned direct reads.
        4 * size_of::<Window>()
            + 2 * 8 * layout.blocks.longest()
            + layout.records.buffer_bytes()
            + 320 * KIB
    }

    pub fn new(layout: &Tiled) -> Result<Self> {
        Ok(Self {
            memory: Buffer::zeroed(4)?,
            scores_staging: Staging::new(&layout.blocks)?,
            staging: Staging::new(&layout.blocks)?,
            head: layout.records.head_buffer()?,
            tile: layout.records.tile_buffer()?,
            cursors: Vec::new(),
        })
    }

    /// Sets a block to the teleport vector.
    pub fn reset(&mut self, shared: &Shared, block: usize) -> Result<Mass> {
        let head = shared.layout.records.head(block, &mut self.head)?;
        let scores = &mut Windows::new(&mut self.memory).inflow[..head.out_degrees.len()];
        shared.jumps.fill(block, [1.0, 0.0], scores, &mut self.staging)?;
        shared.scores.set(block, scores)?;
        Ok(vectorized(
            #[inline(always)]
            || Mass::of(scores, head.out_degrees),
        ))
    }

    pub fn publish(
        &mut self,
        shared: &Shared,
        block: usize,
        accelerator: &dyn Accelerator,
    ) -> Result<()> {
        let slots = shared.exchange.slots(block);
        if slots.is_empty() {
            return Ok(());
        }
        let head = shared.layout.records.head(block, &mut self.head)?;
        let start = &mut Windows::new(&mut self.memory).start[..head.out_degrees.len()];
        shared.scores.read(block, &mut self.scores_staging, |current| {
            accelerator.start(block, current, start, &mut self.staging)
        })??;
        for (slot, &row) in slots.zip(head.export_rows) {
            shared
                .exchange
                .published
                .set(slot, share(start[usize::from(row)], head.out_degrees[usize::from(row)]));
        }
        Ok(())
    }

    pub fn visit(
        &mut self,
        shared: &Shared,
        block: usize,
        step: Step,
        accelerator: &dyn Accelerator,
    ) -> Result<Outcome> {
        let Self { memory, scores_staging, staging, head, tile, cursors } = self;
        let (records, mut windows) = (&shared.layout.records, Windows::new(memory));
        let (pages, relaxed) =
            (shared.layout.blocks.range(block).len(), step.update == Update::Relaxed);

        shared.jumps.fill(
            block,
            shared.surfer.jumps(step.from),
            &mut windows.inflow[..pages],
            staging,
        )?;
        let mut inbox = shared.exchange.inbox(block, relaxed, cursors)?;
        for part in records.outer_tiles(block) {
            let outer = records.tile(block, part, tile)?;
            inbox.receive(outer.halo, windows.shares)?;
            windows.accumulate(shared, outer);
        }

        let head = records.head(block, head)?;
        let has_links = head.out_degrees.iter().any(|&degree| degree > 0);
        shared.scores.update(block, scores_staging, |current| {
            let mut lag = 0.0;
            if has_links {
                let core = records.tile(block, Part::Core, tile)?;
                if !(relaxed && core.is_empty()) {
                    accelerator.start(block, current, &mut windows.start[..pages], staging)?;
                }
                lag = if relaxed {
                    windows.relax(shared, &head, core)
                } else {
                    windows.multiply(shared, &head, core)
                };
                windows.accumulate(shared, records.tile(block, Part::Tail, tile)?);
                accelerator.observe(block, current, &windows.inflow[..pages], staging)?;
            }
            let next = &windows.inflow[..pages];
            if relaxed {
                lag += export(shared, block, &head, next);
            }
            current.copy_from_slice(next);
            Ok(Outcome {
                mass: vectorized(
                    #[inline(always)]
                    || Mass::of(next, head.out_degrees),
                ),
                lag,
            })
        })
    }
}

/// Each of these leaves the new scores of the pages that have out-links in `inflow`, and the
/// shares that the tail is to read in `shares`.
impl Windows<'_> {
    /// Computes every page from the starting values. Returns the lag of the block's out-links.
    fn multiply(&mut self, shared: &Shared, head: &Head, core: Tile) -> f64 {
        let degrees = head.out_degrees;
        vectorized(
            #[inline(always)]
            || set_shares(self.shares, self.start, degrees),
        );
        self.accumulate(shared, core);
        for (row, count) in head.self_links() {
            self.inflow[row] += shared.surfer.damping * f64::from(count) * self.shares[row];
        }
        let (start, next) = (&mut self.start[..degrees.len()], &self.inflow[..degrees.len()]);
        vectorized(
            #[inline(always)]
            || {
                start.iter_mut().zip(next).for_each(|(start, next)| *start -= next);
                sum_pairs(
                    start,
                    degrees,
                    |change, degree| if degree > 0 { change.abs() } else { 0.0 },
                )
            },
        )
    }

    /// Sweeps the core, solving for self links exactly. Returns the lag of the block's inner links.
    fn relax(&mut self, shared: &Shared, head: &Head, core: Tile) -> f64 {
        let (degrees, pages, damping) =
            (head.out_degrees, head.out_degrees.len(), shared.surfer.damping);
        // A page that keeps `count` of its links to itself has this much of its degree left to fill.
        let remainder =
            |row: usize, count: u32| f64::from(degrees[row]) - damping * f64::from(count);
        if core.is_empty() {
            for (row, count) in head.self_links() {
                self.inflow[row] *= f64::from(degrees[row]) / remainder(row, count);
            }
            let (shares, next) = (&mut self.shares[..pages], &self.inflow[..pages]);
            vectorized(
                #[inline(always)]
                || set_shares(shares, next, degrees),
            );
            return 0.0;
        }
        let (shares, scales, start) =
            (&mut self.shares[..pages], &mut self.scales[..pages], &self.start[..pages]);
        vectorized(
            #[inline(always)]
            || {
                for row in 0..pages {
                    scales[row] = share(1.0, degrees[row]);
                    shares[row] = start[row] * scales[row];
                }
            },
        );
        for (row, count) in head.self_links() {
            self.scales[row] = 1.0 / remainder(row, count);
        }
        for sweep in 1..=shared.sweeps {
            if sweep == shared.sweeps {
                self.start[..pages].copy_from_slice(&self.shares[..pages]);
            }
            shared.kernel.sweep(core, damping, self.inflow, self.scales, self.shares);
        }
        let (shares, before, next) =
            (&self.shares[..pages], &mut self.start[..pages], &mut self.inflow[..pages]);
        vectorized(
            #[inline(always)]
            || {
                for row in 0..pages {
                    before[row] -= shares[row];
                    next[row] = if degrees[row] > 0 {
                        shares[row] * f64::from(degrees[row])
                    } else {
                        next[row]
                    };
                }
                sum_pairs(before, degrees, |change, degree| change.abs() * f64::from(degree))
            },
        )
    }

    fn accumulate(&mut self, shared: &Shared, tile: Tile) {
        shared.kernel.accumulate(tile, shared.surfer.damping, self.shares, self.inflow);
    }
}

/// Hands on a block's new shares, and returns the lag of its outer links: at worst, all of them
/// were read as published.
fn export(shared: &Shared, block: usize, head: &Head, scores: &[f64]) -> f64 {
    let (exchange, mut lag) = (&shared.exchange, 0.0);
    for ((slot, &row), &outer_degree) in
        exchange.slots(block).zip(head.export_rows).zip(head.outer_degrees)
    {
        let fresh = share(scores[usize::from(row)], head.out_degrees[usize::from(row)]);
        exchange.fresh.set(slot, fresh);
        lag += (fresh - exchange.published.get(slot)).abs() * f64::from(outer_degree);
    }
    lag
}

#[inline(always)]
fn set_shares(shares: &mut [f64], scores: &[f64], degrees: &[u32]) {
    for ((slot, &score), &degree) in shares.iter_mut().zip(scores).zip(degrees) {
        *slot = share(score, degree);
    }
}

/// What each out-link of a page carries. A dangling page's is never read.
#[inline(always)]
fn share(score: f64, out_degree: u32) -> f64 {
    score / f64::from(out_degree.max(1))
}
