//! One trip over the links, for one vector or for several.
//!
//! The windows of several vectors outgrow the caches, so while all are far from their ranks they are
//! swept in single precision. Such a *coarse* step proves little, so once one of them has gained all
//! that it can from those, they go on in double precision.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::crew::Crew;
use super::kernel::Real;
use super::visit::Visit;
use super::{MOST_VECTORS, Order, TiledScheme, courier};
use crate::error::{Error, ErrorKind, Result};
use crate::scheme::{Mass, Outcome};
use crate::sum::{SUM_ROUNDINGS, Sum};

/// Below this residual, the rounding that single precision really has starts to show.
const NOISE: f64 = 16.0 * f32::EPSILON as f64;

/// Rounding only the [exports](super::shares) leaves a residual of about a sixth of this.
const EXPORT_NOISE: f64 = f32::EPSILON as f64;

type Trip<'a> = dyn Fn(&mut Crew) -> Result<Vec<Vec<Visit>>> + Sync + 'a;

impl TiledScheme<'_> {
    /// Takes the steps in as few trips as they allow.
    pub(super) fn carry_out(&mut self, orders: &[Order]) -> Result<()> {
        let mut orders = orders.to_vec();
        orders.sort_by_key(|order| order.sweeps);
        for orders in orders.chunk_by(|a, b| a.sweeps == b.sweeps) {
            let is_coarse = orders.iter().all(|order| self.may_be_coarse(order));
            self.crew.shared.exchange.is_single =
                orders.iter().all(|order| self.is_far(EXPORT_NOISE, order));
            match (orders.len(), is_coarse) {
                (1, _) => self.step::<f64, 1>(orders),
                (..=4, true) => self.step::<f32, 4>(orders),
                (..=4, false) => self.step::<f64, 4>(orders),
                (_, true) => self.step::<f32, MOST_VECTORS>(orders),
                (_, false) => self.step::<f64, MOST_VECTORS>(orders),
            }?;
        }
        Ok(())
    }

    fn may_be_coarse(&self, order: &Order) -> bool {
        self.is_far(NOISE, order) && self.coarse_rounding() < 1e-3
    }

    /// Whether the residual is above `noise`. With a total near 1, no share in single precision overflows, and
    /// those that are flushed do not count.
    fn is_far(&self, noise: f64, order: &Order) -> bool {
        let state = &self.states[order.vector];
        order.sweeps > 0
            && !state.is_near
            && state.residual >= noise * order.from.total
            && (1e-3..1e3).contains(&order.from.total)
    }

    fn step<T: Real, const WIDTH: usize>(&mut self, orders: &[Order]) -> Result<()> {
        let visits =
            self.beside_the_courier(orders.len(), &|crew| crew.trip::<T, WIDTH>(orders))?;
        self.trips += 1;
        let of_lane = |lane: usize| {
            let visits = visits.iter().map(|visits| visits[lane]);
            let mass = Mass::sum(visits.clone().map(|visit| visit.mass));
            [mass.total, mass.dangling, Sum::of(visits.map(|visit| visit.lag))]
        };
        let mut sums: Vec<_> = (0..orders.len()).map(of_lane).collect();
        self.comm.sum_over_peers(sums.as_flattened_mut())?;
        self.comm.counters.synchronizations.add(usize::from(self.comm.size() > 1));
        for (order, [total, dangling, lag]) in orders.iter().zip(sums) {
            self.conclude(order, size_of::<T>() < size_of::<f64>(), Mass { total, dangling }, lag);
        }
        Ok(())
    }

    /// Only this thread may use the network, so with other ranks the `trip` gets another.
    fn beside_the_courier(&mut self, lanes: usize, trip: &Trip) -> Result<Vec<Vec<Visit>>> {
        let Some(border) = self.crew.shared.border.clone() else { return trip(&mut self.crew) };
        let failure = |cause: &dyn std::fmt::Display| {
            Error::new(ErrorKind::Io, format!("a worker failed: {cause}"))
        };
        border.begin_step();
        std::thread::scope(|scope| {
            let work = || {
                let visits = catch_unwind(AssertUnwindSafe(|| trip(&mut self.crew)));
                visits
                    .unwrap_or_else(|_| Err(failure(&"it panicked")))
                    .inspect_err(|error| border.fail(error))
            };
            let workers = std::thread::Builder::new()
                .spawn_scoped(scope, work)
                .map_err(|cause| failure(&cause))?;
            let carried =
                courier::carry(&border, lanes, self.comm).inspect_err(|error| border.fail(error));
            carried.and(workers.join().expect("a panic was caught"))
        })
    }

    /// `mass` and `lag` are over all ranks.
    fn conclude(&mut self, order: &Order, is_coarse: bool, mass: Mass, lag: f64) {
        // The residual is the effect of all that has changed since the step read it.
        let surfer = &self.crew.shared.vectors[order.vector].surfer;
        let (used, due) = (surfer.jumps(order.from), surfer.jumps(mass));
        // A coarse step's lag is a plain sum of up to 2¹⁶ terms in single precision.
        let (margin, rounding) =
            if is_coarse { (1.01, self.coarse_rounding()) } else { (1.0, self.rounding()) };
        let residual =
            margin * surfer.damping * lag + (due[0] - used[0]).abs() + (due[1] - used[1]).abs();
        // Around a cycle, rounding can keep up a swing that is this much larger than itself.
        let noise = self.coarse_rounding().max(EXPORT_NOISE / (1.0 - surfer.damping));
        let (total, is_within_rounding) = (mass.total, residual < noise * mass.total);
        let state = &mut self.states[order.vector];
        let gains_little = 2.0 * residual > std::mem::replace(&mut state.residual, residual);
        state.is_near |= is_within_rounding && gains_little;
        state.mass = mass;
        state.outcome =
            Some(Outcome { total, residual: Some(residual), rounding: margin * rounding * total });
    }

    fn coarse_rounding(&self) -> f64 {
        self.rounding() / f64::EPSILON * f64::from(f32::EPSILON)
    }

    /// Beside the sums: forming a share, damping it, adding the jumps, solving for self links.
    pub(super) fn rounding(&self) -> f64 {
        f64::from(self.depth.saturating_add(SUM_ROUNDINGS + 12)) * f64::EPSILON / 2.0
    }
}
