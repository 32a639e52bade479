//! Ways to apply the link matrix to a vector. A scheme holds the current vector and takes the
//! steps that a method asks for; it never decides when to stop.
//!
//! Steps do not rescale the vector, so its total may drift from 1: a step from y computes
//! `α·A·y + α·(dangling mass of y)·u + (1 − α)·(total of y)·t`, called H(y) below.

mod accelerator;
mod scores;
pub mod streaming;
mod surfer;
pub mod tiled;

pub use accelerator::{Accelerator, Plain};
pub use scores::Scores;
pub use surfer::{Jump, Mass, Surfer};

use crate::disk::Blocks;
use crate::error::Result;

/// What is known of the vector y that a step produced, over all ranks.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub total: f64,
    /// At least `‖H(y) − y‖₁` but for rounding, if the step measured that.
    pub residual: Option<f64>,
    /// At least the L1 norm of what rounding changed in the step.
    pub rounding: f64,
}

/// With several ranks, each has its own value of this, and all make the same calls.
pub trait Scheme {
    /// [`Outcome::rounding`] for a total of 1, unless the steps measure it.
    fn fixed_rounding(&self) -> Option<f64>;

    /// Sets the vector to the teleport vector, and returns its total.
    fn reset(&mut self) -> Result<f64>;

    /// One iteration of the power method.
    fn iterate(&mut self) -> Result<Outcome>;

    /// The scheme's faster steps, if it has any.
    fn relaxation(&mut self) -> Option<&mut dyn Relaxation> {
        None
    }
}

/// Steps that use newer values wherever they are at hand, and do as much local work as pays.
pub trait Relaxation {
    /// The pieces in which an [`Accelerator`] sees the vector.
    fn pieces(&self) -> &Blocks;

    fn mass(&self) -> Mass;

    /// Whether dangling pages send their rank by the teleport vector.
    fn has_one_jump_vector(&self) -> bool;

    /// One step from what `accelerator` makes of the vector, whose mass is about `from`.
    fn relax(&mut self, from: Mass, accelerator: &dyn Accelerator) -> Result<Outcome>;
}
