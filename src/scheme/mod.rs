//! Ways to apply the link matrix to a vector. A scheme holds the current vector and takes the
//! steps that a method asks for; it never decides when to stop.

mod scores;
mod surfer;
pub mod tiled;

pub use scores::Scores;
pub use surfer::{Jump, Mass, Surfer};

use crate::disk::{Blocks, Staging};
use crate::error::Result;

/// How a step updates the pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// Every page from the old vector alone: one iteration of the power method.
    Power,
    /// With newer values wherever the scheme has them at hand, and as much local work as pays.
    Relaxed,
}

/// One trip over the links.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub update: Update,
    /// The mass of the vector that the step starts from, which sets how much rank jumps.
    pub from: Mass,
}

/// What a step produced.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub mass: Mass,
    /// At least the sum, over all links, of the difference between what a link carries in the new
    /// vector and what it carried when its target was last computed.
    pub lag: f64,
}

/// A method's work on the vector, done while the scheme has each block in cache.
///
/// A scheme may scale each entry by a constant of its own, and may leave out the dangling pages,
/// which affect later steps only through their mass.
pub trait Accelerator: Sync {
    /// Writes the values that a step starts from, for all entries or for those `picked`. They must
    /// not be negative, and must be the same whenever asked until the block is replaced.
    fn start(
        &self,
        block: usize,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        staging: &mut Staging,
    ) -> Result<()>;

    /// Copies `next` over `current`.
    fn replace(
        &self,
        block: usize,
        current: &mut [f64],
        next: &[f64],
        staging: &mut Staging,
    ) -> Result<()>;
}

/// Starts each step from the vector as it is.
pub struct Plain;

impl Accelerator for Plain {
    fn start(
        &self,
        _: usize,
        current: &[f64],
        picked: Option<&[u16]>,
        start: &mut [f64],
        _: &mut Staging,
    ) -> Result<()> {
        match picked {
            Some(picked) => start
                .iter_mut()
                .zip(picked)
                .for_each(|(start, &entry)| *start = current[usize::from(entry)]),
            None => start.copy_from_slice(current),
        }
        Ok(())
    }

    fn replace(&self, _: usize, current: &mut [f64], next: &[f64], _: &mut Staging) -> Result<()> {
        current.copy_from_slice(next);
        Ok(())
    }
}

pub trait Scheme {
    /// The pieces in which an [`Accelerator`] sees the vector.
    fn pieces(&self) -> &Blocks;

    /// The most roundings between a page's value and any value that a step computes from it.
    fn roundings(&self) -> u32;

    /// The part of the rank vector that stays in memory.
    fn vector_memory_bytes(&self) -> usize;

    /// Sets the vector to the teleport vector.
    fn reset(&mut self) -> Result<Mass>;

    fn step(&mut self, step: Step, accelerator: &dyn Accelerator) -> Result<Outcome>;

    /// The vector, divided by `total`.
    fn into_scores(self: Box<Self>, total: f64) -> Result<Scores>;
}
