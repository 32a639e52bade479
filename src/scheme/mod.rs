//! Ways to apply the link matrix to a vector. A scheme holds the current vector and takes the
//! steps that a method asks for; it never decides when to stop.
//!
//! Steps do not rescale the vector, so its total may drift from 1: a step from y computes
//! `α·A·y + α·(dangling mass of y)·u + (1 − α)·(total of y)·t`, called H(y) below.

mod accelerator;
pub mod in_memory;
mod scores;
pub mod streaming;
mod surfer;
pub mod tiled;

pub use accelerator::{Accelerator, Plain, Stretch};
pub use scores::Scores;
pub use surfer::{Jump, Mass, Surfer};

use crate::blocks::Blocks;
use crate::disk::{Staging, Tape};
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
    /// The least [`Outcome::rounding`] for a total of 1, unless the steps measure it.
    fn fixed_rounding(&self) -> Option<f64>;

    /// Sets the vector to the surfer's start, and returns its total.
    fn reset(&mut self) -> Result<f64>;

    /// One iteration of the power method.
    fn iterate(&mut self) -> Result<Outcome>;

    /// The pieces in which a method sees this rank's part of the vector. A scheme may scale each
    /// entry by a constant of its own, and may leave out pages that matter only by their mass.
    fn pieces(&self) -> &Blocks;

    fn mass(&self) -> Mass;

    /// Lets `edit` change each piece, to a vector whose mass is about `mass`. A step must follow.
    fn revise(&mut self, mass: Mass, edit: &Edit) -> Result<()>;

    fn relaxation(&mut self) -> Option<&mut dyn Relaxation> {
        None
    }

    fn local_steps(&mut self) -> Option<&mut dyn LocalSteps> {
        None
    }
}

/// Changes the piece with the given number, and leaves no entry negative.
pub type Edit<'a> = dyn Fn(usize, &mut [f64], &mut Staging) -> Result<()> + Sync + 'a;

/// How much work a relaxed step does on the links that it has at hand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    OneSweep,
    AsMuchAsPays,
}

/// Steps that use newer values wherever they are at hand.
pub trait Relaxation: Scheme {
    /// Whether dangling pages send their rank by the teleport vector.
    fn has_one_jump_vector(&self) -> bool;

    /// One step from what `accelerator` makes of the vector, whose mass is about `from`.
    fn relax(&mut self, from: Mass, effort: Effort, accelerator: &dyn Accelerator) -> Result<()>;

    /// Ends that step. It also sums the method's own `terms` over the ranks.
    fn conclude(&mut self, terms: &mut [f64]) -> Result<Outcome>;
}

/// Steps that a rank takes without hearing from the others.
pub trait LocalSteps {
    /// One exchange, and then `steps` power iterations on this rank's pages, with the others' held.
    /// Each rank may take another number.
    fn iterate_locally(&mut self, steps: u32) -> Result<Outcome>;

    /// One such iteration from whatever has arrived, in no particular order with the other ranks'.
    /// The outcome is an estimate, which proves nothing. `None` once another rank wants to meet.
    fn step_alone(&mut self) -> Result<Option<Outcome>>;

    /// Brings the ranks together after each has taken some `steps` alone, and returns the most.
    fn meet(&mut self, steps: u64) -> Result<u64>;
}

/// What a checkpoint needs of a scheme, between two steps.
pub trait Resumable {
    /// Lists all that this rank's later steps and its scores depend on, but for the graph and the surfer.
    fn keep(&mut self, tape: &mut Tape) -> Result<()>;

    /// The largest `value` of any rank.
    fn most(&mut self, value: u64) -> Result<u64>;
}

/// Several vectors whose steps share their trips over the links.
pub trait SharedSteps: Resumable {
    /// Gives each turn a scheme for its vector. The first steps that they ask for are taken at once.
    fn take_turns(&mut self, turns: &mut [Turn]) -> Result<()>;
}

pub struct Turn<'a> {
    pub vector: usize,
    pub take: Box<Taker<'a>>,
}

pub type Taker<'a> = dyn FnMut(&mut dyn Scheme) -> Result<()> + 'a;

/// A scheme with one vector, which has every turn.
pub struct Sole<'a, S>(pub &'a mut S);

impl<S: Resumable> Resumable for Sole<'_, S> {
    fn keep(&mut self, tape: &mut Tape) -> Result<()> {
        self.0.keep(tape)
    }

    fn most(&mut self, value: u64) -> Result<u64> {
        self.0.most(value)
    }
}

impl<S: Scheme + Resumable> SharedSteps for Sole<'_, S> {
    fn take_turns(&mut self, turns: &mut [Turn]) -> Result<()> {
        turns.iter_mut().try_for_each(|turn| (turn.take)(self.0))
    }
}
