//! A graph that is spread over processes, each with its own disk.
//!
//! Whatever has an item for each page, as names, parts and vectors do, is cut into one range for each
//! process. A link is with exactly one process. A single process holds everything, and then nothing
//! here moves. Every function that takes a [`Spread`] or is called on one is collective.

mod links;

use std::ops::Range;

use bytemuck::Pod;

use super::Table;
use crate::blocks::Blocks;
use crate::comm::{Cluster, Outbox, items};
use crate::disk::{Feed, Sequence, Spool, Workspace};
use crate::error::Result;

/// Which process holds which pages. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Spread {
    pub cluster: Cluster,
    pub ranges: Blocks,
}

impl Spread {
    pub fn whole(pages: usize) -> Self {
        Self { cluster: Cluster::ALONE, ranges: Blocks::of_lengths([pages]) }
    }

    /// Each process with the parts of its ranks.
    pub fn of_parts(cluster: Cluster, parts: &Blocks) -> Self {
        match cluster.processes() {
            1 => Self::whole(parts.total()),
            _ => Self { cluster, ranges: parts.clone() },
        }
    }

    pub fn evenly(cluster: Cluster, pages: usize) -> Self {
        Self::of_parts(cluster, &super::parts::equal_pages(pages, cluster.processes()))
    }

    /// Each process with as many pages as it says.
    pub fn of_own(cluster: Cluster, pages: usize) -> Result<Self> {
        Ok(Self::of_parts(cluster, &Blocks::of_lengths(cluster.gather(pages)?)))
    }

    /// The same pages, all with the leading process.
    pub fn at_leader(&self) -> Self {
        let lengths =
            (0..self.ranges.count()).map(|process| self.pages() * usize::from(process == 0));
        Self { cluster: self.cluster, ranges: Blocks::of_lengths(lengths) }
    }

    pub fn is_whole(&self) -> bool {
        self.ranges.count() == 1
    }

    pub fn pages(&self) -> usize {
        self.ranges.total()
    }

    pub fn own(&self) -> Range<usize> {
        self.ranges.range(self.cluster.process())
    }

    /// Those of a layout's parts that this process holds.
    pub fn own_parts(&self, parts: usize) -> Range<usize> {
        if self.is_whole() { 0..parts } else { self.cluster.local_ranks() }
    }

    /// Some own pages, counted from the first of them.
    pub fn within(&self, pages: Range<usize>) -> Range<usize> {
        pages.start - self.own().start..pages.end - self.own().start
    }

    /// The own pages that each process has in `other`.
    pub fn cut_by(&self, other: &Self) -> Blocks {
        let own = self.own();
        let shared = |theirs: Range<usize>| {
            theirs.end.min(own.end).saturating_sub(theirs.start.max(own.start))
        };
        Blocks::of_lengths(other.ranges.ranges().map(shared))
    }

    /// From an item for each own page here, to one for each in `other`.
    pub fn move_to<T: Pod>(
        &self,
        other: &Self,
        own: &Sequence<T>,
        work: &Workspace,
    ) -> Result<Sequence<T>> {
        Ok(self.cluster.swap(own, &self.cut_by(other), work)?.0)
    }

    /// Gives each process its part of the items for all pages that the leading one's `all` delivers.
    pub fn deal<T: Pod>(&self, all: &mut Feed<T>, work: &Workspace) -> Result<Sequence<T>> {
        let (mut own, mut page) = (Spool::new(work)?, 0);
        let produce = |outbox: &mut Outbox| {
            if !self.cluster.leads() {
                return Ok(());
            }
            all(&mut |mut batch| {
                while !batch.is_empty() {
                    let owner = self.ranges.find(page);
                    let count = batch.len().min(self.ranges.range(owner).end - page).min(4096);
                    outbox.push(owner, batch.split_off(..count).expect("there are so many"))?;
                    page += count;
                }
                Ok(())
            })
        };
        self.cluster
            .shuffle(produce, |_, bytes| items(bytes).try_for_each(|item| own.push(item)))?;
        own.finish()
    }

    /// Asks their processes for the values of the pages that `wanted` lists, in ascending order.
    pub fn look_up(
        &self,
        own_values: &Sequence<u32>,
        wanted: impl FnOnce() -> Result<Sequence<u32>>,
        work: &Workspace,
    ) -> Result<Table> {
        if self.is_whole() {
            return Ok(Table::of_all(own_values));
        }
        let (wanted, first) = (wanted()?, self.own().start as u32);
        let count = |pages: Range<usize>| {
            let place = |page| wanted.partition_point(|wanted| (wanted as usize) < page);
            Ok((place(pages.end)? - place(pages.start)?) as usize)
        };
        let by_owner =
            Blocks::of_lengths(self.ranges.ranges().map(count).collect::<Result<Vec<_>>>()?);
        let (asked, by_asker) = self.cluster.swap(&wanted, &by_owner, work)?;
        let mut answers = Spool::new(work)?;
        for run in by_asker.ranges() {
            let mut own = Table::of_all(own_values).cursor(work)?;
            asked.part(run).scan_in_place(work, |pages| {
                pages.iter().try_for_each(|page| answers.push(own.value_of(page - first)?))
            })?;
        }
        let (values, _) = self.cluster.swap(&answers.finish()?, &by_asker, work)?;
        Ok(Table { pages: Some(wanted), values })
    }
}
