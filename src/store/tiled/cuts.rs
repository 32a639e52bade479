//! Cutting pages into blocks where the fewest links cross, in one pass over the links.

use super::Shape;
use crate::blocks::Blocks;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::simd::vectorized;
use crate::store::SortedLinks;

/// How many links are short enough to fit well inside a block.
pub fn short_links(links: &SortedLinks, shape: Shape, work: &Workspace) -> Result<u64> {
    let (reach, mut short) = (shape.block_pages as u32 / 2, 0);
    links.scan_in_place("Measuring locality", work, |batch| {
        short += vectorized(
            #[inline(always)]
            || batch.iter().filter(|link| link.source().abs_diff(link.target()) <= reach).count(),
        );
        Ok(())
    })?;
    Ok(short as u64)
}

/// Cuts the first so many `pages`, among which are all sources.
pub fn find(links: &SortedLinks, pages: usize, shape: Shape, work: &Workspace) -> Result<Blocks> {
    let reach = shape.block_pages.min(pages);
    let mut cutter = Cutter {
        shape,
        pages,
        start: 0,
        crossing_change: vec![0; 3 * reach + 2],
        load: vec![0; 2 * reach],
        lengths: Vec::new(),
    };
    links.scan_in_place("Cutting blocks", work, |batch| {
        for run in batch.chunk_by(|a, b| a.source() == b.source()) {
            let source = run[0].source() as usize;
            // No later link is near enough to cross a cut within reach of the block's start.
            while source >= cutter.start + 2 * reach {
                cutter.cut();
            }
            let (start, mut forward, mut backward) = (cutter.start, 0, 0);
            for target in run.iter().map(|link| link.target() as usize) {
                let span = source.abs_diff(target);
                if span < reach && (start..pages).contains(&target) && span > 0 {
                    cutter.crossing_change[target - start + 1] +=
                        if target < source { 1 } else { -1 };
                    *(if target < source { &mut backward } else { &mut forward }) += 1;
                }
            }
            cutter.crossing_change[source - start + 1] += forward - backward;
            cutter.load[source - start] += (forward + backward) as u64;
        }
        Ok(())
    })?;
    while cutter.start < pages {
        cutter.cut();
    }
    Ok(Blocks::of_lengths(cutter.lengths))
}

/// Both arrays are indexed from `start`, the first page of the next block.
struct Cutter {
    shape: Shape,
    pages: usize,
    start: usize,
    /// How many more links cross a cut before this page than one before the previous page.
    crossing_change: Vec<i64>,
    /// Each page's out-links that could be inner.
    load: Vec<u64>,
    lengths: Vec<usize>,
}

impl Cutter {
    fn cut(&mut self) {
        let (left, mut load) = (self.pages - self.start, 0);
        let fits = |page_load: &&u64| {
            load += **page_load;
            load <= self.shape.inner_links as u64
        };
        let longest =
            self.load[..self.shape.block_pages.min(left)].iter().take_while(fits).count().max(1);
        let (mut best, mut crossing) = ((i64::MAX, longest), 0);
        for len in (1..=longest).take_while(|_| longest < left) {
            crossing += self.crossing_change[len];
            if len * 3 > longest && crossing <= best.0 {
                best = (crossing, len);
            }
        }
        let len = best.1;
        shift(&mut self.crossing_change, len);
        shift(&mut self.load, len);
        self.start += len;
        self.lengths.push(len);
    }
}

fn shift<T: Copy + Default>(items: &mut [T], by: usize) {
    let kept = items.len() - by;
    items.copy_within(by.., 0);
    items[kept..].fill(T::default());
}
