//! The methods that repeat one step and remember nothing.

use super::{Run, Stepper};
use crate::error::Result;
use crate::scheme::{Effort, Outcome, Plain, Scheme};

pub struct Power;

impl Stepper for Power {
    fn advance(&mut self, scheme: &mut dyn Scheme, run: &mut Run) -> Result<Outcome> {
        run.passes += 1;
        scheme.iterate()
    }
}

pub struct GaussSeidel;

impl Stepper for GaussSeidel {
    fn advance(&mut self, scheme: &mut dyn Scheme, run: &mut Run) -> Result<Outcome> {
        let scheme = scheme.relaxation().expect("the scheme suits the method");
        run.passes += 1;
        scheme.relax(scheme.mass(), Effort::OneSweep, &Plain)?;
        scheme.conclude(&mut [])
    }
}
