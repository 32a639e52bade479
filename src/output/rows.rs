//! Ranked pages in the order that the user asked for, within the memory budget.

use std::collections::BinaryHeap;

use byteorder::{BigEndian, ByteOrder};

use crate::disk::{Reader, RecordSorter, Sequence, Sorter, Spool, Workspace};
use crate::error::Result;
use crate::page::Name;
use crate::scheme::Scores;
use crate::store::Names;

/// Sorts best first, then by page. Scores are not negative, so their bits order as they do.
type Standing = u128;

const BELOW_ALL: Standing = u128::MAX;

/// So many pages with the longest names fit in memory together.
const MOST_LISTED: u64 = 64;
const MOST_IN_HEAP: u64 = 1 << 14;

fn standing(score: f64, page: u64) -> Standing {
    u128::from(!score.to_bits()) << 64 | u128::from(page)
}

fn page(standing: Standing) -> u64 {
    standing as u64
}

fn score(standing: Standing) -> f64 {
    f64::from_bits(!(standing >> 64) as u64)
}

/// The order of the rows in a rank file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Order {
    /// Best first, and ties in page order.
    #[default]
    Score,
    /// Ids ascending, then labels by their bytes.
    Page,
}

/// One ranking, whose scores sum to 1.
pub struct Column {
    pub name: String,
    pub scores: Scores,
}

/// Takes a page and its score in each column.
pub type Visit<'a> = dyn FnMut(Name, &[f64]) -> Result<()> + 'a;

/// The columns to list, of which one leads.
pub struct Rows<'a> {
    pub lead: &'a Scores,
    pub others: &'a [Column],
    pub factor: f64,
    pub names: &'a Names,
    pub work: &'a Workspace,
}

