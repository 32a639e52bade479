//! The error bound. `docs/accuracy.md` has the proof.
//!
//! For any x, `‖x − π‖₁ ≤ ‖G(x) − x‖₁ / (1 − α)`. A step accounts for the residual of the vector
//! that it leaves, so no further pass over the links is needed.

use crate::error::{Error, Result};
use crate::scheme::Outcome;

/// No two probability vectors are further apart.
pub const WORST: f64 = 2.0;

/// Rounding outside the scheme: in the jump vectors, the jump amounts and the final scaling.
const OTHER_ROUNDING: f64 = 12.0 * f64::EPSILON / 2.0;

/// Covers the rounding of the bound's own sums, and terms of second order.
const SAFETY: f64 = 1.0 + 1e-6;

/// Bounds the error of the vector that a step produced, once it is scaled to sum to 1. `before` is
/// the bound for the vector that it started from.
pub fn after_step(damping: f64, outcome: Outcome, before: f64) -> f64 {
    let rounding = outcome.rounding / outcome.total + OTHER_ROUNDING;
    let bound = match outcome.residual {
        Some(residual) => SAFETY * (residual / outcome.total + rounding) / (1.0 - damping),
        // A power iteration shrinks the error by the damping. Rescaling can double its rounding.
        None => damping * before + SAFETY * 2.0 * rounding,
    };
    if bound.is_nan() { f64::INFINITY } else { bound }
}

/// Refuses a tolerance that leaves no room for a residual beside a step's `rounding`. All ranks come
/// to the same answer.
pub fn check_tolerance(tolerance: Option<f64>, damping: f64, rounding: f64) -> Result<()> {
    let floor = (rounding + OTHER_ROUNDING) / (1.0 - damping);
    let Some(tolerance) = tolerance.filter(|&tolerance| tolerance < 1.5 * floor) else {
        return Ok(());
    };
    // With a margin, since rounding that is measured differs a little from step to step.
    let exponent = (2.0 * floor).log10().floor();
    let smallest = format!("{}e{exponent}", (2.0 * floor / 10f64.powf(exponent)).ceil());
    let message = format!(
        "a tolerance of {tolerance:e} is below what the precision can certify for this graph and scheme at damping \
         {damping}; the smallest possible is {:e}",
        smallest.parse().unwrap_or(2.0 * floor)
    );
    Err(Error::input(message).known_to_all_ranks())
}
