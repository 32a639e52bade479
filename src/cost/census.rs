//! The counts of a graph that decide what the disk-streaming schemes cost on so many ranks.

use crate::blocks::Blocks;
use crate::disk::{Sequence, Workspace};
use crate::error::Result;
use crate::machine::{Buffer, parallel};
use crate::page::Link;
use crate::store::SortedLinks;
use crate::store::parts::equal_pages;

/// A rank that owns a range of sources.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sender {
    /// Its pages that have out-links.
    pub sources: u64,
    pub links: Reach,
    /// The different pages that its links lead to.
    pub targets: Reach,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Reach {
    /// To the rank's own pages.
    pub own: u64,
    /// To other ranks' pages.
    pub out: u64,
    /// From each other rank to this one's pages, added up.
    pub incoming: u64,
}

impl Reach {
    pub fn listed(self) -> u64 {
        self.own + self.out
    }
}

/// A rank that owns a range of targets.
#[derive(Clone, Copy, Debug, Default)]
pub struct Receiver {
    pub links: u64,
    /// The different pages that link to it.
    pub sources: u64,
}

#[derive(Clone, Debug)]
pub struct Census {
    pub source_ranges: Blocks,
    pub senders: Vec<Sender>,
    pub target_ranges: Blocks,
    pub receivers: Vec<Receiver>,
}

/// What is known of a graph on one rank count.
pub enum Counts {
    Exact(Census),
    /// The cheapest and the dearest that so many pages and links can be.
    Between([Census; 2]),
}

impl Counts {
    pub fn extremes(&self) -> [&Census; 2] {
        match self {
            Self::Exact(census) => [census; 2],
            Self::Between([best, worst]) => [best, worst],
        }
    }

    /// For a graph without repeats whose links are spread evenly over the ranks.
    pub fn from_totals(pages: u64, links: u64, ranks: usize) -> Self {
        let ranges = equal_pages(pages as usize, ranks);
        let links_before =
            |page: usize| (u128::from(links) * page as u128 / u128::from(pages)) as u64;
        let shares = || {
            ranges.ranges().map(|range| {
                (range.len() as u64, links_before(range.end) - links_before(range.start))
            })
        };
        // At best the links stay at home, packed into as few records as they can be.
        let best = shares().map(|(own, links)| {
            let at_home = |own| Reach { own, out: 0, incoming: 0 };
            let sender = Sender {
                sources: links.div_ceil(pages),
                links: at_home(links),
                targets: at_home(links.div_ceil(own.max(1)).min(own)),
            };
            (sender, Receiver { links, sources: links.div_ceil(own.max(1)) })
        });
        // At worst they all leave, each to another page while there is one.
        let worst = shares().map(|(own, links)| {
            let away = |out: u64, all: u64| Reach { own: all - out, out, incoming: out };
            let (out, targets) = (
                if own < pages { links } else { 0 },
                away(links.min(pages - own), links.min(pages)),
            );
            (
                Sender { sources: links.min(own), links: away(out, links), targets },
                Receiver { links, sources: links.min(pages) },
            )
        });
        let census = |(senders, receivers)| Census {
            source_ranges: ranges.clone(),
            senders,
            target_ranges: ranges.clone(),
            receivers,
        };
        Self::Between([census(best.unzip()), census(worst.unzip())])
    }

    /// Counts the graph for each of `ranges`: those of the sources, and those of the targets.
    pub fn take(
        links: &SortedLinks,
        ranges: &[[Blocks; 2]],
        work: &Workspace,
    ) -> Result<Vec<Self>> {
        let spare = links.beside(work).share(3, 4);
        let threads =
            spare.threads_of(links.pages / 8 + 4 * work.budget.stream_bytes()).min(ranges.len());
        let phase = work.progress.phase("Counting", links.links.len() * ranges.len() as u64);
        let take = |index: usize| {
            Census::take(
                links,
                ranges[index].clone(),
                &|links| phase.advance(links),
                &spare.share(1, threads),
            )
        };
        parallel::map(ranges.len(), threads, take)
            .into_iter()
            .map(|census| census.map(Self::Exact))
            .collect()
    }
}

impl Census {
    pub fn pages(&self) -> u64 {
        self.source_ranges.total() as u64
    }

