//! Methods: which steps to ask a scheme for, and when to stop. Every method stops on the same
//! [bound](bound), which holds whatever vector a step started from, so an accelerator can make a
//! run slow but never wrong.

mod anderson;
mod asynchronous;
mod auto;
mod bound;
mod least_squares;
mod method;
mod multistep;
mod pace;
mod stationary;
#[cfg(test)]
mod tests;

use std::time::Instant;

pub use method::{Method, Recipe};

use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::scheme::{Outcome, Scheme};
use pace::{Gauge, Stall};
use stationary::{GaussSeidel, Power};

/// From this error on, the rounding that a scheme measures is much as it will be in the end.
const SETTLED: f64 = 0.05;

/// A vector's total may drift, but one that leaves this range is on its way to overflow.
const SANE_TOTALS: std::ops::Range<f64> = 1e-20..1e20;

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
    /// From the start of the first pass to the end of the last.
    pub seconds: f64,
}

/// A method's choice of steps. All ranks come to the same choices.
trait Stepper {
    /// Takes the steps up to the next bound, and adds them to the run's passes.
    fn advance(&mut self, scheme: &mut dyn Scheme, run: &mut Run) -> Result<Outcome>;

    /// What to tell the user, if a parameter is to blame when the bound stops falling.
    fn divergence(&self) -> Option<String> {
        None
    }
}

/// How far a run has come.
struct Run {
    damping: f64,
    goal: Goal,
    passes: u64,
    error_bound: f64,
    gauge: Gauge,
    stall: Stall,
}

impl Run {
    fn passes_left(&self) -> u64 {
        self.goal.max_passes - self.passes
    }

    fn is_short(&self) -> bool {
        self.goal.tolerance.is_some_and(|tolerance| self.error_bound > tolerance)
    }

    /// Progress is judged from the next bound on.
    fn expect_a_setback(&mut self) {
        self.stall = Stall::new(self.damping);
    }
}

/// `None` for the power method, which is also `Auto` on a scheme that has nothing faster.
fn stepper(
    scheme: &mut dyn Scheme,
    damping: f64,
    recipe: Recipe,
    work: &Workspace,
) -> Result<Option<Box<dyn Stepper>>> {
    Ok(Some(match recipe.method {
        Method::Auto if scheme.relaxation().is_some() => {
            Box::new(auto::Auto::new(scheme, damping, work)?)
        }
        Method::Auto | Method::Power => return Ok(None),
        Method::GaussSeidel => Box::new(GaussSeidel),
        Method::Mstep | Method::Ems | Method::Relems => {
            Box::new(multistep::Multistep::new(recipe, scheme, work)?)
        }
        Method::Async => Box::new(asynchronous::Asynchronous::default()),
    }))
}

/// Iterates from the teleport vector. `work` is for the method's own vectors.
pub fn solve(
    scheme: &mut dyn Scheme,
    damping: f64,
    recipe: Recipe,
    goal: Goal,
    work: &Workspace,
) -> Result<Solution> {
    scheme
        .fixed_rounding()
        .map_or(Ok(()), |rounding| bound::check_tolerance(goal.tolerance, damping, rounding))?;
    let (mut method, mut total) = (stepper(scheme, damping, recipe, work)?, scheme.reset()?);
    let (gauge, stall, start) =
        (Gauge::new(goal, &work.progress), Stall::new(damping), Instant::now());
    let mut run = Run { damping, goal, passes: 0, error_bound: bound::WORST, gauge, stall };
    while run.passes_left() > 0 && (run.is_short() || goal.tolerance.is_none()) {
        let outcome = method.as_deref_mut().unwrap_or(&mut Power).advance(scheme, &mut run)?;
        let bound = bound::after_step(damping, outcome, run.error_bound);
        (total, run.error_bound) = (outcome.total, bound.min(bound::WORST));
        run.gauge.show(run.passes, bound);
        let is_below = |limit: f64| outcome.residual.is_some_and(|residual| residual < limit);
        let (is_sane, is_stalled) =
            (SANE_TOTALS.contains(&total), run.is_short() && run.stall.after(bound));
        if !is_sane || is_stalled && !is_below(100.0 * outcome.rounding) {
            let blame = method.as_ref().and_then(|method| method.divergence());
            let overflow = || {
                format!("{} diverged on this graph; --method power cannot", recipe.method.name())
            };
            if let Some(message) = blame.or_else(|| (!is_sane).then(overflow)) {
                return Err(Error::input(message).known_to_all_ranks());
            }
        }
        if run.is_short() && is_below(outcome.rounding.max(SETTLED * (1.0 - damping) * total)) {
            bound::check_tolerance(goal.tolerance, damping, outcome.rounding / total)?;
        }
        if is_stalled {
            // The power method always converges, so only rounding can stall it.
            if method.take().is_none() {
                break;
            }
            if recipe.method != Method::Auto {
                let name = recipe.method.name();
                work.progress.note(&format!(
                    "{name} stopped gaining at pass {}, so the power method goes on from there",
                    run.passes
                ));
            }
            run.expect_a_setback();
        }
    }
    Ok(Solution {
        passes: run.passes,
        error_bound: run.error_bound,
        total,
        seconds: start.elapsed().as_secs_f64(),
    })
}
