//! What each rank of a disk-streaming scheme does in one iteration, from the graph's counts.

use super::amounts::{Costs, Span};
use super::census::{Census, Counts, Reach, Sender};
use crate::budget::Budget;
use crate::comm::{Cluster, MPI_BYTES};
use crate::error::Result;
use crate::scheme::streaming::{Packets, Plan, Room, Settings, Variant};

/// Where the ranks run.
#[derive(Clone, Copy)]
pub enum Machines {
    /// All in one process with this budget.
    Shared(Budget),
    /// Each in a process with this budget, MPI's own memory aside.
    Separate(Budget),
}

impl Machines {
    /// One process for each of `ranks` ranks, with `budget` before MPI takes its part.
    pub fn one_each(ranks: usize, budget: Budget) -> Self {
        if ranks == 1 { Self::Shared(budget) } else { Self::Separate(budget.less(MPI_BYTES)) }
    }

    pub fn budget_of_one(self, ranks: usize) -> Budget {
        match self {
            Self::Shared(budget) => budget.share(1, ranks),
            Self::Separate(budget) => budget,
        }
    }

    fn plan(self, settings: Settings, ranges: &crate::blocks::Blocks, rank: usize) -> Result<Plan> {
        match self {
            Self::Shared(budget) => {
                Plan::new(settings, ranges, Cluster::Threads(ranges.count()), budget)
            }
            Self::Separate(budget) => Plan::new(
                settings,
                ranges,
                Cluster::Processes {
                    rank,
                    size: ranges.count(),
                    on_this_host: 1,
                    is_watched: true,
                },
                budget,
            ),
        }
    }
}

/// One rank's iteration.
#[derive(Clone, Copy, Debug, Default)]
pub struct Load {
    /// Bytes of link, packet and vector files gone through.
    pub disk: u64,
    /// Of those, the bytes that stay in the process's memory.
    pub resident: u64,
    pub memory: u64,
    pub sent: u64,
    pub received: u64,
    /// Collective calls that it takes part in.
    pub rounds: u64,
    pub links: u64,
    /// Pages, records and packet entries handled.
    pub items: u64,
}

/// Every rank's load at the least and at the most.
pub struct Prediction {
    pub extremes: [Vec<Load>; 2],
    pub fits: bool,
}

impl Prediction {
    pub fn costs(&self) -> Costs<Span<u64>> {
        let [low, high] = self.extremes.each_ref().map(|loads| {
            Costs::of_ranks(loads.iter().map(|load| [load.disk, load.memory, load.sent]))
        });
        low.zip_with(&high, Span::between)
    }
}

pub fn predict(counts: &Counts, settings: Settings, machines: Machines) -> Prediction {
    let [best, worst] = counts.extremes();
    let ranges = if settings.variant == Variant::Block {
        &worst.target_ranges
    } else {
        &worst.source_ranges
    };
    let plans: Option<Vec<_>> =
        (0..ranges.count()).map(|rank| machines.plan(settings, ranges, rank).ok()).collect();
    let chunk_bytes =
        plans.as_ref().map_or(Plan::LARGEST_CHUNK, |plans| plans[0].chunk_bytes) as u64;
    // Ranks that do not fit are costed as if they did, with room to combine.
    let overflows = |rank: usize| {
        plans.as_ref().is_some_and(|plans| may_overflow(worst, rank, plans[rank].combiner))
    };
    let extremes = match settings.variant {
        Variant::Block => [best, worst].map(|census| block_loads(census, settings, chunk_bytes)),
        Variant::SplitAccumulate => {
            [best, worst].map(|census| packet_loads(census, settings, chunk_bytes, &|_| false))
        }
        Variant::Partition => [
            packet_loads(best, settings, chunk_bytes, &|_| false),
            packet_loads(worst, settings, chunk_bytes, &overflows),
        ],
    };
    Prediction { extremes, fits: plans.is_some() }
}

/// Whether a rank may have more destinations outside its combiner's window than its table holds.
fn may_overflow(census: &Census, rank: usize, budget: Budget) -> bool {
    let (Sender { links, targets, .. }, own) =
        (census.senders[rank], census.source_ranges.range(rank));
    let room = Room::new(own.clone(), census.pages() as usize, links.listed(), budget);
    let own_outside = targets.own.min(own.len().saturating_sub(room.window.len()) as u64);
    room.window.len() < census.pages() as usize
        && targets.out + own_outside > room.table_entries() as u64
}

/// A rank for which `overflows` holds is taken to combine nothing.
fn packet_loads(
    census: &Census,
    settings: Settings,
    chunk_bytes: u64,
    overflows: &dyn Fn(usize) -> bool,
) -> Vec<Load> {
    let entry_bytes = 4 + settings.precision.bytes() as u64;
    let combines: Vec<_> = (0..census.senders.len())
        .map(|rank| settings.packets == Packets::Combined && !overflows(rank))
        .collect();
    let all_combine = combines.iter().all(|&combines| combines);
    let entries = |rank: usize| -> Reach {
        let Sender { links, targets, .. } = census.senders[rank];
        Reach {
            incoming: if all_combine { targets } else { links }.incoming,
            ..if combines[rank] { targets } else { links }
        }
    };
    let most_sent =
        (0..combines.len()).map(|rank| entries(rank).out * entry_bytes).max().unwrap_or(0);
    let load = |(rank, (sender, pages)): (usize, (&Sender, std::ops::Range<usize>))| {
        let (entries, links, pages) = (entries(rank), sender.links.listed(), pages.len() as u64);
        let records = if settings.variant == Variant::Partition {
            sender.sources
        } else {
            sender.targets.listed()
        };
        Load {
            disk: 8 * records + 4 * links + 2 * entries.listed() * entry_bytes,
            resident: 0,
            memory: pages
                * (settings.precision.bytes() as u64
                    + if settings.variant == Variant::Partition { 0 } else { 4 }),
            sent: entries.out * entry_bytes,
            received: entries.incoming * entry_bytes,
            // Each round announces its messages and then sends them; two reductions end an iteration.
            rounds: 2 * most_sent.div_ceil(chunk_bytes).max(1) + 2,
            links,
            items: pages + records + entries.listed() + entries.incoming,
        }
    };
    census.senders.iter().zip(census.source_ranges.ranges()).enumerate().map(load).collect()
}

fn block_loads(census: &Census, settings: Settings, chunk_bytes: u64) -> Vec<Load> {
    let (score_bytes, ranks) = (settings.precision.bytes() as u64, census.receivers.len() as u64);
    let own_bytes = || census.target_ranges.ranges().map(|pages| pages.len() as u64 * score_bytes);
    let (vector_bytes, piece_bytes) =
        (census.pages() * score_bytes, Plan::piece_bytes(chunk_bytes as usize, ranks as usize));
    let pieces = own_bytes().max().unwrap_or(0).div_ceil(piece_bytes as u64);
    let loads = census.receivers.iter().zip(own_bytes()).map(|(receiver, own_bytes)| Load {
        disk: 12 * receiver.sources + 4 * receiver.links + 2 * vector_bytes,
        resident: 0,
        memory: own_bytes,
        sent: own_bytes * (ranks - 1),
        received: vector_bytes - own_bytes,
        rounds: 2 * pieces + 2,
        links: receiver.links,
        items: own_bytes / score_bytes + receiver.sources,
    });
    loads.collect()
}
