//! A thread's room for one block, and what it does there outside the [visits](super::visit).
//!
//! Between steps a block holds, for each page with out-links, its *share*: its score over its
//! out-degree, which is what each of its links carries. The dangling pages follow, with their scores.

use bytemuck::{Pod, cast_slice_mut, from_bytes_mut};

use super::kernel::{Real, Window, Windows};
use super::shares::with_share;
use super::weave::Loom;
use super::{Order, Shared};
use crate::budget::KIB;
use crate::degree::Degree;
use crate::disk::{BlockVector, Staging};
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::simd::vectorized;
use crate::scheme::{Edit, Mass, Stretch};
use crate::store::tiled::{RecordBuffer, Tiled, WINDOW};
use crate::store::{Distribution, PageValue};
use crate::sum::{sum_columns, sum_pairs};

pub struct Worker {
    pub(super) windows: WindowRoom,
    pub(super) degrees: Buffer<Window<Degree>>,
    /// One for each vector.
    pub(super) scores_stagings: Vec<Staging>,
    pub(super) staging: Staging,
    pub(super) head: RecordBuffer,
    pub(super) tile: RecordBuffer,
    pub(super) cursors: Vec<u64>,
}

pub struct WindowRoom(Buffer<Window>);

/// A worker's windows in a step of some precision and width.
pub struct Bench<'a, T, const WIDTH: usize> {
    /// What the columns of the tile at hand stand for.
    pub shares: &'a mut Windows<T, WIDTH>,
    /// What flows into each page.
    pub inflow: &'a mut Windows<T, WIDTH>,
    pub scales: &'a mut Window<T>,
    /// For [weaving](super::weave).
    pub apart: &'a mut [Window],
}

impl WindowRoom {
    fn count(width: usize) -> usize {
        1 + if width == 1 { 2 } else { 3 * width }
    }

    pub fn bench<T: Real, const WIDTH: usize>(&mut self) -> Bench<'_, T, WIDTH> {
        fn front<U: Pod>(room: &mut [Window]) -> &mut U {
            from_bytes_mut(&mut cast_slice_mut(room)[..size_of::<U>()])
        }
        let (woven, rest) = self.0.split_at_mut(2 * WIDTH);
        let ([shares, inflow], (scales, apart)) =
            (front::<[Windows<T, WIDTH>; 2]>(woven), rest.split_at_mut(1));
        // Another kind of step may have used the padding column's place.
        shares[WINDOW - 1] = [T::ZERO; WIDTH];
        Bench { shares, inflow, scales: front(scales), apart }
    }
}

/// What is staged for each page: the method's vectors, or else the jumps.
fn staged_bytes(method_bytes: usize) -> usize {
    method_bytes.max(size_of::<PageValue>())
}

impl Worker {
    /// `method_bytes` is what the method stages for each page.
    pub fn bytes(layout: &Tiled, width: usize, method_bytes: usize) -> usize {
        let staged = (8 * width + staged_bytes(method_bytes)) * layout.blocks.longest();
        let windows = WINDOW * (8 * WindowRoom::count(width) + size_of::<Degree>());
        // The last term is for the thread's stack and a buffer for unaligned direct reads.
        windows + staged + layout.records.buffer_bytes() + 320 * KIB
    }

    pub fn new(layout: &Tiled, width: usize, method_bytes: usize) -> Result<Self> {
        Ok(Self {
            windows: WindowRoom(Buffer::zeroed(WindowRoom::count(width))?),
            degrees: Buffer::zeroed(1)?,
            scores_stagings: (0..width)
                .map(|_| Staging::new(&layout.blocks, 8))
                .collect::<Result<_>>()?,
            staging: Staging::new(&layout.blocks, staged_bytes(method_bytes))?,
            head: layout.records.head_buffer()?,
            tile: layout.records.tile_buffer()?,
            cursors: Vec::new(),
        })
    }

