//! The tiled scheme: block Gauss-Seidel over the [tiled layout](crate::store::tiled).
//!
//! A step first *publishes* every export's share, its score over its out-degree. It then visits
//! the blocks in order: a visit sums the block's outer links once and sweeps its inner links
//! several times. A block reads the new shares of blocks at least `lag` before it and the published
//! shares of all others, so up to `lag` blocks run at once and no result depends on timing.
//!
//! Several vectors can share their steps, each under a method of its own. With several ranks, each
//! does all this for its own pages, and what its shares carry to the others' crosses the
//! [border].

mod border;
mod courier;
mod crew;
mod exchange;
mod jumps;
mod kernel;
mod packets;
mod plan;
mod routes;
mod schedule;
mod seat;
mod shares;
mod step;
mod visit;
mod weave;
mod worker;

use std::sync::Arc;

use super::{Accelerator, Mass, Outcome, Resumable, Scores, Stretch, Surfer};
use crate::comm::Comm;
use crate::disk::{BlockVector, Tape, Workspace};
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::cores::Cores;
use crate::store::Distribution;
use crate::store::tiled::{Tiled, WINDOW};
use border::{Border, Neighbours};
use crew::Crew;
use exchange::Exchange;
use jumps::Jumps;
use kernel::Kernel;
pub use plan::{Demand, Plan};
pub use routes::Routes;
pub use schedule::Schedule;
use worker::Worker;
pub use worker::first_published;

/// Sweeps over a block's inner links in one visit, when at least half of all links are inner.
const SWEEPS: usize = 6;

/// The shares of so many vectors fill a cache line.
pub const MOST_VECTORS: usize = 8;

/// One rank's part of the scheme.
pub struct TiledScheme<'a> {
    comm: &'a mut Comm,
    crew: Crew,
    /// For each vector.
    states: Vec<State>,
    trips: u64,
    /// The most roundings that a link's value goes through on its way into a page's sum, on any rank.
    depth: u32,
}

/// What all workers read.
struct Shared {
    layout: Tiled,
    damping: f64,
    vectors: Vec<Vector>,
    exchange: Exchange,
    /// Unless this is the only rank.
    border: Option<Arc<Border>>,
    kernel: Kernel,
    sweeps: usize,
    /// The entries of each vector that are [woven](weave) at a time.
    stretch: usize,
}

struct Vector {
    surfer: Surfer,
    jumps: Jumps,
    scores: BlockVector<f64>,
}

#[derive(Default)]
struct State {
    /// By position, until the first step.
    start: Option<Distribution>,
    mass: Mass,
    /// Set once it gains too little from steps in [single precision](step).
    is_near: bool,
    /// Of the last step.
    residual: f64,
    outcome: Option<Outcome>,
}

/// A step that one vector's method has asked for.
#[derive(Clone, Copy)]
struct Order<'a> {
    vector: usize,
    /// Over each block's inner links. With none, it is an iteration of the power method.
    sweeps: usize,
    /// The mass of the vector that the step starts from, which sets how much rank jumps.
    from: Mass,
    accelerator: &'a dyn Accelerator,
}

