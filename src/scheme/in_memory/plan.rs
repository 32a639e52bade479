//! What a rank needs in memory, and whether that fits.

use crate::budget::{Budget, KIB, MIB, format_size};
use crate::comm::{Cluster, MPI_BYTES};
use crate::error::{Error, Result};
use crate::ownership::{Direction, MAX_PARTS};
use crate::store::parts::{PartEntry, PartsEntry};

/// The buffer for reading a link file.
pub const CHUNK_BYTES: usize = 96 * KIB;

/// Two vectors (16), degrees, leaks and slots (16), the rows' numbers (12), the product for the
/// sources (8), and a method's vectors or the two that setting up needs (16).
const BYTES_PER_PAGE: usize = 68;

/// For an entry of a message: the plans of both products, their buffers, and the copy on its way.
const BYTES_PER_ENTRY: usize = 48;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub direction: Direction,
    /// Whether pages without out-links or without in-links are set aside.
    pub lumps: bool,
    /// Whether there may be several steps between exchanges.
    pub has_local_steps: bool,
    /// The teleport, dangling and start vectors that are not the default.
    pub jump_vectors: usize,
    /// The rows that a thread takes at a time.
    pub piece_rows: usize,
}

/// The counts that decide a rank's memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct Holding {
    pub pages: usize,
    pub links: usize,
    /// Its halo, and its places in the other ranks' halos.
    pub entries: usize,
    pub has_factors: bool,
}

impl Holding {
    fn of(part: &PartEntry) -> Self {
        let entries = part
            .border
            .as_ref()
            .map_or(0, |border| border.halo.checksums.bytes / 4 + border.shared);
        let has_factors = part.factors.is_some();
        Self {
            pages: part.pages as usize,
            links: part.links as usize,
            entries: entries as usize,
            has_factors,
        }
    }
}

impl Settings {
    /// So that a piece's vectors stay in the second cache.
    pub const PIECE_ROWS: usize = 8192;

    /// The most that one of `ranks` ranks needs.
    pub fn bytes(
        &self,
        Holding { pages, links, entries, has_factors }: Holding,
        ranks: usize,
        threads: usize,
    ) -> usize {
        let exports = if self.has_local_steps {
            32 * if entries > 0 { pages.min(links) } else { 0 }
        } else {
            0
        };
        // Each matrix may end inside a huge page, and each has a window to build it in.
        let slack = (32 * (links + 3 * pages)).min(14 * MIB);
        let buffers =
            3 * CHUNK_BYTES + 256 * ranks + threads * (64 * KIB + 40 * pages.min(self.piece_rows));
        // Beside the factors themselves, sums of them take the place of counts of links.
        let factors = if has_factors { 8 * links + 24 * (pages + entries) } else { 0 };
        links * 35 / 8
            + factors
            + pages * (BYTES_PER_PAGE + 24 * self.jump_vectors)
            + entries * BYTES_PER_ENTRY
            + exports
            + slack
            + buffers
    }

    /// The fewest processes that fit `budget` each if they share the graph evenly, and their halos
    /// have at most its `entries` in all.
    pub fn fewest_processes(&self, all: Holding, threads: usize, budget: Budget) -> Option<usize> {
        (1..=MAX_PARTS).find(|&ranks| {
            let (pages, links) = (all.pages.div_ceil(ranks), all.links.div_ceil(ranks));
            let entries = 2 * links.min(all.pages - pages).min(all.entries.div_ceil(ranks));
            let budget = budget.less(if ranks > 1 { MPI_BYTES } else { 0 });
            self.bytes(Holding { pages, links, entries, ..all }, ranks, threads) <= budget.bytes()
        })
    }

    /// Refuses, with what would work instead, if the neediest process does not fit in `budget`.
    pub fn check_fits(
        &self,
        layout: &PartsEntry,
        cluster: Cluster,
        threads: usize,
        budget: Budget,
    ) -> Result<()> {
        let parts = || layout.parts.iter().map(Holding::of);
        let each = parts().map(|part| self.bytes(part, cluster.size(), threads));
        let (needed, set_aside, holder) = match cluster {
            Cluster::Threads(1) => (each.sum(), 0, "the graph needs".into()),
            Cluster::Threads(ranks) => {
                (each.sum(), 0, format!("the {ranks} ranks in this process need"))
            }
            Cluster::Processes { .. } => {
                (each.fold(0, usize::max), MPI_BYTES, "the largest part needs".into())
            }
        };
        if needed <= budget.bytes() {
            return Ok(());
        }
        let all = Holding {
            pages: parts().map(|part| part.pages).sum(),
            links: parts().map(|part| part.links).sum(),
            entries: 0,
            has_factors: parts().any(|part| part.has_factors),
        };
        let whole = Budget::of_bytes(budget.bytes() + set_aside);
        let fewest = |entries| self.fewest_processes(Holding { entries, ..all }, threads, whole);
        let processes = if let Cluster::Processes { size, .. } = cluster { size } else { 1 };
        let ranks = match (fewest(0).map(|least| least.max(processes + 1)), fewest(all.links)) {
            (_, Some(most)) if most <= processes && processes > 1 => {
                "even out the parts with --split pages or another partition, ".into()
            }
            (Some(least), Some(most)) if least < most => format!(
                "run {least} to {most} processes under mpirun with equal parts (the better the partition, the fewer), "
            ),
            (Some(least), Some(_)) => {
                format!("run {least} processes under mpirun with equal parts, ")
            }
            (Some(least), None) => format!("run at least {least} processes under mpirun, "),
            (None, _) => String::new(),
        };
        Err(Error::input(format!(
            "{holder} {} in memory, and --memory leaves {}; give --memory {}M, {ranks}or use --scheme tiled, which runs under any cap",
            format_size(needed as u64),
            format_size(budget.bytes() as u64),
            Budget::cap_for(needed + set_aside) / MIB as u64,
        )))
    }
}
