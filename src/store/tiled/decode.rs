//! From the tiled layout back to sorted links.

use super::{Part, Tile, Tiled, TiledEntry};
use crate::degree::Degree;
use crate::disk::{Sequence, Sorter, Spool, Workspace};
use crate::error::Result;
use crate::page::Link;
use crate::store::{SortedLinks, Spread, Store};

/// The links in the parts that this process holds in `spread`.
pub fn decode(
    store: &Store,
    entry: &TiledEntry,
    spread: &Spread,
    work: &Workspace,
) -> Result<SortedLinks> {
    let own = spread.own_parts(entry.parts.len());
    // A ghost's number is then its position in another part, so pages can only come last.
    let goes_by_position = entry.has_classes() && entry.parts.len() > 1;
    let (mut pages, mut all) = (Spool::new(work)?, Spool::new(work)?);
    let mut decode_parts = || {
        for part in own.clone() {
            let (layout, mut numbers) = (Tiled::open(store, part, work)?, Spool::new(work)?);
            let range = layout.ranges.range(part);
            layout.order.pages(work)?.scan(work, |own| {
                own.iter_mut().for_each(|page| *page += range.start as u32);
                if goes_by_position { &mut pages } else { &mut numbers }.extend(own)
            })?;
            range
                .filter(|_| goes_by_position)
                .try_for_each(|position| numbers.push(position as u32))?;
            layout.ghost_numbers.scan_in_place(work, |ghosts| numbers.extend(ghosts))?;
            let links = layout.sorted_links(&numbers.finish()?, work)?.links;
            if own.len() == 1 {
                return Ok(Some(links));
            }
            links.scan_in_place(work, |links| all.extend(links))?;
        }
        Ok(None)
    };
    let links = spread.cluster.agree(decode_parts())?.map_or_else(|| all.finish(), Ok)?;
    let links = SortedLinks { pages: spread.pages(), links, weights: None };
    if goes_by_position { spread.renumber(links, &pages.finish()?, work) } else { Ok(links) }
}

impl Tiled {
    /// `pages` has a number for each position, and then for each ghost.
    fn sorted_links(&self, pages: &Sequence<u32>, work: &Workspace) -> Result<SortedLinks> {
        let records = &self.records;
        let work = &work.less(3 * records.buffer_bytes() + records.index_bytes());
        // If the pages fit in memory, positions become pages at once, which saves a sort.
        let at_hand = (4 * pages.len() as usize <= work.budget.bytes() / 4)
            .then(|| pages.load())
            .transpose()?;
        let page =
            |position: u32| at_hand.as_ref().map_or(position, |pages| pages[position as usize]);
        let (whole, work) =
            (work, &work.less(at_hand.as_ref().map_or(0, |pages| size_of_val(&pages[..]))));
        // Outer links name their sources by export number, which only the sources' heads explain.
        let mut by_export = self.outer_links(work)?.finish(&work.share(2, 5))?;

        let (mut head_buffer, mut buffer) = (records.head_buffer()?, records.tile_buffer()?);
        let phase = work.progress.phase("Reading blocks", self.blocks.count() as u64);
        let (mut links, mut outer) = (Sorter::new(&work.share(1, 2))?, by_export.next()?);
        let mut add = |source: u32, target: u32| links.push(Link::new(page(source), page(target)));
        let mut degrees = vec![Degree::new(0, false); self.linking.longest()];
        for (block, exports) in self.exports.ranges().enumerate() {
            let (head, first) =
                (records.head(block, &mut head_buffer)?, self.blocks.start(block) as u32);
            while let Some(link) = outer.filter(|link| exports.contains(&(link.source() as usize)))
            {
                let slot = head.export_slots[link.source() as usize - exports.start];
                add(first + u32::from(slot), link.target())?;
                outer = by_export.next()?;
            }
            let degrees = head.degrees(&mut degrees);
            for (_, position) in
                degrees.iter().zip(first..).filter(|(degree, _)| degree.has_self_link())
            {
                add(position, position)?;
            }
            let mut sums =
                SharedSums { first_column: degrees.len(), ends: vec![0], members: Vec::new() };
            for (part, first_slot) in [(Part::Core, 0), (Part::Tail, degrees.len() as u32)] {
                let tile = records.tile(block, part, &mut buffer)?;
                if !sums.read(tile) {
                    return Err(records.malformed(block));
                }
                for ((_, mut columns), target) in
                    tile.rows().filter(|(is_sum, _)| !is_sum).zip(first + first_slot..)
                {
                    let mut push = |slot: u16| add(first + u32::from(slot), target);
                    columns.try_for_each(|column| sums.expand(column, &mut push))?;
                }
            }
            phase.advance(1);
        }
        drop((by_export, phase));
        let has_pages = at_hand.map(drop).is_some();
        let links = SortedLinks::from_sorter(pages.len() as usize, links, whole)?;
        if has_pages { Ok(links) } else { links.renumber(pages, whole) }
    }

    /// The outer links, from export numbers to positions, which the ghosts' follow.
    fn outer_links(&self, work: &Workspace) -> Result<Sorter<Link>> {
        let phase = work.progress.phase("Reading tiles", self.ghost_blocks().end as u64);
        let (mut links, mut buffer) =
            (Sorter::new(&work.share(3, 4))?, self.records.tile_buffer()?);
        let own = self.blocks.total();
        let ghosts = self.ghosts.ranges().map(|ghosts| own + ghosts.start..own + ghosts.end);
        for (block, positions) in self.blocks.ranges().chain(ghosts).enumerate() {
            for part in self.records.outer_tiles(block) {
                let tile = self.records.tile(block, part, &mut buffer)?;
                let halo = tile.halo().flat_map(|(base, lows)| {
                    lows.iter().map(move |&low| base as u32 + u32::from(low))
                });
                let halo: Vec<_> = halo.collect();
                for ((_, columns), &slot) in tile.rows().zip(tile.slots) {
                    for column in columns {
                        let ends =
                            halo.get(usize::from(column)).zip(positions.clone().nth(slot.into()));
                        let (&export, target) =
                            ends.ok_or_else(|| self.records.malformed(block))?;
                        links.push(Link::new(export, target as u32))?;
                    }
                }
            }
            phase.advance(1);
        }
        Ok(links)
    }
}

/// The members of a block's shared sums.
struct SharedSums {
    first_column: usize,
    ends: Vec<usize>,
    members: Vec<u16>,
}

impl SharedSums {
    /// Takes in a tile's sums; false if a sum names a later one, or any row one that is not there.
    fn read(&mut self, tile: Tile) -> bool {
        for (_, columns) in tile.rows().filter(|(is_sum, _)| *is_sum) {
            if !columns.clone().all(|column| self.knows(column)) {
                return false;
            }
            self.members.extend(columns);
            self.ends.push(self.members.len());
        }
        tile.rows().all(|(_, mut columns)| columns.all(|column| self.knows(column)))
    }

    fn knows(&self, column: u16) -> bool {
        usize::from(column) + 1 < self.first_column + self.ends.len()
    }

    fn expand(&self, column: u16, visit: &mut impl FnMut(u16) -> Result<()>) -> Result<()> {
        match usize::from(column).checked_sub(self.first_column) {
            None => visit(column),
            Some(sum) => self.members[self.ends[sum]..self.ends[sum + 1]]
                .iter()
                .try_for_each(|&member| self.expand(member, visit)),
        }
    }
}
