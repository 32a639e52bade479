//! How shares get from the block that exports them to the blocks that read them.
//!
//! Shares from the [band](super::routes) being visited are read in place, and shares from other bands come as
//! [packets](super::packets).

use std::ops::Range;

use super::kernel::Real;
use super::packets::{Direction, Packets};
use super::routes::{Routes, Run};
use super::shares::{Share, Shares, with_share};
use super::{Plan, Schedule};
use crate::counters::Counters;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::simd::{LOOK_AHEAD, prefetch};
use crate::store::tiled::{Tile, Tiled};

pub struct Exchange {
    routes: Routes,
    band: usize,
    /// The precision of the shares in this step.
    pub is_single: bool,
    pub published: Shares,
    pub fresh: Shares,
    packets: Option<Packets>,
}

impl Exchange {
    pub fn new(
        layout: &Tiled,
        schedule: Schedule,
        plan: &Plan,
        counters: &Counters,
        work: &Workspace,
    ) -> Result<Self> {
        let (routes, width) = (Routes::new(layout, schedule, plan), plan.width);
        let packets = (routes.bands.count() > 1)
            .then(|| Packets::new(layout, &routes, width, counters, work))
            .transpose()?;
        let shares = || Shares::new(routes.band_exports.longest() * width);
        Ok(Self {
            band: 0,
            is_single: false,
            published: shares()?,
            fresh: shares()?,
            packets,
            routes,
        })
    }

    pub fn bands(&self) -> usize {
        self.routes.bands.count()
    }

    /// Makes `band` the one whose shares are in memory, and returns its blocks.
    pub fn enter(&mut self, band: usize) -> Range<usize> {
        self.band = band;
        self.routes.bands.range(band)
    }

    /// The places in the schedule of some own blocks and of the ghosts in their turns.
    pub fn tasks(&self, blocks: Range<usize>) -> Range<usize> {
        let by_turn = &self.routes.schedule.by_turn;
        by_turn.start(blocks.start)..by_turn.start(blocks.end)
    }

    /// The block at a place in the schedule, and the place below which all must be done before it.
    pub fn task(&self, place: usize) -> (usize, usize) {
        let block = self.routes.schedule.tasks[place];
        (block, self.tasks(0..self.routes.fresh_blocks(block)).end)
    }

    /// Where a block of the current band has its exports in [`Shares`].
    pub fn places(&self, block: usize) -> Range<usize> {
        let (exports, first) =
            (self.routes.block_exports.range(block), self.routes.band_exports.start(self.band));
        exports.start - first..exports.end - first
    }

    pub fn send_to_earlier_bands(&self, width: usize) -> Result<()> {
        self.send(Direction::Earlier, width, &self.published)
    }

    /// With `fresh` false, every block gets the published shares.
    pub fn send_to_later_bands(&self, width: usize, fresh: bool) -> Result<()> {
        self.send(Direction::Later, width, if fresh { &self.fresh } else { &self.published })
    }

    fn send(&self, direction: Direction, width: usize, newest: &Shares) -> Result<()> {
        self.packets.iter().try_for_each(|packets| {
            let shares = [&self.published, newest];
            with_share!(self.is_single, S => packets.send::<S>(self.band, direction, width, shares))
        })
    }

    /// Starts reading the shares that `block` needs. `cursors` is the caller's scratch space.
    pub fn inbox<'a, const WIDTH: usize>(
        &'a self,
        block: usize,
        fresh: bool,
        cursors: &'a mut Vec<u64>,
    ) -> Result<Inbox<'a, WIDTH>> {
        let bytes = WIDTH * with_share!(self.is_single, S => size_of::<S>());
        self.packets
            .iter()
            .try_for_each(|packets| packets.open(block, self.band, bytes, cursors))?;
        Ok(Inbox {
            exchange: self,
            fresh_exports: if fresh { self.routes.reader(block).1 } else { 0 },
            cursors,
        })
    }
}

/// The shares on their way to one block.
pub struct Inbox<'a, const WIDTH: usize> {
    exchange: &'a Exchange,
    fresh_exports: usize,
    cursors: &'a mut [u64],
}

impl<const WIDTH: usize> Inbox<'_, WIDTH> {
    /// Writes the share of each export in the halo of `tile`, which must be the block's next.
    pub fn receive<T: Real>(&mut self, tile: Tile, mut window: &mut [[T; WIDTH]]) -> Result<()> {
        let Exchange { routes, band, is_single, packets, published, fresh } = self.exchange;
        let mut runs = routes.runs(tile, self.fresh_exports).peekable();
        while let Some(run) = runs.next() {
            let mut take =
                |count: usize| window.split_off_mut(..count).expect("a halo fits in a window");
            match packets {
                Some(packets) if run.band != *band => {
                    let more = std::iter::from_fn(|| runs.next_if(|next| next.band == run.band));
                    let count = more.fold(run.lows.len(), |count, next| count + next.lows.len());
                    let values = take(count).as_flattened_mut();
                    packets.receive(&mut self.cursors[run.band], *is_single, values)?;
                }
                _ => {
                    let shares = if run.is_fresh { fresh } else { published };
                    with_share!(*is_single, S => {
                        gather(shares.all::<S>().as_chunks().0, &run, take(run.lows.len()))
                    })
                }
            }
        }
        Ok(())
    }
}

fn gather<S: Share, T: Real, const WIDTH: usize>(
    shares: &[[S; WIDTH]],
    run: &Run,
    values: &mut [[T; WIDTH]],
) {
    let mut ahead = run.places().skip(LOOK_AHEAD);
    for (values, place) in values.iter_mut().zip(run.places()) {
        if const { WIDTH > 1 } {
            ahead.next().inspect(|&later| prefetch(shares, later));
        }
        for (value, share) in values.iter_mut().zip(&shares[place]) {
            *value = T::rounded(share.get().into());
        }
    }
}
