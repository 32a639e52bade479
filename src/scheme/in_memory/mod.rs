//! The rowwise and columnwise schemes of Cevahir, Aykanat, Turk and Cambazoglu, "Site-Based
//! Partitioning and Repartitioning Techniques for Parallel PageRank Computation". Each rank holds
//! its part of the links in memory, and the steps touch only those between pages that have links
//! both ways.
//!
//! Unlike the paper's, a step reads the pages without in-links as they were before it, so that the
//! iterates are exactly those of the power method. It ends in one reduction, which also bounds the
//! error of its own result.

mod carried;
mod connect;
mod load;
mod lumps;
mod matrix;
mod pages;
mod plan;
mod product;
mod rows;
mod setup;
mod sweep;
mod unsynchronized;

pub use plan::{Holding, Settings};

use super::{Edit, LocalSteps, Mass, Outcome, Relaxation, Resumable, Scheme, Surfer};
use crate::blocks::Blocks;
use crate::comm::{Comm, Purpose};
use crate::disk::Tape;
use crate::error::Result;
use crate::machine::Buffer;
use crate::store::WEIGHT_ROUNDINGS;
use crate::sum::{SUM_ROUNDINGS, Sum};
use lumps::{Account, Lumps, Pair};
use matrix::ROW_ROUNDINGS;
use product::Product;
use rows::{Amounts, Rows, Tally};

/// A score goes through two rows' sums and a few operations. The lumped total goes through as many
/// again and a sum over pages, and so differs by that much from the dangling pages' final scores.
const ROUNDING: f64 =
    (4 * ROW_ROUNDINGS + 2 * (SUM_ROUNDINGS + WEIGHT_ROUNDINGS) + 40) as f64 * f64::EPSILON / 2.0;

/// A page with links to other ranks.
struct Export {
    slot: u32,
    /// At least the shares that those links carry.
    links: u32,
    /// Its share at the last exchange.
    sent: f64,
}

/// One rank's part of either scheme.
pub struct InMemory<'a> {
    comm: &'a mut Comm,
    surfer: Surfer,
    is_lumped: bool,
    product: Product,
    rows: Rows,
    rest: setup::Rest,
    /// Until the first step.
    start: Option<setup::Start>,
    /// Empty unless there are several steps between exchanges.
    exports: Vec<Export>,
    /// The slots of each piece, and the pieces that each thread sweeps.
    pieces: Blocks,
    lanes: Blocks,
    shares: Buffer<f64>,
    /// The shares that the last step started from.
    before: Buffer<f64>,
    /// Whether the last step was a sweep, after which the dangling pages read the new shares.
    has_swept: bool,
    lumps: Lumps,
    account: Account,
    mass: Mass,
    gossip: Option<unsynchronized::Gossip>,
}

impl InMemory<'_> {
    /// The two vectors, and the entries that are sent and received.
    pub fn vector_memory_bytes(&self) -> usize {
        (2 * self.shares.len() + self.product.entries()) * size_of::<f64>()
    }

    /// Starts a step in which the pages that are set aside get the jumps of `from`.
    fn move_lumps(&mut self, from: Mass) {
        self.lumps.read = std::mem::replace(&mut self.lumps.held, self.surfer.jumps(from));
    }

    /// Multiplies once, with what the peers sent last.
    fn step_locally(&mut self, from: Mass) -> Result<()> {
        std::mem::swap(&mut self.shares, &mut self.before);
        let amounts = Amounts { jumps: self.surfer.jumps(from), on_sources: self.lumps.read };
        let (rows, before, is_lumped) = (&self.rows, &self.before[..], self.is_lumped);
        let tallies =
            self.product.multiply(self.comm, before, &mut self.shares, |slots, sums| {
                rows.update(slots.clone(), amounts, &before[slots], sums, is_lumped)
            })?;
        self.has_swept = false;
        self.settle(Tally::of(&tallies), amounts.jumps);
        Ok(())
    }

    fn settle(&mut self, Tally { total, leaked, change }: Tally, jumps: Pair) {
        let dangling = if self.is_lumped { self.surfer.damping * leaked } else { leaked };
        let total = if self.is_lumped { total + dangling } else { total };
        self.account = Account { mass: Mass { total, dangling }, lag: change, jumps };
    }

    /// Brings the account up to date after the shares were changed outside a step.
    fn recount(&mut self, tally: Tally) {
        let Mass { dangling, .. } = self.account.mass;
        self.account.mass = if self.is_lumped {
            Mass { total: tally.total + dangling, dangling }
        } else {
            Mass { total: tally.total, dangling: tally.leaked }
        };
    }

    fn outcome(&self, accounts: &[Account]) -> Outcome {
        let total = self.lumps.mass(self.surfer.damping, accounts).total;
        Outcome {
            total,
            residual: Some(self.lumps.residual(&self.surfer, accounts)),
            rounding: ROUNDING * total,
        }
    }

    /// Ends a step with its one reduction, which also sums `terms` over the ranks.
    fn reduce(&mut self, terms: &mut [f64]) -> Result<Outcome> {
        let all = self.comm.reduce(&[self.account.terms(), terms].concat())?;
        let ranks = all.chunks(Account::TERMS + terms.len());
        for (term, place) in terms.iter_mut().zip(Account::TERMS..) {
            *term = Sum::of(ranks.clone().map(|rank| rank[place]));
        }
        let accounts: Vec<_> = ranks.map(Account::of).collect();
        self.comm.counters.synchronizations.add(usize::from(self.comm.size() > 1));
        self.mass = self.lumps.mass(self.surfer.damping, &accounts);
        Ok(self.outcome(&accounts))
    }
}

