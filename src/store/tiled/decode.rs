//! From the tiled layout back to sorted links.

use super::{Part, Tiled};
use crate::disk::{Sorter, Workspace};
use crate::error::Result;
use crate::page::Link;
use crate::store::{PageOrder, SortedLinks};

impl Tiled {
    pub fn sorted_links(&self, work: &Workspace) -> Result<SortedLinks> {
        let (records, work) =
            (&self.records, &work.less(self.records.buffer_bytes() + self.records.index_bytes()));
        let (mut head_buffer, mut buffer) = (records.head_buffer()?, records.tile_buffer()?);
        let position = |block: usize, row: u16| {
            let position = self.blocks.range(block).nth(row.into());
            position.map(|position| position as u32).ok_or_else(|| records.malformed(block))
        };

        // Outer links name their sources by export number, which only the sources' heads explain.
        let phase = work.progress.phase("Reading tiles", self.blocks.count() as u64);
        let mut by_export = Sorter::new(&work.share(3, 4))?;
        for block in 0..self.blocks.count() {
            for part in records.outer_tiles(block) {
                let tile = records.tile(block, part, &mut buffer)?;
                tile.links().try_for_each(|(row, column)| {
                    let export = tile
                        .halo
                        .get(usize::from(column))
                        .ok_or_else(|| records.malformed(block))?;
                    by_export.push(Link::new(*export, position(block, row)?))
                })?;
            }
            phase.advance(1);
        }
        drop(phase);
        let mut by_export = by_export.finish(&work.share(2, 5))?;

        let phase = work.progress.phase("Reading blocks", self.blocks.count() as u64);
        let (mut links, mut outer) = (Sorter::new(&work.share(1, 2))?, by_export.next()?);
        for (block, exports) in self.exports.ranges().enumerate() {
            let head = records.head(block, &mut head_buffer)?;
            while let Some(link) = outer.filter(|link| exports.contains(&(link.source() as usize)))
            {
                let row = head.export_rows[link.source() as usize - exports.start];
                links.push(Link::new(position(block, row)?, link.target()))?;
                outer = by_export.next()?;
            }
            for (row, count) in head.self_links() {
                let page = position(block, row as u16)?;
                (0..count).try_for_each(|_| links.push(Link::new(page, page)))?;
            }
            for part in [Part::Core, Part::Tail] {
                let mut inner = records.tile(block, part, &mut buffer)?.links();
                inner.try_for_each(|(row, column)| {
                    links.push(Link::new(position(block, column)?, position(block, row)?))
                })?;
            }
            phase.advance(1);
        }
        drop((by_export, phase));
        let by_position = SortedLinks::from_sorter(self.blocks.total(), links, work)?;
        match self.order {
            PageOrder::Kept { .. } => Ok(by_position),
            PageOrder::Classes { .. } => {
                let pages = self.order.pages(&by_position.beside(work))?;
                by_position.renumber(&pages, work)
            }
        }
    }
}
