//! The three disk-streaming schemes of Manaskasemsak and Rungsawang, "An Efficient Partition-Based
//! Parallel PageRank Algorithm". Each rank owns a range of pages, holds their scores, and streams
//! its own link file once in each iteration.
//!
//! The schemes differ only in their [`Product`], which turns the scores into what flows into each
//! page. Unlike the paper's Algorithm 1, they clear the vector before adding to it, and keep the
//! rank of dangling pages.

mod block;
mod combiner;
mod delivery;
mod lists;
mod partition;
mod plan;
mod split_accumulate;
#[cfg(test)]
mod tests;
mod update;

pub use combiner::Room;
pub use plan::{Packets, Plan, Settings, Variant};

use super::{Edit, Mass, Outcome, Resumable, Scheme, Scores, Surfer, surfer};
use crate::blocks::Blocks;
use crate::comm::Comm;
use crate::counters::Meter;
use crate::disk::{DataFile, FileMode, Folder, Tape, Temporary, Workspace};
use crate::error::Result;
use crate::machine::Buffer;
use crate::store::Score;
use crate::store::parts::{PartReader, PartsEntry};
use update::Update;

/// In double precision, outside the sums over links: a share, the totals, the jumps and the update.
const ROUNDINGS: f64 = 64.0;

/// At the scores' own precision: a share, a packet entry and the new score.
const SCORE_ROUNDINGS: f64 = 3.0;

/// What multiplying by the links found on one rank.
#[derive(Default)]
struct Flow {
    /// The rank that went out along the links of this rank's file.
    carried: f64,
    /// At least the error of its additions: each is off by at most a unit roundoff of its result,
    /// so their results are added up as they come.
    rounding: f64,
}

trait Product<S> {
    /// Replaces this rank's `scores` by the sum of the shares that each page's in-links carry.
    fn multiply(&mut self, rank: &mut Rank, scores: &mut [S]) -> Result<Flow>;

    /// Vectors that the paper counts, beside the scores.
    fn vector_bytes(&self) -> usize {
        0
    }
}

/// What a rank works with.
struct Rank<'a> {
    comm: &'a mut Comm,
    /// Every rank's pages.
    ranges: Blocks,
    links: PartReader,
    folder: &'a Temporary,
    direct_io: bool,
    /// The size of every buffer, and the most that a rank sends in a round.
    chunk_bytes: usize,
}

impl Rank<'_> {
    /// An empty file of this rank's in the scratch folder.
    fn create(&self, name: &str, meter: &Meter) -> Result<DataFile> {
        let mode = FileMode { direct: self.direct_io, meter: meter.clone() };
        DataFile::create_by_path(self.folder, &format!("{name}-{}", self.comm.rank()), &mode)
    }
}

/// One rank's part of a scheme, with scores of type `S`.
pub struct Streaming<'a, S> {
    rank: Rank<'a>,
    product: Box<dyn Product<S>>,
    update: Update,
    /// The paper's Vᵢ, or V′ᵢ.
    scores: Buffer<S>,
    /// Set if those were given for the first step.
    has_start: bool,
    own_total: f64,
    total: f64,
}