    fn take(
        links: &SortedLinks,
        [source_ranges, target_ranges]: [Blocks; 2],
        advance: &dyn Fn(usize),
        work: &Workspace,
    ) -> Result<Self> {
        let ranks = source_ranges.count();
        let (mut senders, mut receivers) =
            (vec![Sender::default(); ranks], vec![Receiver::default(); ranks]);
        let mut seen =
            Buffer::<u64>::zeroed(source_ranges.total().div_ceil(64).min(work.budget.count(8)))?;
        let same_ranges = source_ranges.ranges().eq(target_ranges.ranges());
        for (rank, pages) in source_ranges.ranges().enumerate() {
            let own = links.of_sources(pages)?.links;
            let (sources, by_owner) = count_by_owner(&own, &source_ranges, advance, work)?;
            let by_receiver = if same_ranges {
                by_owner.clone()
            } else {
                count_by_owner(&own, &target_ranges, &|_| (), work)?.1
            };
            let targets = count_targets(&own, &source_ranges, &mut seen, work)?;
            senders[rank].sources = sources;
            for owner in 0..ranks {
                credit(&mut senders, [rank, owner], by_owner[owner].links, |sender| {
                    &mut sender.links
                });
                credit(&mut senders, [rank, owner], targets[owner], |sender| &mut sender.targets);
                receivers[owner].links += by_receiver[owner].links;
                receivers[owner].sources += by_receiver[owner].sources;
            }
        }
        Ok(Self { source_ranges, senders, target_ranges, receivers })
    }
}

fn credit(
    senders: &mut [Sender],
    [from, to]: [usize; 2],
    count: u64,
    reach: fn(&mut Sender) -> &mut Reach,
) {
    if from == to {
        reach(&mut senders[from]).own += count;
    } else {
        reach(&mut senders[from]).out += count;
        reach(&mut senders[to]).incoming += count;
    }
}

/// The number of different sources, and what leads into each of `ranges`.
fn count_by_owner(
    links: &Sequence<Link>,
    ranges: &Blocks,
    advance: &dyn Fn(usize),
    work: &Workspace,
) -> Result<(u64, Vec<Receiver>)> {
    let (mut counts, mut sources) = (vec![Receiver::default(); ranges.count()], 0);
    // The last link that could still be from the same source into the same range.
    let (mut last_of_run, mut owner): (Option<Link>, _) = (None, 0);
    links.scan_in_place(work, |batch| {
        let mut rest = batch;
        while let Some(&first) = rest.first() {
            let last = last_of_run.filter(|&last| first <= last).unwrap_or_else(|| {
                sources += u64::from(last_of_run.map(Link::source) != Some(first.source()));
                if !ranges.range(owner).contains(&(first.target() as usize)) {
                    owner = ranges.find(first.target() as usize);
                }
                counts[owner].sources += 1;
                Link::new(first.source(), ranges.range(owner).end as u32 - 1)
            });
            let len = rest.iter().position(|&link| link > last).unwrap_or(rest.len());
            counts[owner].links += len as u64;
            (last_of_run, rest) = (Some(last), &rest[len..]);
        }
        advance(batch.len());
        Ok(())
    })?;
    Ok((sources, counts))
}

/// The number of different targets in each of `ranges`. `seen` is a bitmap of any length, clear
/// before and after; one that is too short for all pages takes several scans.
fn count_targets(
    links: &Sequence<Link>,
    ranges: &Blocks,
    seen: &mut [u64],
    work: &Workspace,
) -> Result<Vec<u64>> {
    let mut counts = vec![0; ranges.count()];
    for first in (0..ranges.total()).step_by(64 * seen.len()).take_while(|_| links.len() > 0) {
        links.scan_in_place(work, |batch| {
            for bit in batch.iter().map(|link| (link.target() as usize).wrapping_sub(first)) {
                // Most targets are repeats, and testing first spares them a chain of dependent stores.
                if let Some(word) =
                    seen.get_mut(bit / 64).filter(|word| **word >> (bit % 64) & 1 == 0)
                {
                    *word |= 1 << (bit % 64);
                }
            }
            Ok(())
        })?;
        let mut owner = 0;
        for (word, base) in seen.iter_mut().zip((first..).step_by(64)) {
            while *word != 0 {
                while ranges.start(owner + 1) <= base + word.trailing_zeros() as usize {
                    owner += 1;
                }
                counts[owner] += 1;
                *word &= *word - 1;
            }
        }
    }
    Ok(counts)
}
