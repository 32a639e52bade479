//! The links between numbered pages, sorted by source and then target: the form that import
//! produces, that every layout is built from, and that every layout decodes to.

use std::ops::Range;

use super::{LinkItem, LinkRules};
use crate::disk::{Feed, Sequence, Sorter, Spool, Workspace, scatter};
use crate::error::{Error, Result};
use crate::machine::{Bits, parallel, simd::vectorized};
use crate::page::Link;

#[derive(Clone)]
pub struct SortedLinks {
    pub pages: usize,
    pub links: Sequence<Link>,
    /// If the graph has weights: one for each link, above zero. No link is then repeated.
    pub weights: Option<Sequence<f64>>,
}

impl SortedLinks {
    /// Ends a sort, keeping under half of `work`'s memory so that there is room to work on it.
    pub fn from_sorter<L: LinkItem>(
        pages: usize,
        sorter: Sorter<L>,
        work: &Workspace,
    ) -> Result<Self> {
        Self::from_sorter_by(None, pages, sorter, work, |_| ())
    }

    /// The same with only the links that count by `rules`. `look` sees the others too.
    pub(super) fn from_sorter_by<L: LinkItem>(
        rules: Option<LinkRules>,
        pages: usize,
        sorter: Sorter<L>,
        work: &Workspace,
        mut look: impl FnMut(&[L]),
    ) -> Result<Self> {
        let sorted = sorter.finish(&work.share(2, 5))?;
        let phase = work.progress.phase("Merging", sorted.len());
        L::settle(pages, sorted, rules, work, |batch| {
            phase.advance(batch.len());
            look(batch)
        })
    }

    pub fn none(pages: usize, is_weighted: bool, work: &Workspace) -> Result<Self> {
        let weights = is_weighted.then(|| Sequence::of([], work)).transpose()?;
        Ok(Self { pages, links: Sequence::of([], work)?, weights })
    }

    pub fn len(&self) -> u64 {
        self.links.len()
    }

    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// Hands `visit` the links in batches, with their weights if they have any.
    pub fn scan_weighted(
        &self,
        work: &Workspace,
        mut visit: impl FnMut(&[Link], &[f64]) -> Result<()>,
    ) -> Result<()> {
        let (mut weights, mut passed) = (Vec::new(), 0);
        self.links.scan_in_place(work, |links| {
            if let Some(all) = &self.weights {
                weights.resize(links.len(), 0.0);
                all.read_at(passed, &mut weights)?;
            }
            passed += links.len() as u64;
            visit(links, &weights)
        })
    }

    /// The same as items, and as a phase called `name`.
    pub fn scan_items<L: LinkItem>(
        &self,
        name: &str,
        work: &Workspace,
        mut visit: impl FnMut(&[L]) -> Result<()>,
    ) -> Result<()> {
        let (phase, mut room) = (work.progress.phase(name, self.len()), Vec::new());
        self.scan_weighted(work, |links, weights| {
            visit(L::join(links, weights, &mut room)).inspect(|()| phase.advance(links.len()))
        })
    }

    /// What is left of `work` beside these links.
    pub fn beside(&self, work: &Workspace) -> Workspace {
        work.less(self.links.resident_bytes())
    }

    /// Hands all links to `visit` in batches, as a phase called `name`.
    pub fn scan(
        &self,
        name: &str,
        work: &Workspace,
        mut visit: impl FnMut(&mut [Link]) -> Result<()>,
    ) -> Result<()> {
        let phase = work.progress.phase(name, self.links.len());
        self.links.scan(work, |batch| visit(batch).inspect(|()| phase.advance(batch.len())))
    }

    /// The out-links of a range of pages.
    pub fn of_sources(&self, pages: Range<usize>) -> Result<Self> {
        let first_from = |page| self.links.partition_point(|link| (link.source() as usize) < page);
        let (first, end) = (first_from(pages.start)?, first_from(pages.end)?);
        Ok(Self {
            pages: self.pages,
            links: self.links.slice(first, end - first),
            weights: self.weights.as_ref().map(|weights| weights.slice(first, end - first)),
        })
    }

    /// [`SortedLinks::scan`] for a `visit` that changes nothing, which links in memory need no copy for.
    pub fn scan_in_place(
        &self,
        name: &str,
        work: &Workspace,
        mut visit: impl FnMut(&[Link]) -> Result<()>,
    ) -> Result<()> {
        let phase = work.progress.phase(name, self.links.len());
        self.links
            .scan_in_place(work, |batch| visit(batch).inspect(|()| phase.advance(batch.len())))
    }

