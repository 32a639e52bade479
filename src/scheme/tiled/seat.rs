//! What one vector's method sees of the scheme.
//!
//! When a method asks for a step, the later methods take their turns inside that call. The last to
//! ask sets off one trip over the links for all, and each finds its outcome as the calls return.

use super::{Order, TiledScheme};
use crate::blocks::Blocks;
use crate::error::Result;
use crate::scheme::{
    Accelerator, Edit, Effort, Mass, Outcome, Plain, Relaxation, Scheme, SharedSteps, Turn,
};

struct Seat<'a, 'b, 'c> {
    scheme: &'a mut TiledScheme<'c>,
    vector: usize,
    /// The steps asked for so far and the turns yet to be taken, until this one has its step.
    waiting: Option<(&'a [Order<'a>], &'a mut [Turn<'b>])>,
}

impl SharedSteps for TiledScheme<'_> {
    fn take_turns(&mut self, turns: &mut [Turn]) -> Result<()> {
        self.go_on(&[], turns)
    }
}

impl TiledScheme<'_> {
    fn go_on(&mut self, orders: &[Order], turns: &mut [Turn]) -> Result<()> {
        let Some((Turn { vector, take }, later)) = turns.split_first_mut() else {
            return self.carry_out(orders);
        };
        let mut seat = Seat { scheme: self, vector: *vector, waiting: Some((orders, later)) };
        take(&mut seat)?;
        seat.waiting.map_or(Ok(()), |(orders, later)| seat.scheme.go_on(orders, later))
    }
}

impl Seat<'_, '_, '_> {
    fn step(&mut self, sweeps: usize, from: Mass, accelerator: &dyn Accelerator) -> Result<()> {
        let (earlier, later) = self.waiting.take().unwrap_or_default();
        let own = Order { vector: self.vector, sweeps, from, accelerator };
        self.scheme.go_on(&[earlier, &[own]].concat(), later)
    }
}

impl Scheme for Seat<'_, '_, '_> {
    fn fixed_rounding(&self) -> Option<f64> {
        Some(self.scheme.rounding())
    }

    fn reset(&mut self) -> Result<f64> {
        let (scheme, vector) = (&mut *self.scheme, self.vector);
        let start = scheme.states[vector].start.take();
        let masses = scheme.crew.for_all_blocks(|worker, shared, block| {
            worker.reset(shared, vector, block, start.as_ref())
        })?;
        let mut mass = [Mass::sum(masses.into_iter())];
        scheme.comm.sum_over_peers(bytemuck::cast_slice_mut(&mut mass))?;
        [scheme.states[vector].mass] = mass;
        scheme.comm.counters.start_passes();
        Ok(self.mass().total)
    }

    fn iterate(&mut self) -> Result<Outcome> {
        self.step(0, self.mass(), &Plain)?;
        self.conclude(&mut [])
    }

    fn pieces(&self) -> &Blocks {
        &self.scheme.crew.shared.layout.linking
    }

    fn mass(&self) -> Mass {
        self.scheme.states[self.vector].mass
    }

    fn revise(&mut self, mass: Mass, edit: &Edit) -> Result<()> {
        let (scheme, vector) = (&mut *self.scheme, self.vector);
        scheme.states[vector].mass = mass;
        scheme
            .crew
            .for_all_blocks(|worker, shared, block| worker.revise(shared, vector, block, edit))
            .map(drop)
    }

    fn relaxation(&mut self) -> Option<&mut dyn Relaxation> {
        Some(self)
    }
}

impl Relaxation for Seat<'_, '_, '_> {
    fn has_one_jump_vector(&self) -> bool {
        self.scheme.crew.shared.vectors[self.vector].surfer.dangling.is_none()
    }

    fn relax(&mut self, from: Mass, effort: Effort, accelerator: &dyn Accelerator) -> Result<()> {
        let sweeps = if effort == Effort::OneSweep { 1 } else { self.scheme.crew.shared.sweeps };
        self.step(sweeps, from, accelerator)
    }

    fn conclude(&mut self, terms: &mut [f64]) -> Result<Outcome> {
        self.scheme.comm.sum_over_peers(terms)?;
        Ok(self.scheme.states[self.vector].outcome.take().expect("a step came first"))
    }
}
