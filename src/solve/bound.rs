//! The error bound. `docs/accuracy.md` has the proof.
//!
//! For any x, `‖x − π‖₁ ≤ ‖G(x) − x‖₁ / (1 − α)`. A step computes each page from values that may
//! since have changed, and `G(x) − x` is exactly the effect of those changes. So the step's own
//! account of them bounds the residual, with no further pass over the links.

use crate::scheme::{Mass, Outcome, Surfer};

/// No two probability vectors are further apart.
pub const WORST: f64 = 2.0;

const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// Roundings outside the scheme: in the jump vectors, the jump amounts and the final scaling.
const OTHER_ROUNDINGS: f64 = 12.0;

/// Covers the rounding of the bound's own sums, and terms of second order.
const SAFETY: f64 = 1.0 + 1e-6;

/// Bounds the error of the vector that a step from a vector of mass `from` produced, once it is
/// scaled to sum to 1.
pub fn after_step(surfer: &Surfer, from: Mass, outcome: Outcome, roundings: u32) -> f64 {
    let (used, due) = (surfer.jumps(from), surfer.jumps(outcome.mass));
    let jump_lag = (due[0] - used[0]).abs() + (due[1] - used[1]).abs();
    let residual = (surfer.damping * outcome.lag + jump_lag) / outcome.mass.total;
    let bound =
        SAFETY * (residual / (1.0 - surfer.damping) + rounding_error(surfer.damping, roundings));
    if bound.is_nan() { f64::INFINITY } else { bound }
}

fn rounding_error(damping: f64, roundings: u32) -> f64 {
    (f64::from(roundings) + OTHER_ROUNDINGS) * UNIT_ROUNDOFF / (1.0 - damping)
}

/// Leaves as much room for the residual as rounding takes, rounded up to one digit.
pub fn smallest_tolerance(damping: f64, roundings: u32) -> f64 {
    let least = 2.0 * rounding_error(damping, roundings);
    let exponent = least.log10().floor();
    format!("{}e{exponent}", (least / 10f64.powf(exponent)).ceil()).parse().unwrap_or(least)
}
