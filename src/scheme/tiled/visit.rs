//! Visiting a block: summing its outer links once, and sweeping its inner ones.

use super::kernel::{Core, Inflow, Real, Windows};
use super::shares::{Share, with_share};
use super::weave::Loom;
use super::worker::{Bench, Worker, mass, totals};
use super::{Order, Shared};
use crate::degree::Degree;
use crate::disk::Held;
use crate::error::Result;
use crate::machine::simd::vectorized;
use crate::scheme::{Mass, Stretch};
use crate::store::tiled::{Head, Part, WINDOW};
use crate::sum::sum_columns;

/// What visiting a block produced for one vector.
#[derive(Clone, Copy, Default)]
pub struct Visit {
    pub mass: Mass,
    /// At least the sum, over the block's out-links, of the difference between what a link carries
    /// now and what it carried when its target was last computed.
    pub lag: f64,
}

impl Worker {
    /// Takes a step for each of `orders`, which all ask for the same sweeps.
    pub fn visit<T: Real, const WIDTH: usize>(
        &mut self,
        shared: &Shared,
        block: usize,
        orders: &[Order],
    ) -> Result<Vec<Visit>> {
        let usual = self.sum_from_outside::<T, WIDTH>(shared, block, orders)?;
        let Self { windows, degrees, scores_stagings, staging, head, tile, .. } = self;
        let Bench { shares, inflow, scales, apart } = windows.bench::<T, WIDTH>();
        let mut loom = Loom { apart, count: orders.len(), stretch: shared.stretch };
        let (records, kernel, damping) = (&shared.layout.records, shared.kernel, shared.damping);
        let (pages, sweeps) = (shared.layout.blocks.range(block).len(), orders[0].sweeps);
        let head = records.head(block, head)?;
        let linking = vectorized(
            #[inline(always)]
            || head.degrees(&mut degrees[0]).len(),
        );
        let (degree_window, degrees, relaxed) = (&degrees[0], &degrees[0][..linking], sweeps > 0);
        let held = orders.iter().zip(scores_stagings);
        let mut held: Vec<_> = held
            .map(|(order, staging)| {
                shared.vectors[order.vector].scores.hold(block, linking, staging)
            })
            .collect::<Result<_>>()?;

        let core = records.tile(block, Part::Core, tile)?;
        if relaxed {
            set_scales(damping, degrees, scales);
        }
        let core = Core { tile: core, pages: linking as u16, degrees: degree_window, scales };
        if !(relaxed && core.tile.is_empty()) {
            loom.weave(&mut shares[..linking], |lane, first, start| {
                let current = &held[lane].items()[first..][..start.len()];
                orders[lane].accelerator.start(
                    Stretch { block, first },
                    current,
                    None,
                    start,
                    staging,
                )
            })?;
            kernel.compute_sums(core, shares);
        }
        let mut lags = [0.0; WIDTH];
        if !relaxed {
            kernel.add_inner(core.tile, 0, damping, shares, inflow);
        } else if core.tile.is_empty() {
            scale(&inflow[..linking], scales, shares);
        } else {
            let inflow = Inflow { values: inflow, usual, room: loom.apart };
            lags = kernel.sweep(core, sweeps, damping, inflow, shares);
        }
        let tail = records.tile(block, Part::Tail, tile)?;
        kernel.add_inner(tail, linking as u16, damping, shares, inflow);

        loom.unweave(&mut inflow[linking..pages], |lane, first, scores| {
            held[lane].items()[linking + first..][..scores.len()].copy_from_slice(scores);
            Ok(())
        })?;
        let later_lags = if relaxed {
            with_share!(shared.exchange.is_single, S => {
                export::<S, T, WIDTH>(shared, block, &head, degrees, shares)
            })
        } else {
            multiply(damping, &inflow[..linking], degrees, shares)
        };
        let shares = &mut shares[..linking];
        let totals = totals(shares, degrees);
        loom.unweave(shares, |lane, first, next| {
            let current = &mut held[lane].items()[first..][..next.len()];
            let next = (&*next, &degrees[first..][..next.len()]);
            orders[lane].accelerator.replace(Stretch { block, first }, current, next, staging)
        })?;
        let visit = |(lane, mut held): (usize, Held<f64>)| {
            let mass = mass(totals[lane], &held.items()[linking..]);
            held.put_back().map(|()| Visit { mass, lag: lags[lane] + later_lags[lane] })
        };
        held.into_iter().enumerate().map(visit).collect()
    }

    /// Sets the inflow to the jumps and what the outer links and other ranks bring. Returns the jumps that all get.
    fn sum_from_outside<T: Real, const WIDTH: usize>(
        &mut self,
        shared: &Shared,
        block: usize,
        orders: &[Order],
    ) -> Result<[T; WIDTH]> {
        let (inflow, pages) =
            (self.windows.bench::<T, WIDTH>().inflow, shared.layout.blocks.range(block).len());
        let jumps = orders.iter().map(|order| {
            let vector = &shared.vectors[order.vector];
            (&vector.jumps, vector.surfer.jumps(order.from))
        });
        let mut even = [T::ZERO; WIDTH];
        even.iter_mut()
            .zip(jumps.clone())
            .for_each(|(even, (jumps, amounts))| *even = T::rounded(jumps.even(amounts)));
        vectorized(
            #[inline(always)]
            || inflow[..pages].fill(even),
        );
        for (lane, (jumps, amounts)) in jumps.enumerate() {
            jumps.add_uneven(block, amounts, (inflow, lane), &mut self.staging)?;
        }
        self.add_outer_links::<T, WIDTH>(shared, block, orders[0].sweeps > 0)?;
        if let Some(border) = &shared.border {
            border.add_arrivals(block, orders.len(), self.windows.bench::<T, WIDTH>().inflow)?;
        }
        Ok(even)
    }

