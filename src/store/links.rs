//! The links between numbered pages, sorted by source and then target: the form that import
//! produces, that every layout is built from, and that every layout decodes to.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::disk::{Feed, Sequence, Sorter, Spool, Workspace, for_each_range};
use crate::error::{Error, Result};
use crate::machine::threads::Tasks;
use crate::machine::{Bits, Buffer, lock, simd::prefetch, simd::vectorized, sort_in_parallel};
use crate::page::Link;

/// What a link that is listed more than once means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Repeats {
    /// It counts once.
    #[default]
    Merge,
    /// It counts each time.
    Count,
}

/// What a link from a page to itself means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum SelfLinks {
    /// It is a link like any other.
    #[default]
    Keep,
    /// It is left out; the page stays.
    Drop,
}

/// How the listed links became the graph's.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct LinkRules {
    pub repeats: Repeats,
    pub self_links: SelfLinks,
    pub undirected: bool,
}

impl LinkRules {
    /// A function for successive batches of sorted links, which moves those that count to the
    /// front and returns their number.
    pub(super) fn filter(self) -> impl FnMut(&mut [Link]) -> usize {
        let (merge, drop_self) =
            (self.repeats == Repeats::Merge, self.self_links == SelfLinks::Drop);
        let mut previous = None;
        move |batch| {
            let mut kept = 0;
            for index in 0..batch.len() {
                let link = batch[index];
                let is_repeat = previous.replace(link) == Some(link);
                batch[kept] = link;
                kept += usize::from(!(merge && is_repeat || drop_self && link == link.reversed()));
            }
            kept
        }
    }
}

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
            // Links that lie far apart seldom set bits of one word, and so do not wait for each other.
            let quarter = batch.len() / 4;
            let interleaved = (0..quarter)
                .flat_map(|index| [0, 1, 2, 3].map(|start| batch[start * quarter + index]));
            let links = interleaved.chain(batch[4 * quarter..].iter().copied());
            sources.insert_each(links.clone().map(|link| link.source() as usize));
            targets.insert_each(links.map(|link| link.target() as usize));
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
        self.scan("Counting pages", work, |batch| {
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
        self.scan("Counting links", work, |batch| {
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
            &mut |take| self.scan("Counting in-links", work, |batch| take(batch));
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
