//! Ranked pages in the order that the user asked for, within the memory budget.

use std::collections::BinaryHeap;

use byteorder::{BigEndian, ByteOrder};

use crate::disk::{RecordSorter, Sorter, Workspace};
use crate::error::Result;
use crate::page::Name;
use crate::scheme::Scores;
use crate::store::Names;

/// The order of the rows in a rank file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Order {
    /// Best first, and ties in page order.
    #[default]
    Score,
    /// Ids ascending, then labels by their bytes.
    Page,
}

/// Which pages to list, and how.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    pub top: Option<u64>,
    pub order: Order,
}

/// Sorts best first, then by page. Scores are not negative, so their bits order as they do.
type Standing = [u64; 2];

fn standing(score: f64, page: u64) -> Standing {
    [!score.to_bits(), page]
}

fn score(standing: Standing) -> f64 {
    f64::from_bits(!standing[0])
}

/// Scores with their pages' names, and room to sort them.
pub struct Ranks {
    pub scores: Scores,
    pub names: Names,
    pub work: Workspace,
}

impl Ranks {
    pub fn for_each_row(
        &self,
        selection: Selection,
        mut visit: impl FnMut(Name, f64) -> Result<()>,
    ) -> Result<()> {
        let count = selection.top.unwrap_or(u64::MAX).min(self.scores.len());
        if count == 0 {
            return Ok(());
        }
        let last = if count < self.scores.len() { self.standing_at(count)? } else { [u64::MAX; 2] };
        if selection.order == Order::Page {
            return self
                .scan_down_to(last, "Writing", |name, standing| visit(name, score(standing)));
        }
        // Ids are in page order, so an id can stand in for its page.
        if !self.names.has_labels() {
            let mut sorter = Sorter::new(&self.work)?;
            self.scan_down_to(last, "Ordering", |name, [key, _]| match name {
                Name::Id(id) => sorter.push([key, id]),
                Name::Label(_) => unreachable!("there are no labels"),
            })?;
            let (sorted, phase) =
                (sorter.finish(&self.work)?, self.work.progress.phase("Writing", count));
            return sorted.drain(|batch| {
                phase.advance(batch.len());
                batch.iter().try_for_each(|&row| visit(Name::Id(row[1]), score(row)))
            });
        }
        let (mut sorter, mut key, mut name_key) =
            (RecordSorter::new(&self.work)?, [0; 16], Vec::new());
        self.scan_down_to(last, "Ordering", |name, standing| {
            BigEndian::write_u64_into(&standing, &mut key);
            name_key.clear();
            name.append_key(&mut name_key);
            sorter.push(&key, &name_key).map(drop)
        })?;
        let (mut sorted, phase, mut done) =
            (sorter.finish(&self.work)?, self.work.progress.phase("Writing", count), 0);
        while let Some((key, name_key)) = sorted.next()? {
            visit(Name::from_key(name_key), score([BigEndian::read_u64(key), 0]))?;
            done += 1;
            phase.reach_in_steps(done);
        }
        Ok(())
    }

    /// The standing of the page in place `place`, counted from 1.
    fn standing_at(&self, place: u64) -> Result<Standing> {
        const MOST_IN_HEAP: u64 = 1 << 14;
        if place <= MOST_IN_HEAP {
            let mut best = BinaryHeap::from(vec![[u64::MAX; 2]; place as usize]);
            self.scan("Choosing", |standing| {
                if let Some(mut worst) = best.peek_mut().filter(|worst| standing < **worst) {
                    *worst = standing;
                }
                Ok(())
            })?;
            return Ok(best.pop().expect("the place is at least 1"));
        }
        let mut sorter = Sorter::new(&self.work)?;
        self.scan("Choosing", |standing| sorter.push(standing))?;
        let mut sorted = sorter.finish(&self.work)?;
        (1..place).try_for_each(|_| sorted.next().map(drop))?;
        Ok(sorted.next()?.expect("the place is at most the number of pages"))
    }

    /// In page order, the pages that stand no lower than `last`.
    fn scan_down_to(
        &self,
        last: Standing,
        phase: &str,
        mut visit: impl FnMut(Name, Standing) -> Result<()>,
    ) -> Result<()> {
        let mut names = self.names.reader(&self.work)?;
        self.scan(phase, |standing| {
            if standing <= last { visit(names.name_of(standing[1])?, standing) } else { Ok(()) }
        })
    }

    fn scan(&self, phase: &str, mut visit: impl FnMut(Standing) -> Result<()>) -> Result<()> {
        let (phase, mut pages) = (self.work.progress.phase(phase, self.scores.len()), 0..);
        self.scores.scan(&self.work, |batch| {
            phase.advance(batch.len());
            batch
                .iter()
                .zip(pages.by_ref())
                .try_for_each(|(&score, page)| visit(standing(score, page)))
        })
    }
}