impl<'a> TiledScheme<'a> {
    /// Has a vector for each of `surfers`, which have one damping, and a method that would like
    /// `method_bytes` per page for its own. `plan` is [`Plan::new`] but in tests. Returns the scheme
    /// and the workspace that each vector's method gets.
    pub fn new(
        comm: &'a mut Comm,
        mut layout: Tiled,
        surfers: &[Surfer],
        method_bytes: usize,
        plan: impl FnOnce(&Tiled, Demand, &Workspace) -> Result<Plan>,
        work: &Workspace,
    ) -> Result<(Self, Workspace)> {
        // A short vector stays in memory, once by page and once by position.
        let given = surfers.iter().flat_map(Surfer::vectors).flatten();
        let work = &work.less(2 * given.map(Distribution::resident_bytes).sum::<usize>());
        let longest = if comm.size() > 1 { comm.most(layout.blocks.longest() as u64)? } else { 0 };
        let schedule = Schedule::new(&layout, longest as usize)?;
        let neighbours = (comm.size() > 1)
            .then(|| Neighbours::meet(&layout, &schedule, surfers.len(), comm, work))
            .transpose()?;
        let demand = Demand {
            vectors: surfers.len(),
            jump_bytes: surfers.iter().map(Jumps::bytes).sum(),
            method_bytes,
            border_entries: neighbours.as_ref().map_or(0, Neighbours::entries),
        };
        let (plan, counters) = (&comm.agree(plan(&layout, demand, work))?, &comm.counters.clone());
        let with = |budget, meter| Workspace { budget, ..work.counted_on(meter) };
        let (mut for_jumps, spare) =
            (with(plan.jumps, &counters.jumps), &work.less(plan.jumps.bytes()));
        let for_scores = with(plan.scores.share(1, surfers.len()), &counters.vectors);
        let (mut vectors, mut states) = (Vec::new(), Vec::new());
        for surfer in surfers {
            let start = surfer.start.as_ref().map(|start| start.arranged(&layout.order, spare));
            // A given start may need just one step, which must then be able to prove that.
            let residual = if start.is_some() { 0.0 } else { f64::INFINITY };
            states.push(State { start: start.transpose()?, residual, ..State::default() });
            vectors.push(Vector {
                surfer: surfer.clone(),
                jumps: Jumps::new(surfer, &layout, &mut for_jumps, spare)?,
                scores: BlockVector::new(&layout.blocks, &for_scores)?,
            });
        }
        let exchange = Exchange::new(&layout, schedule, plan, counters, work)?;
        let border = |neighbours| {
            Border::new(&layout, neighbours, surfers.len(), &with(plan.border, &counters.packets))
                .map(Arc::new)
        };
        let border = neighbours.map(border).transpose()?;
        // A value may go through tiles on two ranks, the sums of all, and the sums over the ranks.
        let depth = match comm.size() as u64 {
            1 => layout.depth,
            ranks => {
                (2 * comm.most(layout.depth.into())? + ranks + 4).try_into().unwrap_or(u32::MAX)
            }
        };
        layout.records.keep_resident(&with(plan.links, &counters.links))?;
        let workers = (0..plan.workers)
            .map(|_| Worker::new(&layout, plan.width, plan.method_bytes))
            .collect::<Result<_>>()?;
        let sweeps = if layout.inner_share >= 0.5 { SWEEPS } else { 1 };
        let (kernel, damping) = (Kernel::fastest(&Buffer::zeroed(1)?[0]), surfers[0].damping);
        // A short stretch stays in cache, but would mean many small reads of a vector on disk.
        let method_bytes = layout.linking.total() * plan.method_bytes * surfers.len();
        let stretch = if plan.method.bytes() >= method_bytes { Stretch::UNIT } else { WINDOW };
        let shared = Shared { layout, damping, vectors, exchange, border, kernel, sweeps, stretch };
        let cores = (plan.workers > work.threads).then(|| Cores::new(work.threads));
        let for_method = with(plan.method.share(1, surfers.len()), &counters.vectors);
        Ok((
            Self { comm, crew: Crew { shared, workers, cores }, states, trips: 0, depth },
            for_method,
        ))
    }

    /// Over the links, so far.
    pub fn trips(&self) -> u64 {
        self.trips
    }

    /// The part of the rank vectors that stays in memory.
    pub fn vector_memory_bytes(&self) -> usize {
        self.crew.shared.vectors.iter().map(|vector| vector.scores.resident_bytes()).sum()
    }

    /// The vectors, each divided by its total.
    pub fn into_scores(mut self, totals: &[f64]) -> Result<Vec<Scores>> {
        let finish = || {
            self.crew.for_all_blocks(|worker, shared, block| worker.finish(shared, block, totals))
        };
        self.comm.counters.as_setup(finish)?;
        let Shared { vectors, layout, .. } = self.crew.shared;
        let scores = |vector: Vector| Scores::ByPosition {
            vector: vector.scores,
            order: layout.order.clone(),
        };
        Ok(vectors.into_iter().map(scores).collect())
    }
}

impl Resumable for TiledScheme<'_> {
    fn keep(&mut self, tape: &mut Tape) -> Result<()> {
        tape.value(&mut self.trips)?;
        let mut vectors = self.states.iter_mut().zip(&self.crew.shared.vectors);
        self.comm.counters.as_setup(|| {
            vectors.try_for_each(|(state, vector)| {
                tape.value(&mut state.mass).and_then(|()| tape.value(&mut state.residual))?;
                tape.flag(&mut state.is_near).and_then(|()| tape.vector(&vector.scores))
            })
        })
    }

    fn most(&mut self, value: u64) -> Result<u64> {
        self.comm.most(value)
    }
}
