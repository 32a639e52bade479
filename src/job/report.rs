//! What a run did and what it cost.

use serde::{Deserialize, Serialize};

use super::{Graph, RankOptions};
use crate::counters::Counters;
use crate::machine::peak_memory;
use crate::solve::Solution;

/// The account of one run; `--report` writes it as JSON.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The graph's pages.
    pub pages: u64,
    /// The graph's links.
    pub links: u64,
    /// How the links were laid out and applied.
    pub scheme: String,
    /// How the ranks were iterated.
    pub method: String,
    /// The processes, or groups of threads, that shared the graph.
    pub ranks: usize,
    /// The threads in each rank.
    pub threads: usize,
    /// Trips over all the links.
    pub passes: u64,
    /// Exchanges of vector entries between ranks.
    pub synchronizations: u64,
    /// The pass that a checkpoint let the run go on from, or 0.
    pub resumed_from_pass: u64,
    /// False only if the run ended before it had met its tolerance.
    pub converged: bool,
    /// At least the L1 distance from the scores to the true ranks, rounding included.
    pub error_bound: f64,
    /// Where the time went.
    pub seconds: Seconds,
    /// Each rank's traffic and memory.
    pub per_rank: Vec<RankReport>,
}

/// Wall-clock time by phase.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading link files into a store; 0 if there was one.
    pub import: f64,
    /// From opening the store to the end of the last pass.
    pub solve: f64,
    /// Of that, the passes alone, without loading and setting up.
    pub passes: f64,
    /// Writing the ranks.
    pub write: f64,
}

/// One rank's traffic over all passes, in bytes of payload, and its memory.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RankReport {
    /// Links gone through, whether they came from the file or had stayed in memory.
    pub link_bytes_read: u64,
    /// Packets written to disk.
    pub packet_bytes_written: u64,
    /// Packets read back.
    pub packet_bytes_read: u64,
    /// Parts of vectors read from disk.
    pub vector_bytes_read: u64,
    /// Parts of vectors written to disk.
    pub vector_bytes_written: u64,
    /// Sent to other ranks.
    pub bytes_sent: u64,
    /// Messages sent to other ranks.
    pub messages_sent: u64,
    /// The previous vector, read for the stopping test of a disk-streaming scheme.
    pub stopping_test_bytes_read: u64,
    /// The same, written.
    pub stopping_test_bytes_written: u64,
    /// Teleport and dangling vectors read from disk.
    pub jump_bytes_read: u64,
    /// Sums over all ranks.
    pub reductions: u64,
    /// Sent to announce each round of messages, and in reductions.
    pub control_bytes_sent: u64,
    /// Sent before the first pass and after the last.
    pub setup_bytes_sent: u64,
    /// Read from disk in setting up the passes.
    pub setup_bytes_read: u64,
    /// Written to disk in setting up the passes.
    pub setup_bytes_written: u64,
    /// The part of the rank vector that stayed in memory, without buffers.
    pub vector_memory_bytes: u64,
    /// The process's peak resident memory, as the system reports it.
    pub peak_memory_bytes: u64,
}

impl RankReport {
    pub(super) fn new(counters: &Counters, vector_memory_bytes: usize) -> Self {
        Self {
            link_bytes_read: counters.links.read.get(),
            packet_bytes_written: counters.packets.written.get(),
            packet_bytes_read: counters.packets.read.get(),
            vector_bytes_read: counters.vectors.read.get(),
            vector_bytes_written: counters.vectors.written.get(),
            bytes_sent: counters.bytes_sent.get(),
            messages_sent: counters.messages_sent.get(),
            stopping_test_bytes_read: counters.stopping_test.read.get(),
            stopping_test_bytes_written: counters.stopping_test.written.get(),
            jump_bytes_read: counters.jumps.read.get(),
            reductions: counters.reductions.get(),
            control_bytes_sent: counters.control_bytes_sent.get(),
            setup_bytes_sent: counters.setup_bytes_sent.get(),
            setup_bytes_read: counters.setup.read.get(),
            setup_bytes_written: counters.setup.written.get(),
            vector_memory_bytes: vector_memory_bytes as u64,
            peak_memory_bytes: peak_memory(),
        }
    }
}

/// What a solve did.
pub(super) struct Run {
    pub solution: Solution,
    pub seconds: f64,
    pub threads: usize,
    pub synchronizations: u64,
    pub per_rank: Vec<RankReport>,
}

impl Run {
    pub fn report(self, graph: &Graph, options: &RankOptions) -> Report {
        let (goal, Solution { passes, error_bound, seconds, .. }) = (options.goal(), self.solution);
        Report {
            pages: graph.pages(),
            links: graph.links(),
            scheme: options.scheme_name().into(),
            method: options.recipe(0).method.name().into(),
            ranks: self.per_rank.len(),
            threads: self.threads,
            passes,
            synchronizations: self.synchronizations,
            resumed_from_pass: 0,
            converged: goal.tolerance.is_none_or(|tolerance| error_bound <= tolerance),
            error_bound,
            seconds: Seconds {
                import: graph.import_seconds,
                solve: self.seconds,
                passes: seconds,
                write: 0.0,
            },
            per_rank: self.per_rank,
        }
    }
}
