//! Which block reads which shares.
//!
//! The blocks are cut into *bands* whose exports fit in memory; mostly there is just one.

use std::ops::Range;

use super::{Plan, Schedule};
use crate::blocks::Blocks;
use crate::store::tiled::{Tile, Tiled};

pub struct Routes {
    /// Each band's blocks.
    pub bands: Blocks,
    /// Each band's exports.
    pub band_exports: Blocks,
    pub(super) block_exports: Blocks,
    lag: usize,
    pub(super) schedule: Schedule,
}

impl Routes {
    pub fn new(layout: &Tiled, schedule: Schedule, plan: &Plan) -> Self {
        let (mut lengths, mut first) = (vec![0], 0);
        // A request to a band keeps its top bit for itself.
        let most_exports = plan.band_exports.min(1 << 31).max(layout.exports.longest());
        for exports in layout.exports.ranges() {
            if exports.end - first > most_exports {
                lengths.push(0);
                first = exports.start;
            }
            *lengths.last_mut().expect("there is a first band") += 1;
        }
        let bands = Blocks::of_lengths(lengths);
        let exports_of = |blocks: Range<usize>| {
            layout.exports.start(blocks.end) - layout.exports.start(blocks.start)
        };
        let band_exports = Blocks::of_lengths(bands.ranges().map(exports_of));
        Self { bands, band_exports, block_exports: layout.exports.clone(), lag: plan.lag, schedule }
    }

    /// The band in whose turn `block` comes, and the exports below which it reads new shares.
    pub fn reader(&self, block: usize) -> (usize, usize) {
        (
            self.bands.find(self.schedule.turn_of(block)),
            self.block_exports.start(self.fresh_blocks(block)),
        )
    }

    pub(super) fn fresh_blocks(&self, block: usize) -> usize {
        (self.schedule.turn_of(block) + 1).saturating_sub(self.lag)
    }

    /// Cuts a tile's halo into runs that come from one band and are all fresh or all published.
    pub fn runs<'a>(
        &'a self,
        tile: Tile<'a>,
        fresh_exports: usize,
    ) -> impl Iterator<Item = Run<'a>> {
        tile.halo().flat_map(move |(base, mut lows)| {
            std::iter::from_fn(move || {
                let first = base + usize::from(*lows.first()?);
                let (band, is_fresh) = (self.band_exports.find(first), first < fresh_exports);
                let exports = self.band_exports.range(band);
                let end = if is_fresh { exports.end.min(fresh_exports) } else { exports.end };
                let count = if end - base >= 1 << 16 {
                    lows.len()
                } else {
                    lows.partition_point(|&low| base + usize::from(low) < end)
                };
                Some(Run {
                    band,
                    is_fresh,
                    offset: base.wrapping_sub(exports.start),
                    lows: lows.split_off(..count)?,
                })
            })
        })
    }
}

/// Part of a halo.
pub struct Run<'a> {
    pub band: usize,
    pub is_fresh: bool,
    offset: usize,
    pub lows: &'a [u16],
}

impl Run<'_> {
    /// Where the exports are in their band's [shares](super::shares).
    #[inline(always)]
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.lows.iter().map(|&low| self.offset.wrapping_add(low.into()))
    }
}
