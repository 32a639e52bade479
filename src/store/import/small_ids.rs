//! Links between ids below 2³², which are sorted as they are and numbered afterwards.

use std::ops::Range;

use super::dictionary::Dictionary;
use super::id_set::IdSet;
use crate::disk::{Sorter, Spool, Workspace};
use crate::error::Result;
use crate::input::LinkBatch;
use crate::machine::simd::vectorized;
use crate::page::{Link, Name};
use crate::store::{LinkItem, LinkRules, Names, SortedLinks};

pub struct SmallIds<L> {
    sorter: Sorter<L>,
    room: Vec<L>,
    /// Pages that were listed apart from any link.
    pages: Spool<u32>,
    links: u64,
    smallest: u32,
    largest: u32,
}

fn small_id(key: &[u8]) -> Option<u32> {
    if let Name::Id(id) = Name::from_key(key) { id.try_into().ok() } else { None }
}

/// Whether a batch names nothing but small ids.
pub fn are_all_in(batch: &LinkBatch) -> bool {
    !batch.has_named() && batch.pages().all(|key| small_id(key).is_some())
}

impl<L: LinkItem> SmallIds<L> {
    pub fn new(work: &Workspace) -> Result<Self> {
        Ok(Self {
            sorter: Sorter::new(work)?,
            room: Vec::new(),
            pages: Spool::new(work)?,
            links: 0,
            smallest: u32::MAX,
            largest: 0,
        })
    }

    pub fn add(&mut self, batch: &LinkBatch) -> Result<()> {
        let mut bounds = (self.smallest, self.largest);
        let widen =
            |(smallest, largest): (u32, u32), &id: &u32| (smallest.min(id), largest.max(id));
        // Both ends of every link, in whatever order.
        let ends: &[u32] = bytemuck::cast_slice(&batch.numbered);
        bounds = vectorized(
            #[inline(always)]
            || ends.iter().fold(bounds, widen),
        );
        for id in batch.pages().filter_map(small_id) {
            bounds = widen(bounds, &id);
            self.pages.push(id)?;
        }
        (self.smallest, self.largest) = bounds;
        self.links += batch.numbered.len() as u64;
        self.sorter.extend(L::join(&batch.numbered, &batch.numbered_weights, &mut self.room))
    }

    pub fn are_within(&self, ids: &Range<u64>) -> bool {
        !ids.is_empty() && ids.start <= self.smallest.into() && u64::from(self.largest) < ids.end
    }

    /// The pages are exactly `ids`.
    pub fn number_within(
        self,
        ids: Range<u64>,
        rules: LinkRules,
        work: &Workspace,
    ) -> Result<(Names, SortedLinks)> {
        let names = Names::consecutive(ids.start, ids.end - ids.start);
        let links = SortedLinks::from_sorter_by(Some(rules), 0, self.sorter, work, |_| ())?;
        let number = (ids.start > 0).then_some(|id: u32| id - ids.start as u32);
        numbered(links, names, number, work)
    }

    pub fn suit_a_bitmap(&self, declared: &Range<u64>, work: &Workspace) -> bool {
        let mentions = self.links + self.pages.len() + (declared.end - declared.start);
        IdSet::suits(self.largest_with(declared), mentions, work)
    }

    fn largest_with(&self, declared: &Range<u64>) -> u64 {
        declared.end.saturating_sub(1).max(self.largest.into())
    }

    /// A page's number is the count of smaller ids that appear or are `declared`.
    pub fn number_by_rank(
        self,
        declared: Range<u64>,
        rules: LinkRules,
        work: &Workspace,
    ) -> Result<(Names, SortedLinks)> {
        let mut ids = IdSet::new(self.largest_with(&declared) as u32)?;
        ids.insert(declared.map(|id| id as u32));
        self.pages.finish()?.scan(work, |pages| {
            ids.insert(pages.iter().copied());
            Ok(())
        })?;
        let links = SortedLinks::from_sorter_by(Some(rules), 0, self.sorter, work, |batch| {
            ids.insert(batch.iter().flat_map(|item| [item.link().source(), item.link().target()]))
        })?;
        let (names, ranks) = ids.finish(work)?;
        numbered(links, names, ranks.map(|ranks| move |id| ranks.of(id)), work)
    }

    pub fn into_dictionary(self, work: &Workspace) -> Result<Dictionary<L>> {
        let (sorted, mut batch) = (self.sorter.finish(&work.share(1, 8))?, LinkBatch::default());
        let (mut dictionary, phase) =
            (Dictionary::new(&work.share(7, 8))?, work.progress.phase("Naming", self.links));
        sorted.drain(|items| {
            batch.clear();
            batch.numbered.extend(items.iter().map(|item| item.link()));
            batch.numbered_weights.extend(items.iter().filter_map(|item| item.weight()));
            phase.advance(items.len());
            dictionary.add(&batch)
        })?;
        let pages = self.pages.finish()?;
        pages.scan(work, |ids| dictionary.add_ids(ids.iter().map(|&id| id.into())))?;
        Ok(dictionary)
    }
}

/// Replaces each id by its `number`, which keeps their order, unless they are the same.
fn numbered(
    mut links: SortedLinks,
    names: Names,
    number: Option<impl Fn(u32) -> u32>,
    work: &Workspace,
) -> Result<(Names, SortedLinks)> {
    links.pages = names.len() as usize;
    if let Some(number) = number {
        let phase = work.progress.phase("Numbering", links.len());
        links.links = links.links.rewrite(work, |batch| {
            vectorized(
                #[inline(always)]
                || {
                    for link in batch.iter_mut() {
                        *link = Link::new(number(link.source()), number(link.target()));
                    }
                },
            );
            phase.advance(batch.len());
            Ok(batch.len())
        })?;
    }
    Ok((names, links))
}
