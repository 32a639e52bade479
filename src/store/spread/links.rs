//! Counting, renumbering and moving links that may be with any of the processes.

use super::Spread;
use crate::comm::{Outbox, items};
use crate::disk::{Sequence, Sorter, Spool, Workspace};
use crate::error::Result;
use crate::ownership::Direction;
use crate::page::Link;
use crate::store::links::checked_degree;
use crate::store::{LinkItem, LinkRules, SortedLinks, WeightedLink};

impl Spread {
    /// Moves each link to the process that has its holder. With `rules`, only those that count are
    /// kept. Also returns how many links of all processes moved.
    pub fn hold(
        &self,
        links: SortedLinks,
        direction: Direction,
        rules: Option<LinkRules>,
        work: &Workspace,
    ) -> Result<(SortedLinks, u64)> {
        match links.is_weighted() {
            _ if self.is_whole() => Ok((links, 0)),
            true => self.hold_items::<WeightedLink>(links, direction, rules, work),
            false => self.hold_items::<Link>(links, direction, rules, work),
        }
    }

    fn hold_items<L: LinkItem>(
        &self,
        links: SortedLinks,
        direction: Direction,
        rules: Option<LinkRules>,
        work: &Workspace,
    ) -> Result<(SortedLinks, u64)> {
        let (mut sorter, mut moved) = (Sorter::new(&links.beside(work).share(3, 4))?, 0);
        let produce = |outbox: &mut Outbox| {
            links.scan_items::<L>("Moving links", work, |mut batch| {
                while let Some(first) = batch.first() {
                    let owner = self.ranges.find(direction.holder(first.link()));
                    let pages = self.ranges.range(owner);
                    let is_alike = |item: &&L| pages.contains(&direction.holder(item.link()));
                    let count = batch.iter().take(4096).take_while(is_alike).count();
                    moved += if owner == self.cluster.process() { 0 } else { count as u64 };
                    outbox.push(owner, batch.split_off(..count).expect("there are so many"))?;
                }
                Ok(())
            })
        };
        let mut arrived = Vec::new();
        self.cluster.shuffle(produce, |_, bytes| {
            arrived.resize(bytes.len() / size_of::<L>(), L::zeroed());
            bytemuck::cast_slice_mut(&mut arrived).copy_from_slice(bytes);
            sorter.extend(&arrived)
        })?;
        drop(links);
        let links = SortedLinks::from_sorter_by(rules, self.pages(), sorter, work, |_| ());
        Ok((self.cluster.agree(links)?, self.cluster.sum(moved)?))
    }

    /// For each own page, how many of all processes' links it would hold in `direction`: its
    /// out-degree or its in-degree.
    pub fn degrees(
        &self,
        links: &SortedLinks,
        direction: Direction,
        work: &Workspace,
    ) -> Result<Sequence<u32>> {
        let mut degrees = Spool::new(work)?;
        if self.is_whole() {
            return match direction {
                Direction::Columnwise => links.out_degrees(work),
                Direction::Rowwise => {
                    links.in_degrees(work, |some| degrees.extend(some)).and(degrees.finish())
                }
            };
        }
        let work = &links.beside(work).share(2, 5);
        let mut sorter = Sorter::<[u32; 2]>::new(work)?;
        let produce = |outbox: &mut Outbox| {
            for_each_holder(links, direction, work, |page, count| {
                outbox.push(self.ranges.find(page as usize), &[page, count])
            })
        };
        self.cluster
            .shuffle(produce, |_, bytes| items(bytes).try_for_each(|pair| sorter.push(pair)))?;
        let mut counts = sorter.finish(work)?;
        for page in self.own() {
            let mut degree = 0;
            while let Some(&[_, count]) =
                counts.peek()?.first().filter(|pair| pair[0] as usize == page)
            {
                degree += u64::from(count);
                counts.consume(1);
            }
            degrees.push(match direction {
                Direction::Columnwise => checked_degree(degree)?,
                Direction::Rowwise => degree.try_into().unwrap_or(u32::MAX),
            })?;
        }
        degrees.finish()
    }

    /// The same links, where they are, with each own page of each process numbered as its `numbers`
    /// say. Together those are a permutation.
    pub fn renumber(
        &self,
        links: SortedLinks,
        numbers: &Sequence<u32>,
        work: &Workspace,
    ) -> Result<SortedLinks> {
        if self.is_whole() {
            return links.permute(numbers, work);
        }
        let spare = &links.beside(work);
        let of = |direction| self.look_up(numbers, || links.holders(direction, spare), spare);
        let (sources, targets) = (of(Direction::Columnwise)?, of(Direction::Rowwise)?);
        links.renumber_by([&sources, &targets], work)
    }
}

impl SortedLinks {
    /// The different sources, or rowwise the different targets, in ascending order.
    pub fn holders(&self, direction: Direction, work: &Workspace) -> Result<Sequence<u32>> {
        let (mut pages, mut last) = (Spool::new(work)?, None);
        for_each_holder(self, direction, work, |page, _| {
            if last.replace(page) == Some(page) { Ok(()) } else { pages.push(page) }
        })?;
        pages.finish()
    }
}

/// Hands `visit` those pages with their numbers of links, which for one page may come in pieces.
fn for_each_holder(
    links: &SortedLinks,
    direction: Direction,
    work: &Workspace,
    mut visit: impl FnMut(u32, u32) -> Result<()>,
) -> Result<()> {
    if direction == Direction::Columnwise {
        return links.scan_in_place("Counting links", work, |batch| {
            let mut runs = batch.chunk_by(|a, b| a.source() == b.source());
            runs.try_for_each(|run| visit(run[0].source(), run.len() as u32))
        });
    }
    let mut pages = 0..u32::MAX;
    links.in_degrees(work, |degrees| {
        let mut linked = degrees.iter().zip(pages.by_ref()).filter(|(degree, _)| **degree > 0);
        linked.try_for_each(|(&degree, page)| visit(page, degree))
    })
}
