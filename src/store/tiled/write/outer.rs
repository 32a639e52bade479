//! Sorting the outer links by their target's block and then their source, and writing them as tiles.

use super::Output;
use crate::budget::MIB;
use crate::disk::{Blocks, Sorted, Sorter, Workspace};
use crate::error::Result;
use crate::machine::threads::pipeline;
use crate::store::tiled::Shape;
use crate::store::tiled::tile_builder::TileBuilder;

/// A [`Slot`] with a full tile.
const SLOT_BYTES: usize = 8 * MIB;

/// Each link is one sort key: `block's first position · 2³² + export · block's pages + row`. The
/// last two terms stay below `block's pages · 2³²`, so blocks do not overlap.
pub struct OuterLinks {
    blocks: Blocks,
    /// The block of the first position in each run of `2^shift`, to start a search from.
    block_near: Vec<u32>,
    shift: u32,
    keys: Sorter<u64>,
}

#[derive(Default)]
struct Slot {
    block: usize,
    halo: Vec<u32>,
    links: Vec<[u16; 2]>,
    builder: TileBuilder,
    record: Vec<u8>,
    depth: u32,
}

impl OuterLinks {
    pub fn new(blocks: &Blocks, work: &Workspace) -> Result<Self> {
        let shift = blocks.total().ilog2().saturating_sub(16);
        let block_near =
            (0..blocks.total()).step_by(1 << shift).map(|position| blocks.find(position) as u32);
        Ok(Self {
            blocks: blocks.clone(),
            block_near: block_near.collect(),
            shift,
            keys: Sorter::new(work)?,
        })
    }

    #[inline]
    pub fn push(&mut self, export: u32, target: usize) -> Result<()> {
        let mut block = self.block_near[target >> self.shift] as usize;
        while self.blocks.start(block + 1) <= target {
            block += 1;
        }
        let range = self.blocks.range(block);
        self.keys.push(
            ((range.start as u64) << 32)
                + u64::from(export) * range.len() as u64
                + (target - range.start) as u64,
        )
    }

    pub fn write(self, shape: Shape, output: &mut Output, work: &Workspace) -> Result<()> {
        let (blocks, mut keys) = (self.blocks, self.keys.finish(&work.share(1, 2))?);
        let phase = work.progress.phase("Building tiles", keys.len());
        let encode = |slot: &mut Slot| {
            slot.builder.load(&slot.links, blocks.range(slot.block).len());
            slot.depth = slot.builder.encode(&slot.halo, |_, len| len > 0, &mut slot.record);
        };
        let drain = |slot: &mut Slot| {
            let entry = &mut output.blocks[slot.block];
            (entry.outer_tiles, entry.depth) = (entry.outer_tiles + 1, entry.depth.max(slot.depth));
            phase.advance(slot.links.len());
            output.append(&slot.record)
        };
        let mut slots: Vec<_> =
            (0..work.share(2, 5).threads_of(SLOT_BYTES)).map(|_| Slot::default()).collect();
        pipeline(&mut slots, |slot| take_tile(&mut keys, &blocks, shape, slot), encode, drain)
    }
}

/// Moves links into `slot` until its block ends or its halo or tile is full; false if none are left.
fn take_tile(
    keys: &mut Sorted<u64>,
    blocks: &Blocks,
    shape: Shape,
    slot: &mut Slot,
) -> Result<bool> {
    let Some(&mut first) = keys.peek()?.first_mut() else { return Ok(false) };
    slot.block = blocks.find((first >> 32) as usize);
    slot.halo.clear();
    slot.links.clear();
    let range = blocks.range(slot.block);
    let (base, rows) = ((range.start as u64) << 32, range.len() as u64);
    let (per_row, mut last_export) = (1.0 / rows as f64, u64::MAX);
    loop {
        let (ready, before) = (keys.peek()?, slot.links.len());
        for key in ready
            .iter()
            .take(shape.tile_links - before)
            .map(|key| key - base)
            .take_while(|key| key >> 32 < rows)
        {
            // Quicker than dividing, and exact: the product is within 2⁻²⁰ of the true quotient,
            // which the half keeps at least 2⁻¹⁷ from any integer.
            let export = ((key as i64 as f64 + 0.5) * per_row) as i64 as u64;
            if export != last_export {
                if slot.halo.len() == shape.block_pages {
                    break;
                }
                slot.halo.push(export as u32);
                last_export = export;
            }
            slot.links.push([(key - export * rows) as u16, (slot.halo.len() - 1) as u16]);
        }
        let count = slot.links.len() - before;
        let may_go_on = count > 0 && count == ready.len();
        keys.consume(count);
        if !may_go_on {
            return Ok(true);
        }
    }
}
