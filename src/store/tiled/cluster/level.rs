//! One round of clustering: groups merge, and choose which to join next.

use bytemuck::{Pod, Zeroable};

use crate::disk::{Feed, Sequence, Sorted, Sorter, Spool, Workspace, scatter};
use crate::error::Result;
use crate::page::Link;

/// In place of the number of a group that is large enough, and takes no further part.
const FULL: u32 = u32::MAX;

pub struct Level {
    groups: Sequence<Group>,
    /// The two groups of each *tie*, which is a sampled link between two that may still grow.
    ends: Sequence<u32>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Group {
    pages: u32,
    /// Of sampled links, also those within it.
    ends: u32,
}

/// So many ties lead from a group to another.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Offer {
    group: u32,
    other: u32,
    ties: u32,
}

impl Offer {
    /// The same from both sides, so that best offers can form no ring of more than two.
    fn worth(&self) -> (u32, u32) {
        (self.ties, (self.group ^ self.other).wrapping_mul(0x9E37_79B1))
    }
}

pub struct Merged {
    /// The new group of each old one.
    pub parents: Sequence<u32>,
    pub level: Level,
    /// For its next merge.
    pub leaders: Sequence<u32>,
}

impl Level {
    pub fn of_pages(pages: usize, ends: Sequence<u32>, work: &Workspace) -> Result<Self> {
        let all: &mut Feed<u32> = &mut |take| ends.scan_in_place(work, |some| take(some));
        let count = |ends: &mut u32, _: &u32| *ends = ends.saturating_add(1);
        let mut groups = Spool::new(work)?;
        scatter(
            pages,
            all,
            |&page| page as usize,
            count,
            work,
            |counts| counts.iter().try_for_each(|&ends| groups.push(Group { pages: 1, ends })),
        )?;
        Ok(Self { groups: groups.finish()?, ends })
    }

    pub fn has_ties(&self) -> bool {
        self.ends.len() > 0
    }

    /// Makes one group of those that have the same of `leaders`. A new one with `full` pages is done, and any other
    /// will follow its best offer if that has at least its ends over `divisor`.
    pub fn merge(
        self,
        leaders: &Sequence<u32>,
        full: usize,
        divisor: u64,
        work: &Workspace,
    ) -> Result<Merged> {
        let add = |sum: &mut Group, Group { pages, ends }| {
            *sum = Group { pages: sum.pages + pages, ends: sum.ends.saturating_add(ends) }
        };
        let by_leader = self.groups.scattered(leaders, leaders.len() as usize, add, work)?;
        let (mut groups, mut numbers, mut open) =
            (Spool::new(work)?, Spool::new(work)?, Spool::new(work)?);
        by_leader.scan_in_place(work, |sums| {
            sums.iter().try_for_each(|sum| {
                let number = groups.len() as u32;
                numbers.push(number)?;
                open.push(if (sum.pages as usize) < full { number } else { FULL })?;
                if sum.pages > 0 { groups.push(*sum) } else { Ok(()) }
            })
        })?;
        let (groups, parents) = (groups.finish()?, numbers.finish()?.at(leaders, work)?);
        let ties = self.ties_between(&open.finish()?.at(leaders, work)?, work)?;
        let (ends, choices) = choose(&groups, ties, divisor, work)?;
        Ok(Merged { parents, level: Self { groups, ends }, leaders: follow(&choices, work)? })
    }

    /// The ties that are left among the groups' new `numbers`. They keep half of the budget.
    fn ties_between(&self, numbers: &Sequence<u32>, work: &Workspace) -> Result<Sorted<Link>> {
        let half = &work.share(1, 2);
        let mut ties = Sorter::new(half)?;
        numbers.scan_at(&self.ends, half, &mut |ends| {
            let pairs = ends.as_chunks().0.iter().map(|&[a, b]| (a.min(b), a.max(b)));
            let mut left = pairs.filter(|&(low, high)| low != high && high != FULL);
            left.try_for_each(|(low, high)| ties.push(Link::new(low, high)))
        })?;
        ties.finish(half)
    }
}

/// Returns the ends of the `ties`, and for each group the one that it would join, which may be itself.
fn choose(
    groups: &Sequence<Group>,
    ties: Sorted<Link>,
    divisor: u64,
    work: &Workspace,
) -> Result<(Sequence<u32>, Sequence<u32>)> {
    let (mut ends, mut ties, mut batch) = (Spool::new(work)?, Some(ties), Vec::new());
    let offers: &mut Feed<Offer> = &mut |take| {
        ties.take().expect("a feed is read once").count_runs(|tie, count| {
            let (low, high, ties) = (tie.source(), tie.target(), count.min(u32::MAX.into()) as u32);
            (0..count).try_for_each(|_| ends.extend(&[low, high]))?;
            if batch.len() == 4096 {
                take(&batch)?;
                batch.clear();
            }
            batch.extend([(low, high), (high, low)].map(|(group, other)| Offer {
                group,
                other,
                ties,
            }));
            Ok(())
        })?;
        take(&batch)
    };
    let keep_best = |best: &mut Offer, offer: &Offer| {
        if offer.worth() > best.worth() {
            *best = *offer;
        }
    };
    let (mut choices, mut sizes) = (Spool::new(work)?, groups.reader(work)?);
    let (len, half) = (groups.len() as usize, &work.share(1, 2));
    scatter(
        len,
        offers,
        |offer| offer.group as usize,
        keep_best,
        half,
        |best| {
            best.iter().try_for_each(|best| {
                let needed = u64::from(sizes.take()?.ends.max(1));
                let joins = u64::from(best.ties) * divisor >= needed;
                choices.push(if joins { best.other } else { choices.len() as u32 })
            })
        },
    )?;
    Ok((ends.finish()?, choices.finish()?))
}

/// The group that each one's `choices` lead to in four steps. Of two that choose each other, the first stays.
fn follow(choices: &Sequence<u32>, work: &Workspace) -> Result<Sequence<u32>> {
    let (mut own, mut next) = (choices.reader(work)?, Spool::new(work)?);
    choices.scan_at(choices, work, &mut |second_steps| {
        second_steps.iter().try_for_each(|&second| {
            let (group, first) = (next.len() as u32, own.take()?);
            next.push(if second == group { group.min(first) } else { first })
        })
    })?;
    let next = next.finish()?;
    let twice = next.at(&next, work)?;
    twice.at(&twice, work)
}
