//! Which pages are in A₁₁, and what each of them weighs.

use std::hint::select_unpredictable;

use super::hypergraph::Weight;
use super::settings::Settings;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::simd::LOOK_AHEAD;
use crate::machine::simd::prefetch;
use crate::machine::{Bits, Buffer};
use crate::ownership::Direction;
use crate::page::Link;
use crate::store::SortedLinks;

/// In place of a page's vertex or site.
pub const NONE: u32 = u32::MAX;

/// The papers count operations: so many for a link, and for the vector work on a page with links
/// both ways, or on one without in-links.
const LINK_WORK: u64 = 2;
const PAGE_WORK: u64 = 10;
const SOURCE_WORK: u64 = 4;

pub struct Pages {
    /// Those with links both ways, those with out-links, and those with in-links.
    pub core: Bits,
    pub linking: Bits,
    pub linked: Bits,
    /// For a page of the core, the links in its row or its column of A₁₁. For one without in-links,
    /// the links that its part holds for it.
    links: Buffer<u32>,
    has_two_constraints: bool,
}

impl Pages {
    pub fn weigh(links: &SortedLinks, settings: &Settings, work: &Workspace) -> Result<Self> {
        let [linking, linked] = links.linking_and_linked(work)?;
        let core = linking.common_with(&linked)?;
        let count = |counts: &mut Buffer<u32>, batch: &[Link]| {
            let counts = &mut counts[..];
            if settings.direction == Direction::Rowwise {
                for (index, link) in batch.iter().enumerate() {
                    batch
                        .get(index + LOOK_AHEAD)
                        .inspect(|later| prefetch(counts, later.target() as usize));
                    let count = &mut counts[link.target() as usize];
                    *count = count.saturating_add(linked.get(link.source() as usize).into());
                }
            } else {
                // Runs of one source end too unevenly for a branch.
                let mut last = batch[0].source() as usize;
                let mut count = counts[last];
                for (source, target) in
                    batch.iter().map(|link| (link.source() as usize, link.target() as usize))
                {
                    count = select_unpredictable(source == last, count, 0)
                        + u32::from(linking.get(target) | !linked.get(source));
                    (counts[source], last) = (count, source);
                }
            }
            Ok(())
        };
        // Each thread has counts of its own.
        let two_threads = Workspace { threads: work.threads.min(2), ..work.clone() };
        let mut counts =
            links.fold("Weighing pages", &two_threads, || Buffer::zeroed(links.pages), count)?;
        let mut all = counts.swap_remove(0);
        for more in counts {
            all.iter_mut()
                .zip(more.iter())
                .for_each(|(count, more)| *count = count.saturating_add(*more));
        }
        Ok(Self {
            core,
            linking,
            linked,
            links: all,
            has_two_constraints: settings.has_two_constraints,
        })
    }

    pub fn len(&self) -> usize {
        self.links.len()
    }

    pub fn in_core(&self) -> impl Iterator<Item = usize> + Clone {
        self.core.iter()
    }

    /// The links of A₁₁.
    pub fn core_links(&self) -> u64 {
        self.in_core().map(|page| u64::from(self.links[page])).sum()
    }

    /// Equations 6 and 7 of the paper, for a page of the core.
    #[inline]
    pub fn weight(&self, page: usize) -> Weight {
        let links = LINK_WORK * u64::from(self.links[page]);
        if self.has_two_constraints { [links, PAGE_WORK] } else { [links + PAGE_WORK, 0] }
    }

    /// All the work for a page, of which a dangling one has none.
    #[inline]
    pub fn work(&self, page: usize) -> u64 {
        let own = if self.core.get(page) { PAGE_WORK } else { SOURCE_WORK };
        if self.linking.get(page) { own + LINK_WORK * u64::from(self.links[page]) } else { 0 }
    }

    /// The heaviest part's weight in A₁₁ over the average, less 1, and whether that is allowed.
    pub fn balance(&self, part_of: &[u16], settings: &Settings) -> (f64, bool) {
        let mut loads = vec![[0; 2]; settings.parts];
        self.in_core()
            .for_each(|page| add(&mut loads[usize::from(part_of[page])], self.weight(page)));
        let of_constraint = |constraint: usize| {
            let loads = loads.iter().map(|load| load[constraint]);
            let (total, most) = (loads.clone().sum::<u64>(), loads.max().unwrap_or(0) as f64);
            let imbalance =
                if total == 0 { 0.0 } else { most * settings.parts as f64 / total as f64 - 1.0 };
            (
                imbalance,
                most <= (1.0 + settings.imbalance) * total.div_ceil(settings.parts as u64) as f64,
            )
        };
        let (first, second) = (of_constraint(0), of_constraint(1));
        (first.0.max(second.0), first.1 && second.1)
    }
}

#[inline]
pub fn add(sum: &mut Weight, weight: Weight) {
    *sum = [sum[0] + weight[0], sum[1] + weight[1]];
}
