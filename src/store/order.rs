//! The position that a layout gives each page.
//!
//! Most layouts either move pages only within their blocks, or deal them into classes, which follow
//! one another and keep page order inside. So a vector changes order a block at a time, or as one
//! stream for each class, with no table in memory. Only an order that lists every position needs one.

use crate::blocks::Blocks;
use crate::disk::{BucketWriter, Reader, Sequence, Spool, Workspace, gather};
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone)]
pub enum PageOrder {
    WithinBlocks { slots: Sequence<u16>, blocks: Blocks },
    Classes { class_of: Sequence<u8>, positions: Blocks },
    Parts { part_of: Sequence<u16>, positions: Blocks },
    Listed { position_of: Sequence<u32> },
}

impl PageOrder {
    /// The position of each page.
    pub fn positions(&self, work: &Workspace) -> Result<Sequence<u32>> {
        let mut positions = Spool::new(work)?;
        let count_from = |first: usize, items: &mut [u32]| {
            items.iter_mut().zip(first..).for_each(|(item, position)| *item = position as u32);
            Ok(())
        };
        self.scan_by_page(work, count_from, |batch| positions.extend(batch))?;
        positions.finish()
    }

    /// Finds single pages' positions, at less cost than that of all.
    pub fn locator(&self, work: &Workspace) -> Result<Locator> {
        let starts =
            |positions: &Blocks| positions.ranges().map(|range| range.start as u64).collect();
        let table = match self {
            Self::WithinBlocks { slots, blocks } => {
                Table::Slots(slots.reader(work)?, blocks.clone())
            }
            Self::Classes { class_of, positions } => {
                Table::Classes(class_of.reader(work)?, starts(positions))
            }
            Self::Parts { part_of, positions } => {
                Table::Parts(part_of.reader(work)?, starts(positions))
            }
            Self::Listed { position_of } => Table::Positions(position_of.reader(work)?),
        };
        Ok(Locator { table, next_page: 0 })
    }

    /// The page at each position.
    pub fn pages(&self, work: &Workspace) -> Result<Sequence<u32>> {
        let mut pages = Spool::new(work)?;
        (0..self.len() as u32).try_for_each(|page| pages.push(page))?;
        self.arrange(pages.finish()?, work)
    }

    /// Puts values that are in page order into position order.
    pub fn arrange<T: bytemuck::Pod>(
        &self,
        by_page: Sequence<T>,
        work: &Workspace,
    ) -> Result<Sequence<T>> {
        match self {
            Self::Classes { class_of, positions } => deal(class_of, positions, &by_page, work),
            Self::Parts { part_of, positions } => deal(part_of, positions, &by_page, work),
            Self::Listed { position_of } => {
                let place = |entry: &mut T, value| *entry = value;
                by_page.scattered(position_of, self.len(), place, &work.share(1, 2))
            }
            Self::WithinBlocks { slots, blocks } => {
                let (mut by_page, mut by_position) = (by_page.reader(work)?, Spool::new(work)?);
                for_each_block(slots, blocks, work, |_, slots, values| {
                    for &slot in slots {
                        values[usize::from(slot)] = by_page.take()?;
                    }
                    by_position.extend(values)
                })?;
                by_position.finish()
            }
        }
    }

    /// Hands `visit` the values in page order. `read` fetches them from a position on. This takes only a
    /// few buffers, unless the order [needs a table](Self::needs_a_table).
    pub fn scan_by_page<T: bytemuck::Pod>(
        &self,
        work: &Workspace,
        read: impl Fn(usize, &mut [T]) -> Result<()>,
        mut visit: impl FnMut(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Classes { class_of, positions } => {
                collate(class_of, positions, work, &read, &mut visit)
            }
            Self::Parts { part_of, positions } => {
                collate(part_of, positions, work, &read, &mut visit)
            }
            Self::Listed { position_of } => {
                gather(self.len(), &read, position_of, work, &mut visit)
            }
            Self::WithinBlocks { slots, blocks } => {
                let mut by_page = Vec::new();
                for_each_block(slots, blocks, work, |first, slots, values| {
                    read(first, values)?;
                    by_page.clear();
                    by_page.extend(slots.iter().map(|&slot| values[usize::from(slot)]));
                    visit(&mut by_page)
                })
            }
        }
    }

    /// Whether a scan by page takes all of its budget.
    pub fn needs_a_table(&self) -> bool {
        matches!(self, Self::Listed { .. })
    }

    /// Whether this is an order for so many pages.
    pub(super) fn covers(&self, pages: usize, work: &Workspace) -> Result<bool> {
        let mut covers = self.len() == pages;
        match self {
            Self::WithinBlocks { slots, .. } => covers &= slots.len() == pages as u64,
            Self::Classes { class_of, positions } => {
                covers &= class_of.len() == pages as u64 && positions.count() <= 256
            }
            Self::Parts { part_of, .. } => covers &= part_of.len() == pages as u64,
            Self::Listed { position_of } => position_of.scan_in_place(work, |positions| {
                covers &= (positions.iter().copied().fold(0, u32::max) as usize) < pages;
                Ok(())
            })?,
        }
        Ok(covers)
    }

    fn len(&self) -> usize {
        match self {
            Self::WithinBlocks { blocks: ranges, .. }
            | Self::Classes { positions: ranges, .. }
            | Self::Parts { positions: ranges, .. } => ranges.total(),
            Self::Listed { position_of } => position_of.len() as usize,
        }
    }
}

