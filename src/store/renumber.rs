//! Giving the pages other numbers, in memory where the links are there and otherwise by sorting.

use std::sync::Mutex;

use super::links::{LOOK_AHEAD, SortedLinks};
use crate::disk::{Feed, Sequence, Sorter, Workspace, for_each_range};
use crate::error::Result;
use crate::machine::simd::prefetch;
use crate::machine::threads::Tasks;
use crate::machine::{lock, sort_in_parallel};
use crate::page::Link;

impl SortedLinks {
    /// The same graph with page `k` numbered `numbers[k]`.
    pub fn renumber(mut self, numbers: &Sequence<u32>, work: &Workspace) -> Result<Self> {
        let (pages, spare) = (self.pages, self.beside(work));
        let lookup = spare.share(2, 5);
        if let Some(links) = self.links.items_mut().filter(|_| 4 * pages <= lookup.budget.bytes()) {
            renumber_in_place(links, &numbers.load()?, work)?;
            return Ok(self);
        }
        let mut sorter =
            Sorter::new(&spare.less(lookup.budget.bytes().min(4 * pages)).share(7, 8))?;
        let (mut sources, mut next_source, mut number) = (numbers.reader(work)?, 0, 0);
        let with_new_sources: &mut Feed<Link> = &mut |take| {
            self.scan("Renumbering", work, |batch| {
                for link in batch.iter_mut() {
                    while next_source <= link.source() {
                        (number, next_source) = (sources.take()?, next_source + 1);
                    }
                    *link = Link::new(number, link.target());
                }
                take(batch)
            })
        };
        let target = |link: &Link| link.target() as usize;
        for_each_range(pages, 4, &lookup, with_new_sources, target, |range, links| {
            let targets = numbers.slice(range.start as u64, range.len() as u64).load()?;
            links(&mut |batch| {
                let targets = &targets[..];
                batch.iter().enumerate().try_for_each(|(index, link)| {
                    batch
                        .get(index + LOOK_AHEAD)
                        .inspect(|later| prefetch(targets, target(later) - range.start));
                    sorter.push(Link::new(link.source(), targets[target(link) - range.start]))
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