    /// Sets a block of a vector to `start`, which is by position, or else to the teleport vector.
    pub fn reset(
        &mut self,
        shared: &Shared,
        vector: usize,
        block: usize,
        start: Option<&Distribution>,
    ) -> Result<Mass> {
        let (vector, positions) = (&shared.vectors[vector], shared.layout.blocks.range(block));
        let degrees =
            shared.layout.records.head(block, &mut self.head)?.degrees(&mut self.degrees[0]);
        let values = &mut self.windows.bench::<f64, 1>().inflow[..positions.len()];
        if let Some(start) = start {
            start.read_at(positions.start as u64, values.as_flattened_mut())?;
        } else {
            values.fill([vector.jumps.even([1.0, 0.0])]);
            vector.jumps.add_uneven(block, [1.0, 0.0], (values, 0), &mut self.staging)?;
        }
        let (shares, dangling) = values.as_flattened_mut().split_at_mut(degrees.len());
        vectorized(
            #[inline(always)]
            || shares.iter_mut().zip(degrees).for_each(|(score, degree)| *score /= degree.links()),
        );
        let mass = mass(totals::<f64, 1>(shares.as_chunks().0, degrees)[0], dangling);
        vector.scores.set(block, values.as_flattened()).map(|()| mass)
    }

    /// Turns a block's shares back into scores, and divides each vector by its total.
    pub fn finish(&mut self, shared: &Shared, block: usize, totals: &[f64]) -> Result<()> {
        let degrees =
            shared.layout.records.head(block, &mut self.head)?.degrees(&mut self.degrees[0]);
        shared.vectors.iter().zip(totals).try_for_each(|(vector, &total)| {
            vector.scores.update(block, &mut self.scores_stagings[0], |values| {
                let (shares, dangling) = values.split_at_mut(degrees.len());
                vectorized(
                    #[inline(always)]
                    || {
                        for (share, degree) in shares.iter_mut().zip(degrees) {
                            *share = *share * degree.links() / total;
                        }
                        dangling.iter_mut().for_each(|score| *score /= total);
                    },
                );
                Ok(())
            })
        })
    }

    pub fn revise(
        &mut self,
        shared: &Shared,
        vector: usize,
        block: usize,
        edit: &Edit,
    ) -> Result<()> {
        let linking = shared.layout.linking.range(block).len();
        shared.vectors[vector].scores.update(block, &mut self.scores_stagings[0], |values| {
            edit(block, &mut values[..linking], &mut self.staging)
        })
    }

    pub fn publish<const WIDTH: usize>(
        &mut self,
        shared: &Shared,
        block: usize,
        orders: &[Order],
    ) -> Result<()> {
        let (places, linking) =
            (shared.exchange.places(block), shared.layout.linking.range(block).len());
        if places.is_empty() {
            return Ok(());
        }
        let slots = shared.layout.records.head(block, &mut self.head)?.export_slots;
        // Exports are in page order, and so are the slots of a block without inner links.
        let picked = Some(slots).filter(|slots| slots.len() < linking || !slots.is_sorted());
        let first = picked.map_or(0, first_published);
        let Bench { shares, apart, .. } = self.windows.bench::<f64, WIDTH>();
        let shares = &mut shares[..places.len()];
        Loom { apart, count: orders.len(), stretch: WINDOW }.weave(shares, |lane, _, shares| {
            let (Order { vector, accelerator, .. }, stretch) =
                (orders[lane], Stretch { block, first });
            let (scores, staging) =
                ([&shared.vectors[vector].scores], &mut self.scores_stagings[0]);
            BlockVector::read_together(scores, block, first..linking, staging, |[current]| {
                accelerator.start(stretch, current, picked, shares, &mut self.staging)
            })?
        })?;
        with_share!(shared.exchange.is_single, S => shared.exchange.published.set::<S, WIDTH>(places, shares));
        Ok(())
    }
}

/// The slot from which a block's vectors are read to publish its exports, which take its last linking slots.
pub fn first_published(export_slots: &[u16]) -> usize {
    let least = export_slots.iter().copied().min().unwrap_or(0);
    usize::from(least) / Stretch::UNIT * Stretch::UNIT
}

/// For each vector, the sum of the scores of the pages with these shares.
pub fn totals<T: Real, const WIDTH: usize>(
    shares: &[[T; WIDTH]],
    degrees: &[Degree],
) -> [f64; WIDTH] {
    vectorized(
        #[inline(always)]
        || sum_columns(shares, degrees, |share, degree| share.into() * degree.links()),
    )
}

/// The mass of a block whose pages with out-links have `linking` in all.
pub fn mass(linking: f64, dangling: &[f64]) -> Mass {
    let dangling = vectorized(
        #[inline(always)]
        || sum_pairs(dangling, dangling, |score, _| score),
    );
    Mass { total: dangling + linking, dangling }
}