pub struct Locator {
    table: Table,
    next_page: u64,
}

/// With the position of each class's next page.
enum Table {
    Slots(Reader<u16>, Blocks),
    Classes(Reader<u8>, Vec<u64>),
    Parts(Reader<u16>, Vec<u64>),
    Positions(Reader<u32>),
}

impl Locator {
    /// `page` must come after the last one asked for.
    pub fn position_of(&mut self, page: u64) -> Result<u64> {
        let skipped = page - std::mem::replace(&mut self.next_page, page + 1);
        match &mut self.table {
            Table::Slots(slots, blocks) => {
                slots.take_pieces(skipped, |_| Ok(()))?;
                let mut block = blocks.range(blocks.find(page as usize));
                block
                    .nth(slots.take()?.into())
                    .map(|position| position as u64)
                    .ok_or_else(miscounted)
            }
            Table::Classes(classes, next) => count_off(classes, next, skipped + 1),
            Table::Parts(parts, next) => count_off(parts, next, skipped + 1),
            Table::Positions(positions) => {
                positions.take_pieces(skipped, |_| Ok(()))?;
                positions.take().map(u64::from)
            }
        }
    }
}

/// Gives so many pages the `next` positions of their classes, and returns the last one's.
fn count_off<C: bytemuck::Pod + Into<usize>>(
    classes: &mut Reader<C>,
    next: &mut [u64],
    pages: u64,
) -> Result<u64> {
    let mut last = 0;
    classes.take_pieces(pages, |classes| {
        for &class in classes {
            let position = next.get_mut(class.into()).ok_or_else(miscounted)?;
            last = std::mem::replace(position, *position + 1);
        }
        Ok(())
    })?;
    Ok(last)
}

/// Deals values into their classes.
fn deal<C: bytemuck::Pod + Into<usize>, T: bytemuck::Pod>(
    class_of: &Sequence<C>,
    positions: &Blocks,
    by_page: &Sequence<T>,
    work: &Workspace,
) -> Result<Sequence<T>> {
    let mut classes = class_of.reader(work)?;
    let mut writer = BucketWriter::new(positions.count(), &work.share(1, 4))?;
    by_page.scan(work, |batch| {
        batch.iter().try_for_each(|value| {
            let class = Some(classes.take()?.into()).filter(|&class| class < positions.count());
            writer.push(class.ok_or_else(miscounted)?, *value)
        })
    })?;
    let (buckets, mut by_position) = (writer.finish()?, Spool::new(work)?);
    for (class, range) in positions.ranges().enumerate() {
        if buckets.len(class) != range.len() as u64 {
            return Err(miscounted());
        }
        buckets.scan(class, |batch| by_position.extend(batch))?;
    }
    by_position.finish()
}

/// Undoes [`deal`]: each batch of pages takes one run from each class.
fn collate<C: bytemuck::Pod + Into<usize>, T: bytemuck::Pod>(
    class_of: &Sequence<C>,
    positions: &Blocks,
    work: &Workspace,
    read: &dyn Fn(usize, &mut [T]) -> Result<()>,
    visit: &mut dyn FnMut(&mut [T]) -> Result<()>,
) -> Result<()> {
    let batch_len = work.budget.stream_bytes() / size_of::<T>();
    let mut values = vec![T::zeroed(); batch_len.min(positions.total())];
    let (mut unread, mut runs): (Vec<_>, _) = (positions.ranges().collect(), values.clone());
    let mut reader = class_of.reader_of(batch_len)?;
    while let Some(batch) = reader.batch()? {
        for classes in batch.chunks(batch_len) {
            let (mut cursors, mut filled) = (vec![0; unread.len()], 0);
            for &class in classes {
                *cursors.get_mut(class.into()).ok_or_else(miscounted)? += 1;
            }
            for (cursor, range) in
                cursors.iter_mut().zip(&mut unread).filter(|(count, _)| **count > 0)
            {
                let count = std::mem::replace(cursor, filled);
                if range.len() < count {
                    return Err(miscounted());
                }
                read(range.start, &mut runs[filled..filled + count])?;
                (range.start, filled) = (range.start + count, filled + count);
            }
            for (value, &class) in values.iter_mut().zip(classes) {
                *value = runs[cursors[class.into()]];
                cursors[class.into()] += 1;
            }
            visit(&mut values[..classes.len()])?;
        }
    }
    Ok(())
}

/// Calls `visit` with each block's first position, its pages' slots, and room for its values.
fn for_each_block<T: bytemuck::Pod>(
    slots: &Sequence<u16>,
    blocks: &Blocks,
    work: &Workspace,
    mut visit: impl FnMut(usize, &[u16], &mut [T]) -> Result<()>,
) -> Result<()> {
    let (mut reader, mut slots, mut values) =
        (slots.reader(work)?, vec![0; blocks.longest()], vec![T::zeroed(); blocks.longest()]);
    blocks.ranges().try_for_each(|range| {
        let slots = &mut slots[..range.len()];
        reader.take_into(slots)?;
        if slots.iter().copied().max().is_some_and(|slot| usize::from(slot) >= range.len()) {
            return Err(miscounted());
        }
        visit(range.start, slots, &mut values[..range.len()])
    })
}

fn miscounted() -> Error {
    Error::new(ErrorKind::Store, "the store is damaged: its page order does not match its manifest")
}
