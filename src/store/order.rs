//! The position that a layout gives each page.
//!
//! A layout either keeps page order or deals the pages into classes, which follow one another and
//! keep page order inside. So a vector changes order by reading or writing one stream per class,
//! with no table in memory.

use crate::disk::{Blocks, BucketWriter, Sequence, Spool, Workspace};
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone)]
pub enum PageOrder {
    Kept { pages: usize },
    Classes { class_of: Sequence<u8>, positions: Blocks },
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
        let Self::Classes { class_of, positions } = self else { return Ok(by_page) };
        let (mut classes, mut writer) =
            (class_of.reader(work)?, BucketWriter::new(256, &work.share(1, 4))?);
        by_page.scan(work, |batch| {
            batch.iter().try_for_each(|value| writer.push(classes.take()?.into(), *value))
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

    /// Hands `visit` the values in page order. `read` fetches them from a position on.
    pub fn scan_by_page<T: bytemuck::Pod>(
        &self,
        work: &Workspace,
        read: impl Fn(usize, &mut [T]) -> Result<()>,
        mut visit: impl FnMut(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        let batch_len = work.budget.stream_bytes() / size_of::<T>();
        let mut values = vec![T::zeroed(); batch_len.min(self.len())];
        let Self::Classes { class_of, positions } = self else {
            return Blocks::even(self.len(), batch_len).ranges().try_for_each(|range| {
                read(range.start, &mut values[..range.len()])?;
                visit(&mut values[..range.len()])
            });
        };
        // Each batch of pages takes one run from each class.
        let (mut unread, mut runs): (Vec<_>, _) = (positions.ranges().collect(), values.clone());
        let mut reader = class_of.reader_of(batch_len)?;
        while let Some(batch) = reader.batch()? {
            for classes in batch.chunks(batch_len) {
                let (mut cursors, mut filled) = ([0; 256], 0);
                classes.iter().for_each(|&class| cursors[usize::from(class)] += 1);
                for (class, cursor) in
                    cursors.iter_mut().enumerate().filter(|(_, count)| **count > 0)
                {
                    let count = std::mem::replace(cursor, filled);
                    let range = unread
                        .get_mut(class)
                        .filter(|range| range.len() >= count)
                        .ok_or_else(miscounted)?;
                    read(range.start, &mut runs[filled..filled + count])?;
                    (range.start, filled) = (range.start + count, filled + count);
                }
                for (value, &class) in values.iter_mut().zip(classes) {
                    *value = runs[cursors[usize::from(class)]];
                    cursors[usize::from(class)] += 1;
                }
                visit(&mut values[..classes.len()])?;
            }
        }
        Ok(())
    }

    fn len(&self) -> usize {
        match self {
            Self::Kept { pages } => *pages,
            Self::Classes { positions, .. } => positions.total(),
        }
    }
}

fn miscounted() -> Error {
    Error::new(ErrorKind::Store, "the store is damaged: its page order does not match its manifest")
}
