//! How shares get from the block that exports them to the blocks that read them.
//!
//! The blocks are cut into *bands* whose exports fit in memory; mostly there is just one. Shares
//! from the band being visited are read in place, and shares from other bands come as
//! [packets](super::packets).

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::packets::{Direction, Packets};
use crate::counters::Counters;
use crate::disk::{Blocks, Workspace};
use crate::error::Result;
use crate::machine::{Buffer, simd::prefetch};
use crate::store::tiled::Tiled;

/// How many halo entries ahead to ask for a share's cache line.
const LOOK_AHEAD: usize = 48;

/// Who reads which shares.
pub struct Routes {
    /// Each band's blocks.
    pub bands: Blocks,
    /// Each band's exports.
    pub band_exports: Blocks,
    block_exports: Blocks,
    lag: usize,
}

impl Routes {
    /// The exports below this have their new shares by the time that `block` is visited.
    pub fn fresh_exports(&self, block: usize) -> usize {
        self.block_exports.start(self.fresh_blocks(block))
    }

    fn fresh_blocks(&self, block: usize) -> usize {
        (block + 1).saturating_sub(self.lag)
    }

    /// Cuts an ascending halo into the runs that come from one band.
    pub fn runs<'a>(&'a self, mut halo: &'a [u32]) -> impl Iterator<Item = (usize, &'a [u32])> {
        std::iter::from_fn(move || {
            let band = self.band_exports.find(*halo.first()? as usize);
            let end = self.band_exports.start(band + 1);
            Some((band, halo.split_off(..halo.partition_point(|&export| (export as usize) < end))?))
        })
    }
}

/// One value for each export of a band. Atomic only so that threads may write their own parts
/// while others read the rest; waiting for a task orders the accesses.
pub struct Shares(Buffer<AtomicU64>);

impl Shares {
    #[inline(always)]
    pub fn get(&self, index: usize) -> f64 {
        f64::from_bits(self.0[index].load(Relaxed))
    }

    #[inline(always)]
    pub fn set(&self, index: usize, share: f64) {
        self.0[index].store(share.to_bits(), Relaxed);
    }

    fn gather(&self, exports: &[u32], first: usize, values: &mut [f64]) {
        let shares = &self.0[..];
        for (index, (value, &export)) in values.iter_mut().zip(exports).enumerate() {
            exports
                .get(index + LOOK_AHEAD)
                .inspect(|&&later| prefetch(shares, later as usize - first));
            *value = f64::from_bits(shares[export as usize - first].load(Relaxed));
        }
    }
}

pub struct Exchange {
    routes: Routes,
    band: usize,
    pub published: Shares,
    pub fresh: Shares,
    packets: Option<Packets>,
}

impl Exchange {
    pub fn new(
        layout: &Tiled,
        lag: usize,
        most_exports: usize,
        counters: &Counters,
        work: &Workspace,
    ) -> Result<Self> {
        let (mut lengths, mut first) = (vec![0], 0);
        // A request to a band keeps its top bit for itself.
        let most_exports = most_exports.min(1 << 31).max(layout.exports.longest());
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
        let routes = Routes { bands, band_exports, block_exports: layout.exports.clone(), lag };
        let packets = (routes.bands.count() > 1)
            .then(|| Packets::new(layout, &routes, counters, work))
            .transpose()?;
        let shares = || Buffer::zeroed(routes.band_exports.longest()).map(Shares);
        Ok(Self { band: 0, published: shares()?, fresh: shares()?, packets, routes })
    }

    pub fn bands(&self) -> usize {
        self.routes.bands.count()
    }

    /// Makes `band` the one whose shares are in memory, and returns its blocks.
    pub fn enter(&mut self, band: usize) -> Range<usize> {
        self.band = band;
        self.routes.bands.range(band)
    }

    /// The blocks below this must be done before `block` is visited.
    pub fn fresh_blocks(&self, block: usize) -> usize {
        self.routes.fresh_blocks(block)
    }

    /// Where a block of the current band has its exports in [`Shares`].
    pub fn slots(&self, block: usize) -> Range<usize> {
        let (exports, first) =
            (self.routes.block_exports.range(block), self.routes.band_exports.start(self.band));
        exports.start - first..exports.end - first
    }

    pub fn send_to_earlier_bands(&self) -> Result<()> {
        self.send(Direction::Earlier, &self.published)
    }

    /// With `fresh` false, every block gets the published shares.
    pub fn send_to_later_bands(&self, fresh: bool) -> Result<()> {
        self.send(Direction::Later, if fresh { &self.fresh } else { &self.published })
    }

    fn send(&self, direction: Direction, newest: &Shares) -> Result<()> {
        self.packets
            .iter()
            .try_for_each(|packets| packets.send(self.band, direction, [&self.published, newest]))
    }

    /// Starts reading the shares that `block` needs. `cursors` is the caller's scratch space.
    pub fn inbox<'a>(
        &'a self,
        block: usize,
        fresh: bool,
        cursors: &'a mut Vec<u64>,
    ) -> Result<Inbox<'a>> {
        self.packets.iter().try_for_each(|packets| packets.open(block, self.band, cursors))?;
        Ok(Inbox {
            exchange: self,
            fresh_exports: if fresh { self.routes.fresh_exports(block) } else { 0 },
            cursors,
        })
    }
}

/// The shares on their way to one block.
pub struct Inbox<'a> {
    exchange: &'a Exchange,
    fresh_exports: usize,
    cursors: &'a mut [u64],
}

impl Inbox<'_> {
    /// Writes the share of each export in `halo`, which must be that of the block's next tile.
    pub fn receive(&mut self, halo: &[u32], mut window: &mut [f64]) -> Result<()> {
        let Exchange { routes, packets, published, fresh, .. } = self.exchange;
        for (band, exports) in routes.runs(halo) {
            let values = window.split_off_mut(..exports.len()).expect("a halo fits in a window");
            match packets {
                Some(packets) if band != self.exchange.band => {
                    packets.receive(&mut self.cursors[band], values)?
                }
                _ => {
                    let first = routes.band_exports.start(band);
                    let split =
                        exports.partition_point(|&export| (export as usize) < self.fresh_exports);
                    fresh.gather(&exports[..split], first, &mut values[..split]);
                    published.gather(&exports[split..], first, &mut values[split..]);
                }
            }
        }
        Ok(())
    }
}
