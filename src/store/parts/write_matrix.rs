//! What the parts of the in-memory schemes have beyond their records: the pages without in-links,
//! which lumping sets aside, and the halos, from which the ranks plan their memory and messages.

use super::files::PartFiles;
use super::{Border, PartEntry};
use crate::blocks::Blocks;
use crate::disk::{BucketWriter, Buckets, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::ownership::Direction;
use crate::page::Link;
use crate::store::{LinkItem, SortedLinks, Spread};

pub(super) struct Borders<'a, L> {
    direction: Direction,
    ranges: &'a Blocks,
    spread: &'a Spread,
    /// The links into each part, if there are several here and those are what they hold.
    rows: Option<Buckets<L>>,
    unlinked: Sequence<u32>,
    /// Where each part's pages start among those.
    unlinked_ranges: Blocks,
    shared: Vec<u64>,
    work: &'a Workspace,
}

impl<'a, L: LinkItem> Borders<'a, L> {
    pub fn new(
        links: &SortedLinks,
        direction: Direction,
        ranges: &'a Blocks,
        spread: &'a Spread,
        work: &'a Workspace,
    ) -> Result<Self> {
        let (mut unlinked, mut counts, mut pages) =
            (Spool::new(work)?, vec![0; ranges.count()], spread.own());
        spread.degrees(links, Direction::Rowwise, work)?.scan_in_place(work, |degrees| {
            degrees.iter().zip(pages.by_ref()).filter(|(degree, _)| **degree == 0).try_for_each(
                |(_, page)| {
                    counts[ranges.find(page)] += 1;
                    unlinked.push(page as u32)
                },
            )
        })?;
        let deal = || {
            let mut rows = BucketWriter::new(ranges.count(), &links.beside(work).share(3, 4))?;
            links.scan_items::<L>("Dealing links", work, |batch| {
                batch.iter().try_for_each(|&item| {
                    rows.push(ranges.find(item.link().target() as usize), item)
                })
            })?;
            rows.finish()
        };
        Ok(Self {
            direction,
            ranges,
            spread,
            rows: (direction == Direction::Rowwise && spread.own_parts(ranges.count()).len() > 1)
                .then(deal)
                .transpose()?,
            unlinked: unlinked.finish()?,
            unlinked_ranges: Blocks::of_lengths(counts),
            shared: vec![0; ranges.count()],
            work,
        })
    }

    /// A part's links, sorted by source, if they had to be dealt.
    pub fn rows(&self, part: usize) -> Result<Option<SortedLinks>> {
        let Some(rows) = &self.rows else { return Ok(None) };
        let (mut links, mut weights) = (Spool::new(self.work)?, Spool::new(self.work)?);
        rows.scan(part, |items| {
            items.iter().try_for_each(|item| {
                links.push(item.link())?;
                item.weight().map_or(Ok(()), |weight| weights.push(weight))
            })
        })?;
        let weights = L::IS_WEIGHTED.then(|| weights.finish()).transpose()?;
        Ok(Some(SortedLinks { pages: self.ranges.total(), links: links.finish()?, weights }))
    }

    /// Writes the border of a part, given its links and the same reversed.
    pub fn write(
        &mut self,
        part: usize,
        [links, reversed]: [&Sequence<Link>; 2],
        files: &mut PartFiles,
    ) -> Result<Border> {
        let (own, mut last) = (self.ranges.range(part), None);
        let by_far_end = if self.direction == Direction::Rowwise { links } else { reversed };
        let halo = files.add("halo", |write| {
            by_far_end.scan(self.work, |batch| {
                let mut pages: Vec<u32> = batch.iter().map(|link| link.source()).collect();
                pages.retain(|&page| {
                    !own.contains(&(page as usize)) && last.replace(page) != Some(page)
                });
                pages.iter().for_each(|&page| self.shared[self.ranges.find(page as usize)] += 1);
                write(&pages)
            })
        })?;
        let unlinked = self.unlinked_ranges.range(part);
        let unlinked = self.unlinked.slice(unlinked.start as u64, unlinked.len() as u64);
        Ok(Border { unlinked: files.add_copy("unlinked", &unlinked)?, halo, shared: 0 })
    }

    /// Fills in what is known only once every part is written.
    pub fn finish(mut self, own: &mut [PartEntry]) -> Result<()> {
        self.spread.cluster.add_up(&mut self.shared)?;
        let shared = &self.shared[self.spread.own_parts(self.ranges.count())];
        let borders = own.iter_mut().filter_map(|part| part.border.as_mut());
        borders.zip(shared).for_each(|(border, &shared)| border.shared = shared);
        Ok(())
    }
}
