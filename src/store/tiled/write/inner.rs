//! Writing each block's head, core and tail from its out-links.

use std::ops::Range;

use super::Output;
use super::outer::OuterLinks;
use crate::budget::MIB;
use crate::disk::{Blocks, Reader, Workspace};
use crate::error::Result;
use crate::machine::threads::pipeline;
use crate::page::Link;
use crate::store::SortedLinks;
use crate::store::links::checked_degree;
use crate::store::tiled::head::Head;
use crate::store::tiled::tile_builder::TileBuilder;

/// A [`Slot`] with the most inner links: 4 bytes each as pairs, 2 by row, and over 2 twice more.
pub const SLOT_BYTES: usize = 14 * MIB;

#[derive(Default)]
pub struct Totals {
    pub inner_links: u64,
    pub dangling: u64,
}

#[derive(Default)]
struct Slot {
    block: usize,
    out_degrees: Vec<u32>,
    export_rows: Vec<u16>,
    outer_degrees: Vec<u32>,
    self_rows: Vec<u16>,
    self_counts: Vec<u32>,
    inner_links: Vec<[u16; 2]>,
    builder: TileBuilder,
    records: [Vec<u8>; 3],
    depth: u32,
}

/// A block's inner links past `most_inner_links` become outer ones.
pub fn write(
    links: SortedLinks,
    blocks: &Blocks,
    most_inner_links: usize,
    workers: usize,
    outer: &mut OuterLinks,
    output: &mut Output,
    work: &Workspace,
) -> Result<Totals> {
    let phase = work.progress.phase("Building blocks", links.links.len());
    let mut splitter =
        Splitter { links: links.links.reader(work)?, outer, most_inner_links, exports: 0 };
    let (mut ranges, mut totals) = (blocks.ranges().enumerate(), Totals::default());
    let fill = |slot: &mut Slot| {
        let Some((block, range)) = ranges.next() else { return Ok(false) };
        slot.block = block;
        splitter.split(range, slot)?;
        phase.advance(slot.out_degrees.iter().map(|&degree| degree as usize).sum());
        Ok(true)
    };
    let drain = |slot: &mut Slot| {
        let entry = &mut output.blocks[slot.block];
        (entry.exports, entry.depth) = (slot.export_rows.len() as u32, slot.depth);
        totals.inner_links += slot.inner_links.len() as u64;
        totals.dangling += slot.out_degrees.iter().filter(|&&degree| degree == 0).count() as u64;
        slot.records.iter().try_for_each(|record| output.append(record))
    };
    pipeline(
        &mut (0..workers).map(|_| Slot::default()).collect::<Vec<_>>(),
        fill,
        Slot::encode,
        drain,
    )?;
    Ok(totals)
}

struct Splitter<'a> {
    links: Reader<Link>,
    outer: &'a mut OuterLinks,
    most_inner_links: usize,
    exports: u32,
}

impl Splitter<'_> {
    /// Sorts the out-links of the pages in `range` into self links, inner links and outer links.
    fn split(&mut self, range: Range<usize>, slot: &mut Slot) -> Result<()> {
        slot.out_degrees.clear();
        slot.out_degrees.resize(range.len(), 0);
        slot.export_rows.clear();
        slot.outer_degrees.clear();
        slot.self_rows.clear();
        slot.self_counts.clear();
        slot.inner_links.clear();
        while let Some(first) =
            self.links.peek()?.first().filter(|link| (link.source() as usize) < range.end)
        {
            let source = first.source();
            let row = (source as usize - range.start) as u16;
            let [all, outer, to_self] =
                self.split_page(source, row, &range, &mut slot.inner_links)?;
            slot.out_degrees[usize::from(row)] = checked_degree(all)?;
            if outer > 0 {
                slot.export_rows.push(row);
                slot.outer_degrees.push(outer as u32);
                self.exports += 1;
            }
            if to_self > 0 {
                slot.self_rows.push(row);
                slot.self_counts.push(to_self as u32);
            }
        }
        Ok(())
    }

    /// Returns how many out-links `source` has: in all, outer, and to itself.
    fn split_page(
        &mut self,
        source: u32,
        row: u16,
        range: &Range<usize>,
        inner: &mut Vec<[u16; 2]>,
    ) -> Result<[u64; 3]> {
        let [mut all, mut outer, mut to_self] = [0; 3];
        loop {
            let (ready, mut count) = (self.links.peek()?, 0);
            for link in ready.iter().take_while(|link| link.source() == source) {
                let target = link.target() as usize;
                if link.target() == source {
                    to_self += 1;
                } else if inner.len() < self.most_inner_links && range.contains(&target) {
                    inner.push([(target - range.start) as u16, row]);
                } else {
                    self.outer.push(self.exports, target)?;
                    outer += 1;
                }
                count += 1;
            }
            let may_go_on = count > 0 && count == ready.len();
            self.links.consume(count);
            all += count as u64;
            if !may_go_on {
                return Ok([all, outer, to_self]);
            }
        }
    }
}

impl Slot {
    fn encode(&mut self) {
        let Self {
            out_degrees, export_rows, outer_degrees, self_rows, self_counts, builder, ..
        } = self;
        let [head, core, tail] = &mut self.records;
        Head { out_degrees, export_rows, outer_degrees, self_rows, self_counts }.encode(head);
        builder.load(&self.inner_links, out_degrees.len());
        let has_core =
            (0..out_degrees.len()).any(|row| out_degrees[row] > 0 && builder.row_len(row) > 0);
        let core_depth = builder.encode(&[], |row, _| has_core && out_degrees[row] > 0, core);
        self.depth =
            core_depth.max(builder.encode(&[], |row, len| len > 0 && out_degrees[row] == 0, tail));
    }
}
