//! What a run did and what it cost.

use serde::{Deserialize, Serialize};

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
    /// The pass that a checkpoint let the run go on from, or 0. `passes` includes those before it,
    /// and the times and the traffic do not.
    pub resumed_from_pass: u64,
    /// False only if the run ended before it had met its tolerance.
    pub converged: bool,
    /// At least the L1 distance from the scores to the true ranks, rounding included, when both sum
    /// to 1. With several rankings it is the largest.
    pub error_bound: f64,
    /// The same for each ranking: one, or one for each teleport file.
    pub columns: Vec<ColumnReport>,
    /// Where the time went.
    pub seconds: Seconds,
    /// Each rank's traffic and memory.
    pub per_rank: Vec<RankReport>,
}

/// How one ranking of a run fared.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ColumnReport {
    /// Its column in a rank file.
    pub name: String,
    /// The trips over the links that it took part in.
    pub passes: u64,
    /// Its own error bound.
    pub error_bound: f64,
}

/// Wall-clock time by phase.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Reading link files into a store; 0 if there was one.
    pub import: f64,
    /// From opening the store to having the scores.
    pub solve: f64,
    /// Of that, the passes alone, without loading and setting up.
    pub passes: f64,
    /// Putting the ranks in order, and writing them.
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
    /// Sent before the first pass and after the last, in importing and writing too.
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

    fn add(&mut self, earlier: &Self) {
        self.link_bytes_read += earlier.link_bytes_read;
        self.packet_bytes_written += earlier.packet_bytes_written;
        self.packet_bytes_read += earlier.packet_bytes_read;
        self.vector_bytes_read += earlier.vector_bytes_read;
        self.vector_bytes_written += earlier.vector_bytes_written;
        self.bytes_sent += earlier.bytes_sent;
        self.messages_sent += earlier.messages_sent;
        self.stopping_test_bytes_read += earlier.stopping_test_bytes_read;
        self.stopping_test_bytes_written += earlier.stopping_test_bytes_written;
        self.jump_bytes_read += earlier.jump_bytes_read;
        self.reductions += earlier.reductions;
        self.control_bytes_sent += earlier.control_bytes_sent;
        self.setup_bytes_sent += earlier.setup_bytes_sent;
        self.setup_bytes_read += earlier.setup_bytes_read;
        self.setup_bytes_written += earlier.setup_bytes_written;
        self.vector_memory_bytes = self.vector_memory_bytes.max(earlier.vector_memory_bytes);
    }
}

/// What the solves of a run did.
#[derive(Default)]
pub(super) struct Run {
    /// For each topic.
    pub solutions: Vec<Solution>,
    /// The trips over the links, which topics may have shared, and their time.
    pub passes: u64,
    pub pass_seconds: f64,
    pub resumed_passes: u64,
    pub seconds: f64,
    pub threads: usize,
    pub synchronizations: u64,
    pub per_rank: Vec<RankReport>,
}

impl Run {
    /// Takes in the solves that came next.
    pub fn add(&mut self, mut next: Self) {
        next.per_rank.iter_mut().zip(&self.per_rank).for_each(|(next, earlier)| next.add(earlier));
        self.solutions.append(&mut next.solutions);
        *self = Self {
            solutions: std::mem::take(&mut self.solutions),
            passes: self.passes + next.passes,
            resumed_passes: self.resumed_passes + next.resumed_passes,
            pass_seconds: self.pass_seconds + next.pass_seconds,
            synchronizations: self.synchronizations + next.synchronizations,
            ..next
        };
    }
}