impl<'a, S: Score> Streaming<'a, S> {
    /// The layout has a part for each rank, and this one's is in `store`. `folder` is for scratch files.
    pub fn new(
        comm: &'a mut Comm,
        (store, folder): (&Folder, &'a Temporary),
        layout: &PartsEntry,
        plan: &Plan,
        surfer: &Surfer,
        work: &Workspace,
    ) -> Result<Self> {
        let (ranges, part) = (layout.ranges(), &layout.parts[comm.rank()]);
        let mode = work.counted_on(&comm.counters.links).files;
        let links = PartReader::new(
            plan.settings.variant.kind(),
            part.clone(),
            ranges.total(),
            store,
            &mode,
            plan.chunk_bytes,
        );
        comm.agree(links.check_sizes())?;
        let rank = Rank {
            comm,
            ranges,
            links,
            folder,
            direct_io: work.files.direct,
            chunk_bytes: plan.chunk_bytes,
        };
        let product: Box<dyn Product<S>> = match plan.settings.variant {
            Variant::Partition => Box::new(partition::Partition::new(&rank, plan, part.links)?),
            Variant::Block => Box::new(block::Block::new::<S>(&rank)?),
            Variant::SplitAccumulate => {
                Box::new(split_accumulate::SplitAccumulate::new(&rank, plan)?)
            }
        };
        let (update, pages) =
            (Update::new(&rank, surfer, plan.settings.measures)?, part.pages as usize);
        let start = surfer.start.as_ref().map(|start| surfer::load(start, pages));
        let (has_start, scores) =
            (start.is_some(), start.unwrap_or_else(|| Buffer::zeroed(pages))?);
        Ok(Self { rank, product, update, scores, has_start, own_total: 0.0, total: 1.0 })
    }

    pub fn vector_memory_bytes(&self) -> usize {
        size_of_val(&self.scores[..]) + self.product.vector_bytes()
    }

    pub fn into_scores(self, total: f64) -> Scores {
        Scores::Undivided { scores: Box::new(self.scores), total }
    }
}

impl<S: Score> Resumable for Streaming<'_, S> {
    fn keep(&mut self, tape: &mut Tape) -> Result<()> {
        tape.items(&mut self.scores)?;
        tape.value(&mut self.own_total).and_then(|()| tape.value(&mut self.total))?;
        if tape.is_loading() {
            // The next scores are compared with these.
            self.update.revise(&mut self.scores, &|_, _, _| Ok(()))?;
            self.rank.comm.counters.start_passes();
        }
        Ok(())
    }

    fn most(&mut self, value: u64) -> Result<u64> {
        self.rank.comm.most(value)
    }
}

impl<S: Score> Scheme for Streaming<'_, S> {
    fn fixed_rounding(&self) -> Option<f64> {
        None
    }

    fn reset(&mut self) -> Result<f64> {
        self.own_total = if self.has_start {
            self.update.revise(&mut self.scores, &|_, _, _| Ok(()))
        } else {
            self.update.start(&self.rank, &mut self.scores)
        }?;
        [self.total] = self.rank.comm.sum([self.own_total])?;
        self.rank.comm.counters.start_passes();
        Ok(self.total)
    }

    fn iterate(&mut self) -> Result<Outcome> {
        let damping = self.update.damping();
        let flow = self.product.multiply(&mut self.rank, &mut self.scores)?;
        // No rank knows which pages dangle, but their rank is what no link carried.
        let [before, carried, sums_rounding] =
            self.rank.comm.sum([self.own_total, flow.carried, flow.rounding])?;
        let from = Mass { total: before, dangling: (before - carried).max(0.0) };
        let own = self.update.apply(&self.rank, from, &mut self.scores)?;
        let [total, change] = self.rank.comm.sum(own)?;
        self.rank.comm.counters.synchronizations.add(usize::from(self.rank.comm.size() > 1));
        (self.own_total, self.total) = (own[0], total);
        Ok(Outcome {
            total,
            residual: self
                .update
                .measures()
                .then_some(damping * change + (1.0 - damping) * (total - before).abs()),
            // The results were added up in short runs at the scores' precision, so within 1%.
            rounding: 1.01 * sums_rounding
                + (ROUNDINGS * f64::UNIT_ROUNDOFF + SCORE_ROUNDINGS * S::UNIT_ROUNDOFF)
                    * total.max(before),
        })
    }

    fn pieces(&self) -> &Blocks {
        self.update.chunks()
    }

    /// An iteration finds the dangling mass for itself, so none is kept.
    fn mass(&self) -> Mass {
        Mass { total: self.total, dangling: 0.0 }
    }

    fn revise(&mut self, _: Mass, edit: &Edit) -> Result<()> {
        self.update.revise(&mut self.scores, edit).map(|total| self.own_total = total)
    }
}