    /// The same on each of `work`'s threads, for a stretch of the links and with a state of its own.
    pub fn fold<S: Send>(
        &self,
        name: &str,
        work: &Workspace,
        start: impl Fn() -> Result<S> + Sync,
        visit: impl Fn(&mut S, &[Link]) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let (len, phase) = (self.links.len(), work.progress.phase(name, self.links.len()));
        let count = work.threads_of(16 * work.budget.stream_bytes());
        let of_stretch = |stretch: usize| {
            let [first, end] =
                [stretch, stretch + 1].map(|place| len * place as u64 / count as u64);
            let mut state = start()?;
            self.links.slice(first, end - first).scan_in_place(work, |batch| {
                visit(&mut state, batch).inspect(|()| phase.advance(batch.len()))
            })?;
            Ok(state)
        };
        parallel::map(count, count, of_stretch).into_iter().collect()
    }

    /// The pages with out-links, and those with in-links. Takes up to four bits for each page.
    pub fn linking_and_linked(&self, work: &Workspace) -> Result<[Bits; 2]> {
        let mark = |[sources, targets]: &mut [Bits; 2], batch: &[Link]| {
            // Both loops avoid a branch that would often be mispredicted.
            for links in batch.chunks(1024) {
                let (mut different, mut count, mut last) = ([0; 1024], 0, !links[0].source());
                for link in links {
                    different[count % 1024] = link.source();
                    count +=
                        usize::from(std::mem::replace(&mut last, link.source()) != link.source());
                }
                sources.insert_each(different[..count].iter().map(|&source| source as usize));
                targets.insert_each(links.iter().map(|link| link.target() as usize));
            }
            Ok(())
        };
        let two_threads = Workspace { threads: work.threads.min(2), ..work.clone() };
        let mut found = self.fold(
            "Finding the core",
            &two_threads,
            || Ok([Bits::new(self.pages)?, Bits::new(self.pages)?]),
            mark,
        )?;
        let mut all = found.swap_remove(0);
        found
            .iter()
            .for_each(|more| all.iter_mut().zip(more).for_each(|(all, more)| all.add_all(more)));
        Ok(all)
    }

    /// The number of pages without out-links.
    pub fn count_dangling(&self, work: &Workspace) -> Result<u64> {
        let (mut sources, mut last) = (0, None);
        self.scan_in_place("Counting pages", work, |batch| {
            let changes =
                batch.iter().zip(&batch[1..]).filter(|(link, next)| link.source() != next.source());
            sources += vectorized(
                #[inline(always)]
                || changes.count(),
            ) + usize::from(last != Some(batch[0].source()));
            last = batch.last().map(|link| link.source());
            Ok(())
        })?;
        Ok((self.pages - sources) as u64)
    }

    /// Each page's number of out-links.
    pub fn out_degrees(&self, work: &Workspace) -> Result<Sequence<u32>> {
        self.out_degrees_of(0..self.pages as u64, work)
    }

    /// The same for some `pages`, among which are all sources.
    pub fn out_degrees_of(&self, pages: Range<u64>, work: &Workspace) -> Result<Sequence<u32>> {
        let (mut degrees, mut degree) = (Spool::new(work)?, 0);
        let mut advance_to = |page: u64, degree: &mut u64| {
            while pages.start + degrees.len() < page {
                degrees.push(checked_degree(std::mem::take(degree))?)?;
            }
            Ok(())
        };
        self.scan_in_place("Counting links", work, |batch| {
            for run in batch.chunk_by(|a, b| a.source() == b.source()) {
                advance_to(run[0].source().into(), &mut degree)?;
                degree += run.len() as u64;
            }
            Ok(())
        })?;
        advance_to(pages.end, &mut degree)?;
        degrees.finish()
    }

    /// Hands `visit` each page's number of in-links, in page order and in batches. Counts past
    /// 2³² − 1 stay there.
    pub fn in_degrees(
        &self,
        work: &Workspace,
        visit: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let links: &mut Feed<Link> =
            &mut |take| self.scan_in_place("Counting in-links", work, |batch| take(batch));
        let count = |degree: &mut u32, _: &Link| *degree = degree.saturating_add(1);
        let for_table = &self.beside(work).share(3, 4);
        scatter(self.pages, links, |link| link.target() as usize, count, for_table, visit)
    }
}

/// An out-degree as it is stored.
pub fn checked_degree(degree: u64) -> Result<u32> {
    const MOST: u64 = i32::MAX as u64;
    if degree > MOST {
        return Err(Error::input(format!(
            "a page has more than {MOST} out-links, the most that one can have"
        )));
    }
    Ok(degree as u32)
}
