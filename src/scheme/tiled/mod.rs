//! The tiled scheme: block Gauss-Seidel over the [tiled layout](crate::store::tiled).
//!
//! A step first *publishes* every export's share, its score over its out-degree. It then visits
//! the blocks in order: a visit sums the block's outer links once and sweeps its inner links
//! several times. A block reads the new shares of blocks at least `lag` before it and the published
//! shares of all others, so up to `lag` blocks run at once and no result depends on timing.

mod exchange;
mod jumps;
mod kernel;
mod packets;
mod plan;
mod visit;

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::{Accelerator, Edit, Effort, Mass, Outcome, Plain, Relaxation, Scheme, Scores, Surfer};
use crate::counters::Counters;
use crate::disk::{BlockVector, Blocks, Workspace};
use crate::error::Result;
use crate::machine::cores::{self, Cores};
use crate::machine::threads::Tasks;
use crate::machine::{Buffer, lock};
use crate::store::Store;
use crate::store::tiled::Tiled;
use crate::sum::{SUM_ROUNDINGS, Sum};
use exchange::Exchange;
use jumps::Jumps;
use kernel::Kernel;
pub use plan::Plan;
use visit::{Step, Worker};

/// Sweeps over a block's inner links in one visit, when at least half of all links are inner.
const SWEEPS: usize = 6;

pub struct TiledScheme {
    shared: Shared,
    mass: Mass,
    /// Of the last step.
    outcome: Option<Outcome>,
    counters: Counters,
    workers: Vec<Worker>,
    /// Set when there are more workers than threads, so that reads overlap computing.
    cores: Option<Arc<Cores>>,
}

/// What all workers read.
struct Shared {
    layout: Tiled,
    surfer: Surfer,
    jumps: Jumps,
    exchange: Exchange,
    scores: BlockVector<f64>,
    kernel: Kernel,
    sweeps: usize,
}

impl TiledScheme {
    /// Plans within `work` for a method that would like `method_bytes` per page for its own
    /// vectors. Returns the scheme and the workspace that the method gets.
    pub fn new(
        store: &Store,
        surfer: &Surfer,
        method_bytes: usize,
        counters: &Counters,
        work: &Workspace,
    ) -> Result<(Self, Workspace)> {
        let layout = Tiled::open(store, work)?;
        let plan = Plan::new(&layout, Jumps::vectors(surfer), method_bytes, work)?;
        Self::with_plan(layout, &plan, surfer, counters, work)
    }

    pub fn with_plan(
        mut layout: Tiled,
        plan: &Plan,
        surfer: &Surfer,
        counters: &Counters,
        work: &Workspace,
    ) -> Result<(Self, Workspace)> {
        let with = |budget, meter| Workspace { budget, ..work.counted_on(meter) };
        let jumps = Jumps::new(surfer, &layout, &with(plan.jumps, &counters.jumps), work)?;
        let exchange = Exchange::new(&layout, plan.lag, plan.band_exports, counters, work)?;
        let scores = BlockVector::new(&layout.blocks, &with(plan.scores, &counters.vectors))?;
        layout.records.keep_resident(&with(plan.links, &counters.links))?;
        let workers = (0..plan.workers)
            .map(|_| Worker::new(&layout, plan.method_bytes))
            .collect::<Result<_>>()?;
        let sweeps = if layout.inner_share >= 0.5 { SWEEPS } else { 1 };
        let kernel = Kernel::fastest(&Buffer::zeroed(1)?[0]);
        let shared =
            Shared { layout, surfer: surfer.clone(), jumps, exchange, scores, kernel, sweeps };
        let cores = (plan.workers > work.threads).then(|| Cores::new(work.threads));
        Ok((
            Self {
                shared,
                mass: Mass::default(),
                outcome: None,
                counters: counters.clone(),
                workers,
                cores,
            },
            with(plan.method, &counters.vectors),
        ))
    }

    /// Runs `task` for each of `blocks` on the workers, and returns the results in block order.
    fn for_each_block<R: Clone + Default + Send>(
        &mut self,
        blocks: Range<usize>,
        task: impl Fn(&mut Worker, &Shared, usize, &Tasks) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let results = Mutex::new(vec![R::default(); blocks.len()]);
        Tasks::run(blocks.clone(), &mut self.workers, |worker, block, tasks| {
            let mut run = || task(worker, &self.shared, block, tasks);
            let result = if let Some(cores) = &self.cores { cores.run(run) } else { run() }?;
            lock(&results)[block - blocks.start] = result;
            Ok(())
        })?;
        Ok(std::mem::take(&mut lock(&results)))
    }