    /// Sums what the links carry to a block of ghosts.
    pub fn sum_ghosts<T: Real, const WIDTH: usize>(
        &mut self,
        shared: &Shared,
        block: usize,
        orders: &[Order],
    ) -> Result<()> {
        let border = shared.border.as_ref().expect("a rank with ghosts has peers");
        let place = block - shared.layout.blocks.count();
        let ghosts = border.ghosts.range(place).len();
        self.windows.bench::<T, WIDTH>().inflow[..ghosts].fill([T::ZERO; WIDTH]);
        self.add_outer_links::<T, WIDTH>(shared, block, orders[0].sweeps > 0)?;
        let Bench { inflow, apart, .. } = self.windows.bench::<T, WIDTH>();
        Loom { apart, count: orders.len(), stretch: WINDOW }
            .unweave(&mut inflow[..ghosts], |lane, _, sums| {
                border.outgoing[lane].set(place, sums)
            })?;
        border.announce(|crossing| crossing.is_summed[place] = true);
        Ok(())
    }

    fn add_outer_links<T: Real, const WIDTH: usize>(
        &mut self,
        shared: &Shared,
        block: usize,
        fresh: bool,
    ) -> Result<()> {
        let (Bench { shares, inflow, .. }, records) =
            (self.windows.bench::<T, WIDTH>(), &shared.layout.records);
        let mut inbox = shared.exchange.inbox(block, fresh, &mut self.cursors)?;
        for part in records.outer_tiles(block) {
            let outer = records.tile(block, part, &mut self.tile)?;
            inbox.receive(outer, shares)?;
            shared.kernel.add_outer(outer, shared.damping, shares, inflow);
        }
        Ok(())
    }
}

fn set_scales<T: Real>(damping: f64, degrees: &[Degree], scales: &mut [T]) {
    vectorized(
        #[inline(always)]
        || {
            for (scale, degree) in scales.iter_mut().zip(degrees) {
                *scale = T::rounded(degree.scale(damping));
            }
        },
    );
}

/// A sweep of a block without inner links.
fn scale<T: Real, const WIDTH: usize>(
    inflow: &[[T; WIDTH]],
    scales: &[T],
    shares: &mut [[T; WIDTH]],
) {
    vectorized(
        #[inline(always)]
        || {
            for ((shares, inflow), scale) in shares.iter_mut().zip(inflow).zip(scales) {
                for lane in 0..WIDTH {
                    shares[lane] = (inflow[lane] * *scale).flushed();
                }
            }
        },
    );
}

/// Ends a power iteration by replacing the shares. Returns the lag of all the block's out-links.
fn multiply<T: Real, const WIDTH: usize>(
    damping: f64,
    inflow: &[[T; WIDTH]],
    degrees: &[Degree],
    shares: &mut [[T; WIDTH]],
) -> [f64; WIDTH] {
    const BATCH: usize = 512;
    let (mut lags, mut changes) = ([0.0; WIDTH], [[0.0; WIDTH]; BATCH]);
    vectorized(
        #[inline(always)]
        || {
            for ((shares, inflow), degrees) in
                shares.chunks_mut(BATCH).zip(inflow.chunks(BATCH)).zip(degrees.chunks(BATCH))
            {
                for (((shares, changes), inflow), degree) in
                    shares.iter_mut().zip(&mut changes).zip(inflow).zip(degrees)
                {
                    for lane in 0..WIDTH {
                        let (share, inflow): (f64, f64) =
                            (shares[lane].into(), inflow[lane].into());
                        let next =
                            (inflow + damping * degree.self_links() * share) / degree.links();
                        (shares[lane], changes[lane]) = (T::rounded(next), (next - share).abs());
                    }
                }
                let lag = sum_columns(&changes[..degrees.len()], degrees, |change, degree| {
                    change * degree.links()
                });
                lags.iter_mut().zip(lag).for_each(|(sum, lag)| *sum += lag);
            }
        },
    );
    lags
}

/// Hands on a block's new shares, and returns the lag of its outer links: at worst, all of them
/// were read as published, since a fresh share is the nearest that there is.
fn export<S: Share, T: Real, const WIDTH: usize>(
    shared: &Shared,
    block: usize,
    head: &Head,
    degrees: &[Degree],
    shares: &Windows<T, WIDTH>,
) -> [f64; WIDTH] {
    let (exchange, mut lags) = (&shared.exchange, [0.0; WIDTH]);
    let [published, fresh] = [&exchange.published, &exchange.fresh]
        .map(|shares| shares.part::<S, WIDTH>(exchange.places(block)));
    for (((published, fresh), &slot), &outer) in
        published.iter().zip(fresh).zip(head.export_slots).zip(head.outer_degrees)
    {
        let shares: [f64; WIDTH] = shares[usize::from(slot)].map(T::into);
        let links =
            if outer == Head::MANY { degrees[usize::from(slot)].links() } else { outer.into() };
        for lane in 0..WIDTH {
            fresh[lane].set(shares[lane]);
            lags[lane] += (shares[lane] - published[lane].get().into()).abs() * links;
        }
    }
    lags
}
