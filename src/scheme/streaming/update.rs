//! From a rank's inflows to its new scores: damping, the jumps, and the change for a stopping test.
//! The vectors that this needs stay on disk, and their traffic is counted apart from the paper's.

use bytemuck::{cast_slice, cast_slice_mut};

use super::Rank;
use crate::blocks::Blocks;
use crate::disk::{DataFile, Staging};
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::simd::vectorized;
use crate::scheme::{Edit, Mass, Surfer};
use crate::store::Score;
use crate::sum::{Sum, sum_pairs};

/// Pages updated at a time: whole disk blocks in either precision, and few enough to stay in cache.
fn chunk_pages(rank: &Rank) -> usize {
    (rank.chunk_bytes / size_of::<f64>()).min(16 * 1024)
}

pub struct Update {
    surfer: Surfer,
    /// This rank's part of the teleport and the dangling vector; `None` is uniform.
    weights: [Option<DataFile>; 2],
    /// This rank's scores after the last iteration.
    previous: Option<DataFile>,
    chunks: Blocks,
}

impl Update {
    pub fn new(rank: &Rank, surfer: &Surfer, measures: bool) -> Result<Self> {
        let (chunks, mut weights) =
            (Blocks::of_size(rank.links.own_pages().len(), chunk_pages(rank)), [None, None]);
        for ((file, given), name) in
            weights.iter_mut().zip(surfer.weights()).zip(["teleport", "dangling"])
        {
            let Some(given) = given else { continue };
            let own = rank.create(name, &rank.comm.counters.setup)?;
            let mut values = Buffer::<f64>::zeroed(chunks.longest())?;
            for pages in chunks.ranges() {
                given.read_at(pages.start as u64, &mut values[..pages.len()])?;
                own.write_at(
                    cast_slice(&values[..pages.len()]),
                    (pages.start * size_of::<f64>()) as u64,
                )?;
            }
            *file = Some(own.counted_on(&rank.comm.counters.jumps));
        }
        let previous = measures
            .then(|| rank.create("previous", &rank.comm.counters.stopping_test))
            .transpose()?;
        Ok(Self { surfer: surfer.clone(), weights, previous, chunks })
    }

    pub fn chunks(&self) -> &Blocks {
        &self.chunks
    }

    /// Lets `edit` change each chunk of `scores`, which the next ones are then compared with.
    /// Returns their sum.
    pub fn revise<S: Score>(&self, scores: &mut [S], edit: &Edit) -> Result<f64> {
        let (mut staging, mut total) =
            (Staging::new(&self.chunks, size_of::<f64>())?, Sum::default());
        for (chunk, pages) in self.chunks.ranges().enumerate() {
            let (offset, scores) = ((pages.start * size_of::<S>()) as u64, &mut scores[pages]);
            let mut values: Vec<f64> = scores.iter().map(|&score| score.into()).collect();
            edit(chunk, &mut values, &mut staging)?;
            scores.iter_mut().zip(values).for_each(|(score, value)| *score = S::rounded(value));
            total.add(sum_pairs(scores, scores, |score, _| score.into()));
            self.previous
                .iter()
                .try_for_each(|previous| previous.write_at(cast_slice(scores), offset))?;
        }
        Ok(total.value())
    }

    pub fn damping(&self) -> f64 {
        self.surfer.damping
    }

    pub fn measures(&self) -> bool {
        self.previous.is_some()
    }

    /// Sets `scores` to the teleport vector, and returns their sum.
    pub fn start<S: Score>(&self, rank: &Rank, scores: &mut [S]) -> Result<f64> {
        scores.fill(S::default());
        self.run(rank, [1.0, 0.0], false, scores).map(|[total, _]| total)
    }

    /// Turns inflows from a vector of mass `from` into scores. Returns their sum, and their L1
    /// distance from the previous ones if that is measured.
    pub fn apply<S: Score>(&self, rank: &Rank, from: Mass, scores: &mut [S]) -> Result<[f64; 2]> {
        self.run(rank, self.surfer.jumps(from), true, scores)
    }

    fn run<S: Score>(
        &self,
        rank: &Rank,
        amounts: [f64; 2],
        compares: bool,
        scores: &mut [S],
    ) -> Result<[f64; 2]> {
        let (len, damping) = (chunk_pages(rank), self.surfer.damping);
        let (mut jumps, mut loaded) = (vec![0.0; len], Buffer::<f64>::zeroed(len)?);
        let parts = || self.weights.iter().zip(amounts);
        let evenly = parts()
            .filter(|(weights, _)| weights.is_none())
            .fold(0.0, |sum, (_, amount)| sum + amount)
            / rank.ranges.total() as f64;
        let (mut total, mut change) = (Sum::default(), Sum::default());
        for (scores, first) in scores.chunks_mut(len).zip((0..).step_by(len)) {
            jumps.fill(evenly);
            for (weights, amount) in parts() {
                let Some(weights) = weights else { continue };
                weights.read_at(
                    cast_slice_mut(&mut loaded[..scores.len()]),
                    first * size_of::<f64>() as u64,
                )?;
                jumps
                    .iter_mut()
                    .zip(loaded.iter())
                    .for_each(|(jump, weight)| *jump += amount * weight);
            }
            total.add(vectorized(
                #[inline(always)]
                || {
                    scores.iter_mut().zip(&jumps).for_each(|(score, jump)| {
                        *score = S::rounded(damping * (*score).into() + jump)
                    });
                    sum_pairs(scores, scores, |score, _| score.into())
                },
            ));
            let Some(previous) = &self.previous else { continue };
            let offset = first * size_of::<S>() as u64;
            if compares {
                let before: &mut [S] = &mut cast_slice_mut(&mut loaded)[..scores.len()];
                previous.read_at(cast_slice_mut(before), offset)?;
                change.add(vectorized(
                    #[inline(always)]
                    || sum_pairs(scores, before, |now, before| (now.into() - before.into()).abs()),
                ));
            }
            previous.write_at(cast_slice(scores), offset)?;
        }
        Ok([total.value(), change.value()])
    }
}
