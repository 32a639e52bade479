//! Giving the pages other numbers, in memory where the links are there and otherwise by sorting.

use std::sync::Mutex;

use super::{LinkItem, SortedLinks, Table, WeightedLink, runs};
use crate::disk::{Feed, Sequence, Sorter, Workspace, for_each_range};
use crate::error::Result;
use crate::machine::simd::{LOOK_AHEAD, prefetch};
use crate::machine::threads::Tasks;
use crate::machine::{lock, sort_in_parallel};
use crate::page::Link;

impl SortedLinks {
    /// The same graph with page `k` numbered `numbers[k]`.
    pub fn renumber(mut self, numbers: &Sequence<u32>, work: &Workspace) -> Result<Self> {
        let fits = 4 * self.pages <= self.beside(work).budget.share(2, 5).bytes();
        match self.links.items_mut().filter(|_| fits && self.weights.is_none()) {
            Some(links) => renumber_in_place(links, &numbers.load()?, work).map(|()| self),
            None => self.renumber_by([&Table::of_all(numbers); 2], work),
        }
    }

    /// The same where no two pages get one number, and the numbers are below the count of pages.
    pub fn permute(mut self, numbers: &Sequence<u32>, work: &Workspace) -> Result<Self> {
        let fits =
            runs::BYTES_PER_PAGE * self.pages <= self.beside(work).budget.share(3, 5).bytes();
        match self.links.items_mut().filter(|_| fits && self.weights.is_none()) {
            Some(links) => runs::permute(links, &numbers.load()?, work).map(|()| self),
            None => self.renumber(numbers, work),
        }
    }

    /// Renumbers by a table for the sources and one for the targets.
    pub fn renumber_by(self, numbers: [&Table; 2], work: &Workspace) -> Result<Self> {
        if self.is_weighted() {
            self.renumber_by_sorting::<WeightedLink>(numbers, work)
        } else {
            self.renumber_by_sorting::<Link>(numbers, work)
        }
    }

    fn renumber_by_sorting<L: LinkItem>(
        self,
        [sources, targets]: [&Table; 2],
        work: &Workspace,
    ) -> Result<Self> {
        let (pages, spare) = (self.pages, self.beside(work));
        let lookup = spare.share(2, 5);
        let mut sorter =
            Sorter::new(&spare.less(lookup.budget.bytes().min(4 * pages)).share(7, 8))?;
        let mut sources = sources.cursor(work)?;
        let with_new_sources: &mut Feed<L> = &mut |take| {
            let mut items = Vec::new();
            self.scan_items::<L>("Renumbering", work, |batch| {
                batch.clone_into(&mut items);
                for item in &mut items {
                    let number = sources.value_of(item.link().source())?;
                    *item = item.with_link(Link::new(number, item.link().target()));
                }
                take(&items)
            })
        };
        let target = |item: &L| item.link().target() as usize;
        for_each_range(pages, 4, &lookup, with_new_sources, target, |range, items| {
            let targets = targets.load(range.clone(), work)?;
            items(&mut |batch| {
                let targets = &targets[..];
                batch.iter().enumerate().try_for_each(|(index, item)| {
                    batch
                        .get(index + LOOK_AHEAD)
                        .inspect(|later| prefetch(targets, target(later) - range.start));
                    let target = targets[target(item) - range.start];
                    sorter.push(item.with_link(Link::new(item.link().source(), target)))
                })
            })
        })?;
        drop(self);
        Self::from_sorter(pages, sorter, work)
    }
}

fn renumber_in_place(links: &mut [Link], numbers: &[u32], work: &Workspace) -> Result<()> {
    let phase = work.progress.phase("Renumbering", 2 * links.len() as u64);
    let pieces: Vec<_> = links.chunks_mut(1 << 20).map(Mutex::new).collect();
    Tasks::run(0..pieces.len(), &mut vec![(); work.threads], |(), piece, _| {
        let links = &mut **lock(&pieces[piece]);
        for index in 0..links.len() {
            links
                .get(index + LOOK_AHEAD)
                .inspect(|later| prefetch(numbers, later.target() as usize));
            links[index] = Link::new(
                numbers[links[index].source() as usize],
                numbers[links[index].target() as usize],
            );
        }
        phase.advance(links.len());
        Ok(())
    })?;
    sort_in_parallel(links, work.threads, &phase);
    Ok(())
}
