//! Methods: which steps to ask a scheme for, and when to stop. Every method stops on the same
//! [bound](bound), which holds whatever vector a step started from, so an accelerator can make a
//! run slow but never wrong.

mod anderson;
mod auto;
mod bound;
mod least_squares;
mod pace;
#[cfg(test)]
mod tests;

use crate::disk::Workspace;
use crate::error::Result;
use crate::scheme::Scheme;
use auto::Auto;
use pace::{Gauge, Stall};

/// From this error on, the rounding that a scheme measures is much as it will be in the end.
const SETTLED: f64 = 0.05;

/// How the ranks are iterated towards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// The fastest for the scheme: on tiled, block Gauss-Seidel with Anderson acceleration.
    #[default]
    Auto,
    /// The plain power method.
    Power,
}

impl Method {
    /// What the method would like to keep in memory for each page, beside the scheme's vector.
    pub(crate) fn bytes_per_page(self) -> usize {
        match self {
            Self::Auto => anderson::BYTES_PER_PAGE,
            Self::Power => 0,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Power => "power",
        }
    }
}

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// `None` runs all of `max_passes`.
    pub tolerance: Option<f64>,
    pub max_passes: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Solution {
    pub passes: u64,
    /// At least the L1 distance from the scheme's vector, divided by `total`, to the true ranks.
    pub error_bound: f64,
    pub total: f64,
}

/// Iterates from the teleport vector. `work` is for the method's own vectors. `Auto` is the power
/// method on a scheme that has nothing faster.
pub fn solve(
    scheme: &mut dyn Scheme,
    damping: f64,
    method: Method,
    goal: Goal,
    work: &Workspace,
) -> Result<Solution> {
    scheme
        .fixed_rounding()
        .map_or(Ok(()), |rounding| bound::check_tolerance(goal.tolerance, damping, rounding))?;
    let relaxation = scheme.relaxation().filter(|_| method == Method::Auto);
    let mut auto = relaxation.map(|scheme| Auto::new(scheme, damping, work)).transpose()?;
    let (mut gauge, mut stall) = (Gauge::new(goal, &work.progress), Stall::new(damping));
    let (mut total, mut passes, mut error_bound) = (scheme.reset()?, 0, bound::WORST);
    while passes < goal.max_passes && goal.tolerance.is_none_or(|tolerance| error_bound > tolerance)
    {
        let outcome = match auto.as_mut().zip(scheme.relaxation()) {
            Some((auto, scheme)) => auto.advance(scheme)?,
            None => scheme.iterate()?,
        };
        let bound = bound::after_step(damping, outcome, error_bound);
        (total, passes, error_bound) = (outcome.total, passes + 1, bound.min(bound::WORST));
        gauge.show(passes, bound);
        let is_short = goal.tolerance.is_some_and(|tolerance| error_bound > tolerance);
        if is_short
            && outcome
                .residual
                .is_some_and(|residual| residual < outcome.rounding.max(SETTLED * (1.0 - damping)))
        {
            bound::check_tolerance(goal.tolerance, damping, outcome.rounding / total)?;
        }
        if is_short && stall.after(bound) {
            // The power method always converges, so only rounding can stall it.
            if auto.take().is_none() {
                break;
            }
            stall = Stall::new(damping);
        }
    }
    Ok(Solution { passes, error_bound, total })
}
