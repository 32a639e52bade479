//! Consecutive ranges: of pages in blocks or parts, of bytes in a file, of anything numbered.

use std::ops::Range;
use std::sync::Arc;

/// A cut of `0..len` into consecutive ranges. Clones share the data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Blocks(Arc<[usize]>);

impl Blocks {
    pub fn of_lengths(lengths: impl IntoIterator<Item = usize>) -> Self {
        let ends = lengths.into_iter().scan(0, |end, len| {
            *end += len;
            Some(*end)
        });
        Self(std::iter::once(0).chain(ends).collect())
    }

    /// Blocks of `size` items, but for a shorter last one.
    pub fn of_size(total: usize, size: usize) -> Self {
        Self::of_lengths((0..total).step_by(size).map(|first| size.min(total - first)))
    }

    pub fn count(&self) -> usize {
        self.0.len() - 1
    }

    /// The number of items in all.
    pub fn total(&self) -> usize {
        self.0[self.count()]
    }

    /// Where a block starts; for one past the last block, the total.
    #[inline]
    pub fn start(&self, block: usize) -> usize {
        self.0[block]
    }

    #[inline]
    pub fn range(&self, block: usize) -> Range<usize> {
        self.0[block]..self.0[block + 1]
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.0.windows(2).map(|ends| ends[0]..ends[1])
    }

    pub fn lengths(&self) -> Vec<u64> {
        self.ranges().map(|range| range.len() as u64).collect()
    }

    pub fn longest(&self) -> usize {
        self.ranges().map(|range| range.len()).max().unwrap_or(0)
    }

    /// The block that holds `index`.
    #[inline]
    pub fn find(&self, index: usize) -> usize {
        self.0.partition_point(|&start| start <= index) - 1
    }
}
