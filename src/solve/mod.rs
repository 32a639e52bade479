//! Methods: which steps to ask a scheme for, and when to stop. Every method stops on the same
//! [bound](bound), which holds whatever vector a step started from, so an accelerator can make a
//! run slow but never wrong.

mod anderson;
mod bound;
mod least_squares;
mod pace;
#[cfg(test)]
mod tests;

use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::scheme::{Mass, Outcome, Plain, Scheme, Step, Surfer, Update};
use anderson::Anderson;
use pace::{Gauge, Stall};

/// How the ranks are iterated towards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Method {
    /// The fastest for the scheme: block Gauss-Seidel with Anderson acceleration.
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

/// A method at work.
trait Stepper {
    /// Takes one step, and returns it with its outcome.
    fn advance(&mut self, scheme: &mut dyn Scheme, mass: Mass) -> Result<(Step, Outcome)>;
}

struct Power;

impl Stepper for Power {
    fn advance(&mut self, scheme: &mut dyn Scheme, mass: Mass) -> Result<(Step, Outcome)> {
        let step = Step { update: Update::Power, from: mass };
        Ok((step, scheme.step(step, &Plain)?))
    }
}

/// Iterates from the teleport vector. `work` is for the method's own vectors.
pub fn solve(
    scheme: &mut dyn Scheme,
    surfer: &Surfer,
    mut method: Method,
    goal: Goal,
    work: &Workspace,
) -> Result<Solution> {
    check_tolerance(goal.tolerance, surfer.damping, scheme.roundings())?;
    let mut stepper: Box<dyn Stepper> = match method {
        Method::Auto => Box::new(Anderson::new(scheme.pieces(), work)?),
        Method::Power => Box::new(Power),
    };
    let (mut gauge, mut stall) = (Gauge::new(goal, &work.progress), Stall::new(surfer.damping));
    let (mut mass, mut passes, mut error_bound) = (scheme.reset()?, 0, bound::WORST);
    while passes < goal.max_passes && goal.tolerance.is_none_or(|tolerance| error_bound > tolerance)
    {
        let (step, outcome) = stepper.advance(scheme, mass)?;
        let bound = bound::after_step(surfer, step.from, outcome, scheme.roundings());
        (mass, passes, error_bound) = (outcome.mass, passes + 1, bound.min(bound::WORST));
        gauge.show(passes, bound);
        if goal.tolerance.is_some() && stall.after(bound) {
            // The power method always converges, so only rounding can stall it.
            if method == Method::Power {
                break;
            }
            (method, stepper, stall) = (Method::Power, Box::new(Power), Stall::new(surfer.damping));
        }
    }
    Ok(Solution { passes, error_bound, total: mass.total })
}

/// Refuses a tolerance that sums with this many `roundings` cannot certify.
fn check_tolerance(tolerance: Option<f64>, damping: f64, roundings: u32) -> Result<()> {
    let smallest = bound::smallest_tolerance(damping, roundings);
    match tolerance {
        Some(tolerance) if tolerance < smallest => Err(Error::input(format!(
            "a tolerance of {tolerance:e} is below what double precision can certify for this graph at damping \
             {damping}; the smallest possible is {smallest:e}"
        ))),
        _ => Ok(()),
    }
}
