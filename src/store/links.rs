//! The links between numbered pages, sorted by source and then target: the form that import
//! produces, that every layout is built from, and that every layout decodes to.

use std::sync::Mutex;

use crate::disk::{Feed, Sequence, Sorter, Spool, Workspace, for_each_range};
use crate::error::{Error, Result};
use crate::machine::threads::Tasks;
use crate::machine::{Bits, Buffer, lock, simd::prefetch, simd::vectorized};
use crate::page::Link;

/// How many links ahead to ask for the memory that a link's target will touch.
pub const LOOK_AHEAD: usize = 24;

#[derive(Clone)]
pub struct SortedLinks {
    pub pages: usize,
    pub links: Sequence<Link>,
}

impl SortedLinks {
    /// Ends a sort, keeping under half of `work`'s memory so that there is room to work on it.
    pub fn from_sorter(pages: usize, sorter: Sorter<Link>, work: &Workspace) -> Result<Self> {
        Self::from_sorter_edited(pages, sorter, work, |batch| batch.len())
    }

    pub(super) fn from_sorter_edited(
        pages: usize,
        sorter: Sorter<Link>,
        work: &Workspace,
        mut edit: impl FnMut(&mut [Link]) -> usize,
    ) -> Result<Self> {
        let sorted = sorter.finish(&work.share(2, 5))?;
        let phase = work.progress.phase("Merging", sorted.len());
        let links = sorted.into_sequence(|batch| {
            phase.advance(batch.len());
            Ok(edit(batch))
        })?;
        Ok(Self { pages, links })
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
    pub fn of_sources(&self, pages: std::ops::Range<usize>) -> Result<Sequence<Link>> {
        let first_from = |page: usize| {
            let (mut low, mut high, mut link) = (0, self.links.len(), [Link::new(0, 0)]);
            while low < high {
                let middle = low.midpoint(high);
                self.links.read_at(middle, &mut link)?;
                (low, high) = if (link[0].source() as usize) < page {
                    (middle + 1, high)
                } else {
                    (low, middle)
                };
            }
            Ok(low)
        };
        let (first, end) = (first_from(pages.start)?, first_from(pages.end)?);
        Ok(self.links.slice(first, end - first))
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
        start: impl Fn() -> Result<S>,
        visit: impl Fn(&mut S, &[Link]) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let (len, phase) = (self.links.len(), work.progress.phase(name, self.links.len()));
        let count = work.threads_of(16 * work.budget.stream_bytes()) as u64;
        let states: Vec<_> = (0..count).map(|_| start().map(Mutex::new)).collect::<Result<_>>()?;
        Tasks::run(0..states.len(), &mut vec![(); states.len()], |(), stretch, _| {
            let [first, end] = [stretch, stretch + 1].map(|place| len * place as u64 / count);
            let state = &mut *lock(&states[stretch]);
            self.links.slice(first, end - first).scan_in_place(work, |batch| {
                visit(state, batch).inspect(|()| phase.advance(batch.len()))
            })
        })?;
        Ok(states
            .into_iter()
            .map(|state| state.into_inner().expect("no thread panicked"))
            .collect())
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
        let (mut degrees, mut degree) = (Spool::new(work)?, 0);
        let mut advance_to = |page: u64, degree: &mut u64| {
            while degrees.len() < page {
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
        advance_to(self.pages as u64, &mut degree)?;
        degrees.finish()
    }

    /// Hands `visit` each page's number of in-links, in page order and in batches. Counts past
    /// 2³² − 1 stay there.
    pub fn in_degrees(
        &self,
        work: &Workspace,
        mut visit: impl FnMut(&[u32]) -> Result<()>,
    ) -> Result<()> {
        let links: &mut Feed<Link> =
            &mut |take| self.scan_in_place("Counting in-links", work, |batch| take(batch));
        let target = |link: &Link| link.target() as usize;
        for_each_range(
            self.pages,
            4,
            &self.beside(work).share(3, 4),
            links,
            target,
            |range, links| {
                let mut degrees = Buffer::<u32>::zeroed(range.len())?;
                links(&mut |batch| {
                    let degrees = &mut degrees[..];
                    for (index, link) in batch.iter().enumerate() {
                        batch
                            .get(index + LOOK_AHEAD)
                            .inspect(|later| prefetch(degrees, target(later) - range.start));
                        let degree = &mut degrees[target(link) - range.start];
                        *degree = degree.saturating_add(1);
                    }
                    Ok(())
                })?;
                visit(&degrees)
            },
        )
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
