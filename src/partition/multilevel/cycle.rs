//! One multilevel cycle: coarsen, assign the coarsest level, then refine at each level on the way
//! back.

use super::assignment::Assignment;
use super::cluster::{Rules, cluster};
use super::improve::{overshoot, settle};
use super::loads::total;
use super::outcome::Outcome;
use super::reduce::{contract, sample, without_wide_nets};
use super::seed::Seed;
use crate::partition::hypergraph::{Hypergraph, Weight};

/// All coarse levels together take about this many times the memory of the finest's nets, at most.
pub const LEVELS_TO_FINEST: usize = 3;

/// A level has at least 1 / this of the vertices of the one before.
const STEEPEST: usize = 3;

/// A cluster may weigh this many times the mean of the coarsest level.
const HEAVIEST_TO_MEAN: u64 = 2;

/// Coarsening looks at about this many pins for each vertex, at most.
const PINS_PER_VERTEX: usize = 24;

/// On larger levels, overshooting costs much and adds little to what the coarser ones found.
const PINS_TO_OVERSHOOT: usize = 100_000;

/// Nets that touch more parts than this are not refined: each of their pins would have to weigh
/// each of those parts.
pub const WIDEST: usize = 256;

/// Starting a thread takes about as long as working on this many pins.
const PINS_FOR_THREADS: usize = 1 << 15;

/// Where a cycle's first assignment comes from.
pub enum Start<'a> {
    /// A function of the coarsest level.
    Fresh(&'a dyn Fn(&Hypergraph) -> Vec<u32>),
    /// An assignment of the finest level, which coarsening then preserves.
    From(Vec<u32>),
}

#[derive(Clone, Copy)]
pub struct Cycle<'a> {
    /// One for each part.
    pub limits: &'a [Weight],
    /// Coarsening stops at about this many vertices.
    pub coarsest: usize,
    /// So many pins are cheap: they need no sampling, and may be refined at leisure.
    pub ample_pins: usize,
    pub seed: Seed,
    pub threads: usize,
    /// Hears what share of the cycle is done. From 0.4 to 0.6 is left to the first assignment.
    pub report: &'a (dyn Fn(f64) + Sync),
}

impl Cycle<'_> {
    pub fn run(&self, finest: &Hypergraph, mut start: Start) -> Outcome {
        // Each level, and the image in it of each vertex of the level before.
        let mut levels: Vec<(Hypergraph, Vec<u32>)> = Vec::new();
        let mut spare_bytes = LEVELS_TO_FINEST * bytes_of(finest) + 32 * self.ample_pins;
        loop {
            let fine = levels.last().map_or(finest, |(level, _)| level);
            let parts = if let Start::From(parts) = &start { Some(&parts[..]) } else { None };
            let seed = self.seed.child(levels.len());
            let affordable = spare_bytes / 2 / bytes_of(fine).div_ceil(fine.pins().max(1)).max(1);
            let Some((coarse, images)) = self.coarsen(fine, parts, affordable, seed) else {
                break;
            };
            if let Start::From(parts) = &mut start {
                let mut coarse_parts = vec![0; coarse.vertices()];
                images.iter().zip(&*parts).for_each(|(&v, &part)| coarse_parts[v as usize] = part);
                *parts = coarse_parts;
            }
            spare_bytes = spare_bytes.saturating_sub(bytes_of(&coarse));
            levels.push((coarse, images));
            (self.report)(0.4 * (1.0 - 0.5f64.powi(levels.len() as i32)));
        }
        let mut parts = match start {
            Start::Fresh(assign) => assign(levels.last().map_or(finest, |(level, _)| level)),
            Start::From(parts) => parts,
        };
        while let Some((level, images)) = levels.pop() {
            (self.report)(0.6 + 0.3 * 0.5f64.powi(levels.len() as i32));
            let coarse_parts = self.improve(&level, parts).parts;
            parts = images.iter().map(|&image| coarse_parts[image as usize]).collect();
        }
        self.improve(finest, parts)
    }

    /// Balances and refines on one level.
    pub fn improve(&self, level: &Hypergraph, parts: Vec<u32>) -> Outcome {
        let Some(narrow) = without_wide_nets(level, &parts, self.limits.len(), WIDEST) else {
            return self.improve_all_nets(level, parts);
        };
        let outcome = self.improve_all_nets(&narrow, parts);
        Outcome { cut: level.cut(&outcome.parts) as i64, ..outcome }
    }

    fn improve_all_nets(&self, level: &Hypergraph, parts: Vec<u32>) -> Outcome {
        let mut assignment = Assignment::new(level, self.limits, parts, self.threads_for(level));
        let size = level.pins().min(self.most_pins(level)) + level.vertices();
        let budget = size + self.ample_pins / 2;
        let seed = self.seed.child(level.vertices());
        settle(&mut assignment, budget, seed);
        if level.pins() < PINS_TO_OVERSHOOT {
            overshoot(&mut assignment, self.limits, budget, seed.child(0));
        }
        Outcome::of(assignment)
    }

    /// The next level, unless `fine` is small enough or will not shrink.
    fn coarsen(
        &self,
        fine: &Hypergraph,
        parts: Option<&[u32]>,
        affordable_pins: usize,
        seed: Seed,
    ) -> Option<(Hypergraph, Vec<u32>)> {
        let is_worthwhile = |count: usize| 5 * count < 4 * fine.vertices();
        if !is_worthwhile(self.coarsest) {
            return None;
        }
        // Without structure nets outlive contraction, and every level would cost as much as the
        // first. The coarser levels then see only a sample.
        let most_pins = self.most_pins(fine).min(affordable_pins);
        let threads = self.threads_for(fine);
        let sampled = (fine.pins() > most_pins).then(|| sample(fine, most_pins, seed, threads));
        let fine = sampled.as_ref().unwrap_or(fine);
        let mean = total(fine.weights()).map(|total| total.div_ceil(self.coarsest as u64));
        let rules = Rules {
            heaviest: mean.map(|mean| HEAVIEST_TO_MEAN * mean),
            fewest: self.coarsest.max(fine.vertices() / STEEPEST),
            parts,
        };
        let (images, count) = cluster(fine, &rules, seed.child(0), threads);
        is_worthwhile(count).then(|| (contract(fine, &images, count, threads), images))
    }

    fn most_pins(&self, level: &Hypergraph) -> usize {
        self.ample_pins.max(PINS_PER_VERTEX * level.vertices())
    }

    fn threads_for(&self, level: &Hypergraph) -> usize {
        self.threads.min(1 + level.pins() / PINS_FOR_THREADS)
    }
}

/// The memory that so many nets and pins take in a hypergraph.
pub fn net_bytes(nets: usize, pins: usize) -> usize {
    16 * nets + 4 * pins
}

fn bytes_of(level: &Hypergraph) -> usize {
    net_bytes(level.nets(), level.pins())
}
