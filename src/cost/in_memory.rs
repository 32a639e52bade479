//! What each rank of an in-memory scheme does in one iteration. That depends on A₁₁, the links
//! between *core* pages, which have links both ways; whether it fits depends on all its links.

use super::predict::{Load, Machines, Prediction};
use crate::blocks::Blocks;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::Bits;
use crate::ownership::Direction;
use crate::scheme::in_memory::{Holding, Settings};
use crate::store::SortedLinks;
use crate::store::parts::equal_pages;

/// One rank's part.
#[derive(Clone, Copy, Debug, Default)]
struct Part {
    whole: Holding,
    core_pages: u64,
    /// Entries in one iteration.
    sent: u64,
    received: u64,
}

/// Every rank's part at the least and at the most.
pub struct CoreCounts {
    extremes: [Vec<Part>; 2],
    /// Of all links, those in A₁₁.
    core_share: f64,
}

/// A graph's core.
pub struct Core<'a> {
    links: &'a SortedLinks,
    pages: Bits,
    share: f64,
}

impl<'a> Core<'a> {
    /// `None` if there is no room for a count, which takes four bits for each page.
    pub fn find(links: &'a SortedLinks, work: &Workspace) -> Result<Option<Self>> {
        if links.pages / 2 > work.budget.bytes() {
            return Ok(None);
        }
        let [linking, linked] = links.linking_and_linked(work)?;
        let (pages, mut count) = (linking.common_with(&linked)?, 0);
        links.scan_in_place("Counting the core", work, |batch| {
            count += batch
                .iter()
                .filter(|link| {
                    pages.get(link.source() as usize) & pages.get(link.target() as usize)
                })
                .count();
            Ok(())
        })?;
        Ok(Some(Self { links, pages, share: count as f64 / links.links.len().max(1) as f64 }))
    }

    pub fn count(
        &self,
        direction: Direction,
        ranges: &Blocks,
        work: &Workspace,
    ) -> Result<CoreCounts> {
        let (core, mut parts) = (&self.pages, vec![Part::default(); ranges.count()]);
        // For all links and then for A₁₁: the targets that this rank has a sum for, and the last
        // source that a rank was sent.
        let (mut summed, mut last_sent) =
            ([Bits::new(ranges.total())?, Bits::new(ranges.total())?], [None; 2]);
        for (rank, own) in ranges.ranges().enumerate() {
            let (links, mut leaving) = (self.links.of_sources(own.clone())?.links, 0);
            links
                .slice(0, if own.len() == ranges.total() { 0 } else { links.len() })
                .scan_in_place(work, |batch| {
                    for link in batch.iter().filter(|link| !own.contains(&(link.target() as usize)))
                    {
                        let (source, target) = (link.source() as usize, link.target() as usize);
                        let owner = ranges.find(target);
                        let mut is_new = |matrix: usize| match direction {
                            Direction::Rowwise => {
                                last_sent[matrix].replace((source, owner)) != Some((source, owner))
                            }
                            Direction::Columnwise => summed[matrix].set(target),
                        };
                        let (is_in_halo, is_sent) =
                            (is_new(0), core.get(source) && core.get(target) && is_new(1));
                        [rank, owner]
                            .into_iter()
                            .for_each(|end| parts[end].whole.entries += usize::from(is_in_halo));
                        parts[rank].sent += u64::from(is_sent);
                        parts[owner].received += u64::from(is_sent);
                        parts[if direction == Direction::Rowwise { owner } else { rank }]
                            .whole
                            .links += 1;
                        leaving += 1;
                    }
                    Ok(())
                })?;
            parts[rank].whole.links += links.len() as usize - leaving;
            parts[rank].whole.pages = own.len();
            parts[rank].whole.has_factors = self.links.is_weighted();
            parts[rank].core_pages = own.filter(|&page| core.get(page)).count() as u64;
            summed
                .iter_mut()
                .filter(|_| leaving > 0 && direction == Direction::Columnwise)
                .for_each(Bits::clear);
        }
        Ok(CoreCounts { extremes: [parts.clone(), parts], core_share: self.share })
    }
}

impl CoreCounts {
    /// From a graph with no core to one that is all core, and whose every link needs an entry of its
    /// own while there is a page for it. Pages and links are spread evenly.
    pub fn from_totals(pages: u64, links: u64, ranks: usize) -> Self {
        let (ranges, links) = (equal_pages(pages as usize, ranks), links.div_ceil(ranks as u64));
        let part = |own: usize, is_core: bool| {
            let entries = if is_core { links.min(pages - own as u64) } else { 0 };
            let whole = Holding {
                pages: own,
                links: links as usize,
                entries: 2 * entries as usize,
                has_factors: false,
            };
            Part {
                whole,
                core_pages: if is_core { own as u64 } else { 0 },
                sent: entries,
                received: entries,
            }
        };
        let extremes = [false, true]
            .map(|is_core| ranges.ranges().map(|own| part(own.len(), is_core)).collect());
        Self { extremes, core_share: 1.0 }
    }

    pub fn predict(&self, settings: Settings, machines: Machines, threads: usize) -> Prediction {
        let load = |part: &Part| Load {
            memory: 8 * (2 * part.core_pages + part.sent + part.received),
            sent: 8 * part.sent,
            received: 8 * part.received,
            // The messages, and one reduction.
            rounds: 2,
            links: (part.whole.links as f64 * self.core_share) as u64,
            items: part.core_pages + part.sent + part.received,
            ..Load::default()
        };
        let [_, most] = &self.extremes;
        let mut needs = most.iter().map(|part| settings.bytes(part.whole, most.len(), threads));
        let fits = match machines {
            Machines::Shared(budget) => needs.sum::<usize>() <= budget.bytes(),
            Machines::Separate(budget) => needs.all(|bytes| bytes <= budget.bytes()),
        };
        Prediction {
            extremes: self.extremes.each_ref().map(|parts| parts.iter().map(load).collect()),
            fits,
        }
    }
}
