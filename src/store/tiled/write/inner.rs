//! Writing each block's head, core and tail from its out-links.

use std::ops::Range;

use super::Output;
use super::outer::OuterLinks;
use crate::blocks::Blocks;
use crate::degree::Degree;
use crate::disk::{Reader, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::machine::threads::pipeline;
use crate::page::Link;
use crate::store::links::checked_degree;
use crate::store::tiled::build::{InnerBuilder, TileLinks};
use crate::store::tiled::head::Head;
use crate::store::{LinkItem, SortedLinks};

/// The memory of one draft: its builder, and the links as pairs and as records.
pub const fn worker_bytes(most_inner_links: usize, has_factors: bool) -> usize {
    InnerBuilder::bytes(most_inner_links, has_factors)
        + most_inner_links * if has_factors { 24 } else { 7 }
}

pub struct Written {
    pub inner_links: u64,
    /// Each page's slot in its block.
    pub slots: Sequence<u16>,
}

/// One block on its way through a thread. Pages count from the block's first.
#[derive(Default)]
struct Draft {
    block: usize,
    pages: usize,
    /// The pages that have out-links.
    linking: Vec<u16>,
    degrees: Vec<Degree>,
    exports: Vec<u16>,
    outer_degrees: Vec<u16>,
    inner_links: TileLinks,
    builder: InnerBuilder,
    slots: Vec<u16>,
    records: [Vec<u8>; 3],
}

/// A block's inner links past `most_inner_links` become outer ones. So many `drafts` are under way at once.
pub fn write<L: LinkItem>(
    links: SortedLinks,
    blocks: &Blocks,
    most_inner_links: usize,
    outer: &mut OuterLinks<L>,
    output: &mut Output,
    drafts: usize,
    work: &Workspace,
) -> Result<Written> {
    let phase = work.progress.phase("Building blocks", links.links.len());
    let factors = links.weights.as_ref().map(|factors| factors.reader(work)).transpose()?;
    let mut splitter =
        Splitter { links: links.links.reader(work)?, factors, outer, most_inner_links, exports: 0 };
    let (mut ranges, mut slots, mut inner_links) =
        (blocks.ranges().enumerate(), Spool::new(work)?, 0);
    let fill = |draft: &mut Draft| {
        let Some((block, range)) = ranges.next() else { return Ok(false) };
        (draft.block, draft.pages) = (block, range.len());
        phase.advance(splitter.split(range, draft)?);
        Ok(true)
    };
    let drain = |draft: &mut Draft| {
        let entry = &mut output.blocks[draft.block];
        (entry.linking, entry.exports) = (draft.linking.len() as u16, draft.exports.len() as u32);
        entry.depth = draft.builder.depth;
        inner_links += draft.inner_links.len() as u64;
        slots.extend(&draft.slots)?;
        draft.records.iter().try_for_each(|record| output.append(record))
    };
    pipeline(
        &mut (0..drafts).map(|_| Draft::default()).collect::<Vec<_>>(),
        work.threads,
        fill,
        Draft::encode,
        drain,
    )?;
    Ok(Written { inner_links, slots: slots.finish()? })
}

struct Splitter<'a, L> {
    links: Reader<Link>,
    factors: Option<Reader<f64>>,
    outer: &'a mut OuterLinks<L>,
    most_inner_links: usize,
    exports: u32,
}

impl<L: LinkItem> Splitter<'_, L> {
    /// Sorts the out-links of the pages in `range` into inner and outer, and returns their number.
    fn split(&mut self, range: Range<usize>, draft: &mut Draft) -> Result<usize> {
        draft.linking.clear();
        draft.degrees.clear();
        draft.degrees.resize(range.len(), Degree::new(0, false));
        draft.exports.clear();
        draft.outer_degrees.clear();
        draft.inner_links.clear();
        let mut total = 0;
        while let Some(first) =
            self.links.peek()?.first().filter(|link| (link.source() as usize) < range.end)
        {
            let source = first.source();
            total += self.split_page(source, &range, draft)?;
        }
        Ok(total)
    }

    fn split_page(
        &mut self,
        source: u32,
        range: &Range<usize>,
        draft: &mut Draft,
    ) -> Result<usize> {
        let (page, column) = (source as usize - range.start, draft.linking.len() as u16);
        // The shares that its outer links carry, and whether it has a self link to solve for.
        let (mut all, mut outer, mut has_self_link) = (0, 0.0, false);
        loop {
            let (ready, mut count) = (self.links.peek()?, 0);
            for &link in ready.iter().take_while(|link| link.source() == source) {
                let factor = match &mut self.factors {
                    Some(factors) if L::IS_WEIGHTED => factors.take()?,
                    _ => 1.0,
                };
                let (item, target) = (L::at(link, &[factor], 0), link.target() as usize);
                if link.target() == source && !has_self_link && !L::IS_WEIGHTED {
                    has_self_link = true;
                } else if draft.inner_links.len() < self.most_inner_links && range.contains(&target)
                {
                    draft.inner_links.push([(target - range.start) as u16, column], item.weight());
                } else {
                    self.outer.push(self.exports, item)?;
                    outer += factor;
                }
                count += 1;
            }
            let may_go_on = count > 0 && count == ready.len();
            self.links.consume(count);
            all += count;
            if !may_go_on {
                break;
            }
        }
        draft.linking.push(page as u16);
        draft.degrees[page] = Degree::new(checked_degree(all as u64)?, has_self_link);
        if outer > 0.0 {
            draft.exports.push(page as u16);
            draft.outer_degrees.push(f64::min(outer.ceil(), Head::MANY.into()) as u16);
            self.exports += 1;
        }
        Ok(all)
    }
}

impl Draft {
    fn encode(&mut self) {
        let [head, core, tail] = &mut self.records;
        self.builder.encode(
            &self.inner_links,
            self.pages,
            [&self.linking, &self.exports],
            [core, tail],
        );
        let pages_by_slot = &self.builder.pages_by_slot;
        self.slots.resize(self.pages, 0);
        pages_by_slot
            .iter()
            .zip(0..)
            .for_each(|(&page, slot)| self.slots[usize::from(page)] = slot);
        let degrees: Vec<_> = pages_by_slot[..self.linking.len()]
            .iter()
            .map(|&page| self.degrees[usize::from(page)])
            .collect();
        let export_slots: Vec<_> =
            self.exports.iter().map(|&page| self.slots[usize::from(page)]).collect();
        Head::encode(&degrees, &export_slots, &self.outer_degrees, head);
    }
}