impl Scheme for InMemory<'_> {
    fn fixed_rounding(&self) -> Option<f64> {
        Some(ROUNDING)
    }

    fn reset(&mut self) -> Result<f64> {
        let (Rows { jumps: [teleport, _], degrees, .. }, start) = (&self.rows, self.start.take());
        // No page has less than its own jumps, which also keeps the total above zero.
        let score = |slot: usize| match &start {
            Some(start) => start.scores[slot].max((1.0 - self.surfer.damping) * teleport.get(slot)),
            None => teleport.get(slot),
        };
        for (slot, (share, degree)) in self.shares.iter_mut().zip(degrees.iter()).enumerate() {
            *share = score(slot) / degree.links();
        }
        self.before.fill(0.0);
        let tally = self.rows.tally(0..self.shares.len(), &self.shares, &self.shares);
        (self.account, self.has_swept) = (Account::default(), start.is_some());
        if let Some(start) = start {
            // The pages that are set aside are as a sweep from the start would leave them.
            let jumps = self.surfer.jumps(Mass { total: 1.0, dangling: start.dangling });
            (self.lumps.held, self.lumps.read) = (jumps, jumps);
            self.settle(tally, jumps);
        } else {
            (self.lumps.held, self.lumps.read) = ([1.0, 0.0], [0.0; 2]);
            self.recount(tally);
        }
        let all = self.comm.all_gather(bytemuck::cast_slice(self.account.terms()))?;
        self.mass = self.lumps.mass(self.surfer.damping, bytemuck::cast_slice(&all));
        self.comm.counters.start_passes();
        Ok(self.mass.total)
    }

    fn iterate(&mut self) -> Result<Outcome> {
        self.iterate_locally(1)
    }

    fn pieces(&self) -> &Blocks {
        &self.pieces
    }

    fn mass(&self) -> Mass {
        self.mass
    }

    fn revise(&mut self, mass: Mass, edit: &Edit) -> Result<()> {
        let rows = &self.rows;
        let tallies =
            sweep::for_each_lane(&self.lanes, &self.pieces, &mut self.shares, |lane, staging| {
                let pieces = lane.pieces.clone();
                let revise = |piece| {
                    let (slots, shares) = lane.piece(piece);
                    edit(piece, shares, staging).map(|()| rows.tally(slots, shares, shares))
                };
                pieces.map(revise).collect()
            })?;
        self.recount(Tally::of(&tallies));
        self.mass = mass;
        Ok(())
    }

    fn relaxation(&mut self) -> Option<&mut dyn Relaxation> {
        Some(self)
    }

    fn local_steps(&mut self) -> Option<&mut dyn LocalSteps> {
        Some(self)
    }
}

impl Resumable for InMemory<'_> {
    fn keep(&mut self, tape: &mut Tape) -> Result<()> {
        let Self { shares, before, has_swept, lumps, account, mass, .. } = self;
        tape.items(shares).and_then(|()| tape.items(before))?;
        tape.value(&mut lumps.held).and_then(|()| tape.value(&mut lumps.read))?;
        tape.flag(has_swept).and_then(|()| tape.value(account)).and_then(|()| tape.value(mass))
    }

    fn most(&mut self, value: u64) -> Result<u64> {
        self.comm.most(value)
    }
}

impl LocalSteps for InMemory<'_> {
    fn iterate_locally(&mut self, steps: u32) -> Result<Outcome> {
        let (from, own_from) = (self.mass, self.account.mass);
        self.move_lumps(from);
        self.product.start_exchange(self.comm, Purpose::Pass, &self.shares)?;
        // After one step, the lag of every link is within the change of its source.
        let watched = if steps > 1 { self.exports.len() } else { 0 };
        self.exports[..watched]
            .iter_mut()
            .for_each(|export| export.sent = self.shares[export.slot as usize]);
        for _ in 0..steps {
            // The jumps follow what this rank's own pages have gained since the exchange.
            let gain = self.account.mass.mix(1.0, own_from, -1.0);
            self.step_locally(from.mix(1.0, gain, 1.0).at_least_zero())?;
            self.comm.check_peers()?;
        }
        let lag = |export: &Export| {
            (self.shares[export.slot as usize] - export.sent).abs() * f64::from(export.links)
        };
        self.account.lag += Sum::of(self.exports[..watched].iter().map(lag));
        self.reduce(&mut [])
    }

    fn step_alone(&mut self) -> Result<Option<Outcome>> {
        self.step_on_what_has_arrived()
    }

    fn meet(&mut self, steps: u64) -> Result<u64> {
        self.end_gossip(steps)
    }
}
