//! The `auto` method on a scheme with relaxed steps.
//!
//! Anderson acceleration is almost always the fastest. But on a graph without cycles, such as a tree,
//! the dangling pages' jumps close one long cycle that it cannot cancel, whereas plain steps with the
//! jumps held fixed end as soon as rank has flowed through. So whenever one of the two does no
//! better than the power method would, the other gets a turn, twice as long.

use super::anderson::Anderson;
use super::{Run, Stepper};
use crate::disk::Workspace;
use crate::error::Result;
use crate::scheme::{Effort, Mass, Outcome, Plain, Scheme};

const FIRST_TURN: i32 = 6;

pub struct Auto {
    anderson: Anderson,
    /// During a turn of plain steps, the mass at its start.
    held: Option<Mass>,
    /// Progress is judged after this many passes.
    turn: i32,
    passes_in_turn: i32,
    residual_before_turn: f64,
}

impl Auto {
    pub fn new(scheme: &dyn Scheme, work: &Workspace) -> Result<Self> {
        let anderson = Anderson::new(scheme.pieces(), work)?;
        // The first pass only sets the mark.
        Ok(Self {
            anderson,
            held: None,
            turn: FIRST_TURN,
            passes_in_turn: FIRST_TURN - 1,
            residual_before_turn: f64::INFINITY,
        })
    }
}

impl Stepper for Auto {
    fn advance(&mut self, scheme: &mut dyn Scheme, run: &mut Run) -> Result<Outcome> {
        let scheme = scheme.relaxation().expect("the scheme suits the method");
        run.passes += 1;
        let outcome = match self.held {
            Some(held) => {
                // With one jump vector, any fixed amount of jumps leads to a multiple of the ranks.
                let from = if scheme.has_one_jump_vector() { held } else { scheme.mass() };
                scheme.relax(from, Effort::AsMuchAsPays, &Plain)?;
                scheme.conclude(&mut [])?
            }
            None => self.anderson.advance(scheme)?,
        };
        self.passes_in_turn += 1;
        if self.passes_in_turn == self.turn {
            let residual = outcome.residual.unwrap_or(0.0) / outcome.total;
            if residual > self.residual_before_turn * run.damping.powi(self.turn + self.turn / 2) {
                self.held = self.held.xor(Some(scheme.mass()));
                self.anderson.forget();
                self.turn = self.turn.saturating_mul(2).min(1 << 20);
            }
            (self.passes_in_turn, self.residual_before_turn) = (0, residual);
        }
        Ok(outcome)
    }
}
