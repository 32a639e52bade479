//! What the ranks hold, and whether that fits.

use crate::blocks::Blocks;
use crate::budget::{Budget, KIB, MIB, format_size};
use crate::comm::{Cluster, MPI_BYTES};
use crate::disk::ALIGNMENT;
use crate::error::{Error, Result};
use crate::ownership::MAX_PARTS;
use crate::store::Precision;
use crate::store::parts::Kind;

/// How many entries a packet has for one destination.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Packets {
    /// One, as far as memory allows.
    #[default]
    Combined,
    /// One for each link, as in the paper's Algorithm 1.
    PerLink,
}

/// Which of the three schemes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    Partition,
    Block,
    SplitAccumulate,
}

impl Variant {
    /// The scheme that streams files of this kind, if one does.
    pub fn streaming(kind: Kind) -> Option<Self> {
        [Self::Partition, Self::Block, Self::SplitAccumulate]
            .into_iter()
            .find(|variant| variant.kind() == kind)
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Partition => Kind::Partition,
            Self::Block => Kind::Block,
            Self::SplitAccumulate => Kind::SplitAccumulate,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub variant: Variant,
    pub precision: Precision,
    pub packets: Packets,
    /// Whether to keep the previous vector on disk, for a stopping test.
    pub measures: bool,
}

impl Settings {
    /// The vectors that the paper counts: Vᵢ or V′ᵢ, and Oᵢ.
    pub fn bytes_per_page(&self) -> usize {
        self.precision.bytes()
            + if self.variant == Variant::SplitAccumulate { size_of::<u32>() } else { 0 }
    }

    /// The fewest ranks that fit `budget` each, as processes with equal pages. Several also need room for MPI.
    pub fn fewest_processes(&self, pages: usize, budget: Budget) -> Option<usize> {
        (1..=MAX_PARTS).find(|&ranks| {
            let budget = budget.less(if ranks > 1 { MPI_BYTES } else { 0 });
            pages.div_ceil(ranks) * self.bytes_per_page() + fixed_bytes(1, ranks) <= budget.bytes()
        })
    }
}

/// Holds for every rank of one process.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub settings: Settings,
    pub chunk_bytes: usize,
    /// What is left over for each rank to combine packet entries in.
    pub combiner: Budget,
}

/// A multiple of every entry's size and of a disk block. It shrinks when many ranks share a process.
fn chunk_bytes(local_ranks: usize) -> usize {
    (3 * MIB / local_ranks).clamp(24 * KIB, Plan::LARGEST_CHUNK) / (24 * KIB) * (24 * KIB)
}

/// Each rank's buffers for files and messages and its thread's stack, and the layout's entry.
fn fixed_bytes(local_ranks: usize, ranks: usize) -> usize {
    local_ranks * (8 * chunk_bytes(local_ranks) + 64 * KIB + 128 * ranks) + 2 * KIB * ranks
}

impl Plan {
    pub const LARGEST_CHUNK: usize = 960 * KIB;

    /// What a rank of the block scheme sends at a time: those of all the others make one chunk.
    pub fn piece_bytes(chunk_bytes: usize, ranks: usize) -> usize {
        (chunk_bytes / (ranks - 1).max(1) / ALIGNMENT).max(1) * ALIGNMENT
    }

    /// Refuses, with what would work instead, if this process's ranks do not fit in `budget`.
    pub fn new(
        settings: Settings,
        ranges: &Blocks,
        cluster: Cluster,
        budget: Budget,
    ) -> Result<Self> {
        let local = cluster.local_ranks();
        let vector_bytes =
            (ranges.start(local.end) - ranges.start(local.start)) * settings.bytes_per_page();
        let needed = vector_bytes + fixed_bytes(local.len(), cluster.size());
        if needed <= budget.bytes() {
            return Ok(Self {
                settings,
                chunk_bytes: chunk_bytes(local.len()),
                combiner: budget.less(needed).share(1, local.len()),
            });
        }
        let mpi_bytes = if cluster.processes() > 1 { MPI_BYTES } else { 0 };
        let per_process = Budget::of_bytes(budget.bytes() + mpi_bytes);
        let ranks = settings.fewest_processes(ranges.total(), per_process).map_or(String::new(), |ranks| {
            format!("run {ranks} rank(s) with equal pages as separate processes (mpirun -np {ranks}), or ")
        });
        let holder = if local.len() > 1 {
            format!("the {} ranks in this process need", local.len())
        } else {
            "a rank needs".into()
        };
        Err(Error::input(format!(
            "{holder} {} for the rank vector and {} for buffers, and --memory leaves {}; {ranks}raise --memory, or use \
             --scheme tiled, which needs no vector in memory",
            format_size(vector_bytes as u64),
            format_size((needed - vector_bytes) as u64),
            format_size(budget.bytes() as u64),
        )))
    }
}
