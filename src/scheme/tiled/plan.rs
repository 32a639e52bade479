//! What stays in memory under a budget. The plan changes the speed of a run, never its result.

use super::border::MAIL_BYTES;
use super::worker::Worker;
use crate::budget::{Budget, format_size};
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::store::tiled::Tiled;

/// A published and a new share.
const BYTES_PER_EXPORT: usize = 16;

/// A generous figure for everything that the scheme and a method keep per block.
const BYTES_PER_BLOCK: usize = 256;

const BLOCKS_PER_LAG: usize = 128;

/// What is to be planned for.
#[derive(Clone, Copy)]
pub struct Demand {
    /// Rank vectors that share the passes.
    pub vectors: usize,
    /// For all their teleport and dangling vectors together.
    pub jump_bytes: usize,
    /// What the method keeps for each page of each, in memory or not.
    pub method_bytes: usize,
    /// The sums that each sends to other ranks and is sent.
    pub border_entries: usize,
}

/// The budgets are for all vectors together.
pub struct Plan {
    /// The room for vectors side by side.
    pub width: usize,
    /// How far ahead of its inputs a block may start; see the [module](super).
    pub lag: usize,
    pub workers: usize,
    /// The most exports whose shares are in memory at a time.
    pub band_exports: usize,
    /// What the method keeps for each page, in memory or not.
    pub method_bytes: usize,
    pub scores: Budget,
    pub border: Budget,
    pub method: Budget,
    pub jumps: Budget,
    pub links: Budget,
}

impl Plan {
    /// The steps come in three widths.
    pub fn width(vectors: usize) -> usize {
        if vectors == 1 { 1 } else { vectors.next_multiple_of(4) }
    }

    /// Memory goes first to what costs most on disk: shares, which would need packets; vectors
    /// that each step writes; then what it only reads.
    pub fn new(
        layout: &Tiled,
        Demand { vectors, jump_bytes, method_bytes, border_entries }: Demand,
        work: &Workspace,
    ) -> Result<Self> {
        let (pages, blocks, exports) =
            (layout.blocks.total(), layout.blocks.count(), layout.exports.total());
        let peers = layout.ranges.count() - 1;
        let index_bytes = layout.records.index_bytes()
            + layout.ghost_blocks().end * vectors * BYTES_PER_BLOCK
            + blocks * peers * size_of::<usize>();
        let width = Self::width(vectors);
        let worker_bytes = Worker::bytes(layout, width, method_bytes);
        if index_bytes > work.budget.bytes() / 2 && index_bytes > worker_bytes {
            let needed = format_size(3 * index_bytes as u64);
            return Err(Error::input(format!(
                "a graph of this size needs --memory of at least {needed}"
            )));
        }
        let fixed_bytes = index_bytes + if peers > 0 { MAIL_BYTES } else { 0 };
        if peers > 0 && fixed_bytes + worker_bytes > work.budget.bytes() {
            return Err(Error::input(format!(
                "a rank needs {}, and --memory leaves each {}; raise --memory, or run fewer ranks in one process",
                format_size((fixed_bytes + worker_bytes) as u64),
                format_size(work.budget.bytes() as u64),
            )));
        }
        let mut left = work.budget.less(fixed_bytes);
        let wanted = [
            exports * BYTES_PER_EXPORT * width,
            pages * 8 * vectors,
            border_entries * 8 * vectors,
            layout.linking.total() * method_bytes * vectors,
            jump_bytes,
            layout.records.file_bytes(),
        ];
        let all_fits = left.less(work.threads * worker_bytes).bytes() >= wanted.iter().sum();
        // Among many blocks, a longer lag costs no passes, and keeps more reads under way.
        let lag = (blocks / BLOCKS_PER_LAG).clamp(2 * work.threads, 8 * work.threads);
        // A worker that waits, for the disk or for a peer, lends its core to a spare one.
        let never_waits = all_fits && peers == 0;
        let workers =
            if never_waits { work.threads } else { lag.min(left.share(3, 5).count(worker_bytes)) }
                .min(layout.ghost_blocks().end);
        left = left.less(workers * worker_bytes);
        let [shares, scores, border, method, jumps, links] = wanted.map(|bytes| left.take(bytes));
        Ok(Self {
            width,
            lag,
            workers,
            band_exports: shares.count(BYTES_PER_EXPORT * width),
            method_bytes,
            scores,
            border,
            method,
            jumps,
            links,
        })
    }
}