impl Rows<'_> {
    pub fn list(&self, top: Option<u64>, order: Order, visit: &mut Visit) -> Result<()> {
        let count = top.unwrap_or(u64::MAX).min(self.names.len());
        let last = match count {
            0 => return Ok(()),
            ..=MOST_LISTED if self.others.is_empty() && count < self.names.len() => {
                return self.list_best(count, order, visit);
            }
            _ if count < self.names.len() => self.standing_at(count)?,
            _ => BELOW_ALL,
        };
        match order {
            Order::Page => {
                self.scan_down_to(last, "Writing", |name, _, scores| visit(name, scores))
            }
            Order::Score if self.others.is_empty() && !self.names.has_labels() => {
                self.sort_ids(last, visit)
            }
            Order::Score => self.sort_records(last, visit),
        }
    }

    /// Ids are in page order, so an id can stand in for its page.
    fn sort_ids(&self, last: Standing, visit: &mut Visit) -> Result<()> {
        let mut sorter = Sorter::new(self.work)?;
        self.scan_down_to(last, "Ordering", |name, _, scores| match name {
            Name::Id(id) => sorter.push(standing(scores[0], id)),
            Name::Label(_) => unreachable!("there are no labels"),
        })?;
        let sorted = sorter.finish(self.work)?;
        let phase = self.work.progress.phase("Writing", sorted.len());
        sorted.drain(|batch| {
            phase.advance(batch.len());
            batch.iter().try_for_each(|&row| visit(Name::Id(page(row)), &[score(row)]))
        })
    }

    fn sort_records(&self, last: Standing, visit: &mut Visit) -> Result<()> {
        let (mut sorter, mut value) = (RecordSorter::new(self.work)?, Vec::new());
        self.scan_down_to(last, "Ordering", |name, standing, scores| {
            value.clear();
            value.extend_from_slice(bytemuck::cast_slice(&scores[1..]));
            name.append_key(&mut value);
            sorter.push(&standing.to_be_bytes(), &value).map(drop)
        })?;
        let (mut sorted, mut scores) =
            (sorter.finish(self.work)?, vec![0.0; 1 + self.others.len()]);
        let (phase, mut done) = (self.work.progress.phase("Writing", sorted.len()), 0);
        while let Some((key, value)) = sorted.next()? {
            let (others, name_key) = value.split_at(size_of_val(&scores[1..]));
            scores[0] = score(BigEndian::read_u128(key));
            bytemuck::cast_slice_mut(&mut scores[1..]).copy_from_slice(others);
            visit(Name::from_key(name_key), &scores)?;
            done += 1;
            phase.reach_in_steps(done);
        }
        Ok(())
    }

    /// A few of the best pages, from one scan.
    fn list_best(&self, count: u64, order: Order, visit: &mut Visit) -> Result<()> {
        let (mut best, mut names) = (self.best(count)?.into_vec(), self.names.reader(self.work)?);
        best.sort_unstable_by_key(|&standing| page(standing));
        let with_key = |standing: Standing| {
            let mut key = Vec::new();
            names.name_of(page(standing))?.append_key(&mut key);
            Ok((standing, key))
        };
        let mut rows: Vec<_> = best.into_iter().map(with_key).collect::<Result<_>>()?;
        if order == Order::Score {
            rows.sort_unstable();
        }
        rows.iter().try_for_each(|(standing, key)| visit(Name::from_key(key), &[score(*standing)]))
    }

    /// The standings of the `count` best pages, of which there is at least one.
    fn best(&self, count: u64) -> Result<BinaryHeap<Standing>> {
        let (mut best, mut first) = (BinaryHeap::from(vec![BELOW_ALL; count as usize]), 0);
        let phase = self.work.progress.phase("Choosing", self.names.len());
        self.lead.scan(self.work, |scores| {
            let mut worst = *best.peek().expect("the count is at least 1");
            for (&score, page) in scores.iter().zip(first..) {
                let standing = standing(score * self.factor, page);
                if standing < worst {
                    best.pop();
                    best.push(standing);
                    worst = *best.peek().expect("it was just pushed");
                }
            }
            first += scores.len() as u64;
            phase.advance(scores.len());
            Ok(())
        })?;
        Ok(best)
    }

    /// The standing of the page in place `place`, counted from 1.
    fn standing_at(&self, place: u64) -> Result<Standing> {
        if place <= MOST_IN_HEAP {
            return Ok(self.best(place)?.pop().expect("the place is at least 1"));
        }
        let mut sorter = Sorter::new(self.work)?;
        self.scan("Choosing", |standing| sorter.push(standing))?;
        let mut sorted = sorter.finish(self.work)?;
        (1..place).try_for_each(|_| sorted.next().map(drop))?;
        Ok(sorted.next()?.expect("the place is at most the number of pages"))
    }

    /// In page order, the pages that stand no lower than `last`, with their scores.
    fn scan_down_to(
        &self,
        last: Standing,
        phase: &str,
        mut visit: impl FnMut(Name, Standing, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let (mut names, mut others) = (self.names.reader(self.work)?, self.others_down_to(last)?);
        let mut scores = vec![0.0; 1 + others.len()];
        self.scan(phase, |standing| {
            if standing > last {
                return Ok(());
            }
            scores[0] = score(standing);
            for (score, column) in scores[1..].iter_mut().zip(&mut others) {
                *score = column.take()?;
            }
            visit(names.name_of(page(standing))?, standing, &scores)
        })
    }

    /// Those pages' scores in each of the other columns.
    fn others_down_to(&self, last: Standing) -> Result<Vec<Reader<f64>>> {
        let pick = || {
            let mut pages = Spool::new(self.work)?;
            self.scan("Choosing", |standing| {
                if standing <= last { pages.push(page(standing)) } else { Ok(()) }
            })?;
            pages.finish()
        };
        let picked = (last != BELOW_ALL && !self.others.is_empty()).then(pick).transpose()?;
        // All the columns' buffers together are no larger than a few others.
        let work = &self.work.share(1, self.others.len().div_ceil(4).max(1));
        self.others
            .iter()
            .map(|column| self.copy(&column.scores, picked.as_ref(), work)?.reader(work))
            .collect()
    }

    fn copy(
        &self,
        scores: &Scores,
        picked: Option<&Sequence<u64>>,
        work: &Workspace,
    ) -> Result<Sequence<f64>> {
        let (mut copy, mut first) = (Spool::new(work)?, 0);
        let mut picked = picked.map(|pages| pages.reader(work)).transpose()?;
        scores.scan(self.work, |scores| {
            let Some(picked) = &mut picked else {
                return scores.iter().try_for_each(|score| copy.push(score * self.factor));
            };
            while let Some(score) =
                picked.peek()?.first().and_then(|page| scores.get((page - first) as usize))
            {
                copy.push(score * self.factor)?;
                picked.consume(1);
            }
            first += scores.len() as u64;
            Ok(())
        })?;
        copy.finish()
    }

    fn scan(&self, phase: &str, mut visit: impl FnMut(Standing) -> Result<()>) -> Result<()> {
        let (phase, mut pages) = (self.work.progress.phase(phase, self.names.len()), 0..);
        self.lead.scan(self.work, |batch| {
            phase.advance(batch.len());
            let mut rows = batch.iter().zip(pages.by_ref());
            rows.try_for_each(|(&score, page)| visit(standing(score * self.factor, page)))
        })
    }
}