    fn publish(&mut self, band: usize, accelerator: &dyn Accelerator) -> Result<()> {
        let blocks = self.shared.exchange.enter(band);
        self.for_each_block(blocks, |worker, shared, block, _| {
            worker.publish(shared, block, accelerator)
        })
        .map(drop)
    }

    fn step(&mut self, step: Step, accelerator: &dyn Accelerator) -> Result<Outcome> {
        let (bands, fresh) = (self.shared.exchange.bands(), step.sweeps > 0);
        for band in 1..bands {
            self.publish(band, accelerator)?;
            self.shared.exchange.send_to_earlier_bands()?;
        }
        let mut visits = Vec::new();
        for band in 0..bands {
            self.publish(band, accelerator)?;
            let blocks = self.shared.exchange.enter(band);
            visits.extend(self.for_each_block(blocks, |worker, shared, block, tasks| {
                let needed = if fresh { shared.exchange.fresh_blocks(block) } else { 0 };
                if !tasks.are_done_before(needed) {
                    cores::lend(|| tasks.wait_for_those_before(needed))?;
                }
                worker.visit(shared, block, step, accelerator)
            })?);
            self.shared.exchange.send_to_later_bands(fresh)?;
        }
        self.mass = add_masses(visits.iter().map(|visit| &visit.mass));
        // The residual is the effect of all that has changed since the step read it.
        let (surfer, lag) = (&self.shared.surfer, Sum::of(visits.iter().map(|visit| visit.lag)));
        let (used, due) = (surfer.jumps(step.from), surfer.jumps(self.mass));
        let residual = surfer.damping * lag + (due[0] - used[0]).abs() + (due[1] - used[1]).abs();
        Ok(Outcome {
            total: self.mass.total,
            residual: Some(residual),
            rounding: self.rounding() * self.mass.total,
        })
    }

    /// Beside the sums: forming a share, damping it, adding the jumps, solving for self links.
    fn rounding(&self) -> f64 {
        f64::from(self.shared.layout.depth.saturating_add(SUM_ROUNDINGS + 12)) * f64::EPSILON / 2.0
    }

    /// The part of the rank vector that stays in memory.
    pub fn vector_memory_bytes(&self) -> usize {
        self.shared.scores.resident_bytes()
    }

    /// The vector, divided by `total`.
    pub fn into_scores(mut self, total: f64) -> Result<Scores> {
        self.for_each_block(0..self.pieces().count(), |worker, shared, block, _| {
            worker.finish(shared, block, total)
        })?;
        Ok(Scores::ByPosition { vector: self.shared.scores, order: self.shared.layout.order })
    }
}

impl Scheme for TiledScheme {
    fn fixed_rounding(&self) -> Option<f64> {
        Some(self.rounding())
    }

    fn reset(&mut self) -> Result<f64> {
        let masses = self
            .for_each_block(0..self.pieces().count(), |worker, shared, block, _| {
                worker.reset(shared, block)
            })?;
        self.mass = add_masses(masses.iter());
        self.counters.start_passes();
        Ok(self.mass.total)
    }

    fn iterate(&mut self) -> Result<Outcome> {
        self.step(Step { sweeps: 0, from: self.mass }, &Plain)
    }

    fn pieces(&self) -> &Blocks {
        &self.shared.layout.linking
    }

    fn mass(&self) -> Mass {
        self.mass
    }

    fn revise(&mut self, mass: Mass, edit: &Edit) -> Result<()> {
        self.mass = mass;
        self.for_each_block(0..self.pieces().count(), |worker, shared, block, _| {
            worker.revise(shared, block, edit)
        })
        .map(drop)
    }

    fn relaxation(&mut self) -> Option<&mut dyn Relaxation> {
        Some(self)
    }
}

impl Relaxation for TiledScheme {
    fn has_one_jump_vector(&self) -> bool {
        self.shared.surfer.dangling.is_none()
    }

    fn relax(&mut self, from: Mass, effort: Effort, accelerator: &dyn Accelerator) -> Result<()> {
        let sweeps = if effort == Effort::OneSweep { 1 } else { self.shared.sweeps };
        self.outcome = Some(self.step(Step { sweeps, from }, accelerator)?);
        Ok(())
    }

    fn conclude(&mut self, _: &mut [f64]) -> Result<Outcome> {
        Ok(self.outcome.take().expect("a step came first"))
    }
}

fn add_masses<'a>(masses: impl Iterator<Item = &'a Mass> + Clone) -> Mass {
    Mass {
        total: Sum::of(masses.clone().map(|mass| mass.total)),
        dangling: Sum::of(masses.map(|mass| mass.dangling)),
    }
}
