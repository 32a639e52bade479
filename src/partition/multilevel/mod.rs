//! A multilevel hypergraph partitioner for the connectivity − 1 objective, with fixed vertices and
//! two balance constraints.
//!
//! Effort is counted in pins visited, never in time, and threads only share out work whose result
//! is already determined. So a seed gives the same parts on every run and any number of threads.

mod assignment;
mod balance;
mod choice;
mod cluster;
mod cycle;
mod fixed;
mod improve;
mod incidence;
mod initial;
mod loads;
mod outcome;
mod reduce;
mod refine;
mod search;
mod seed;
mod spans;
mod tally;
#[cfg(test)]
mod tests;
mod ties;

use std::sync::atomic::{AtomicU64, Ordering};

use self::assignment::Assignment;
use self::cycle::{LEVELS_TO_FINEST, WIDEST, net_bytes};
use self::loads::{Loads, fits, total};
use self::search::{coarsest, search};
use self::seed::Seed;
pub(super) use self::tally::Tally;
use super::hypergraph::{Hypergraph, Weight};
use crate::progress::Phase;

/// How far [`partition`] advances its phase.
pub const STEPS: u64 = 1000;

/// What to look for.
pub struct Goal {
    pub parts: usize,
    /// In each constraint, a part may weigh (1 + `imbalance`) × ⌈total / `parts`⌉.
    pub imbalance: f64,
    pub seed: u64,
}

/// The part of each vertex. Where the limits cannot be met, as little as can be found is over
/// them. Fixed vertices must be fixed to parts below `goal.parts`.
pub fn partition(hypergraph: &Hypergraph, goal: &Goal, threads: usize, phase: &Phase) -> Vec<u32> {
    let steps = AtomicU64::new(0);
    let report = |share: f64| {
        let reached = (share * STEPS as f64) as u64;
        let before = steps.fetch_max(reached, Ordering::Relaxed);
        phase.advance(reached.saturating_sub(before) as usize);
    };
    let parts = if goal.parts < 2 || hypergraph.vertices() == 0 {
        vec![0; hypergraph.vertices()]
    } else {
        let limit = part_limit(hypergraph, goal);
        let capped = with_weights_capped(hypergraph, limit);
        let hypergraph = capped.as_ref().unwrap_or(hypergraph);
        search(hypergraph, &vec![limit; goal.parts], Seed(goal.seed), threads.max(1), &report)
    };
    report(1.0);
    parts
}

/// Another partitioner's `parts`, with vertices moved out of any part that is over its limits.
pub fn rebalance(
    hypergraph: &Hypergraph,
    goal: &Goal,
    parts: Vec<u32>,
    threads: usize,
) -> Vec<u32> {
    let limits = vec![part_limit(hypergraph, goal); goal.parts];
    if Loads::of(&limits, hypergraph.weights(), &parts).overload() == 0.0 {
        return parts;
    }
    let mut assignment = Assignment::new(hypergraph, &limits, parts, threads);
    balance::balance(&mut assignment);
    assignment.into_parts()
}

/// An upper estimate of the peak memory of [`partition`], its input included.
pub fn bytes_needed(
    vertices: usize,
    nets: usize,
    pins: usize,
    parts: usize,
    threads: usize,
) -> usize {
    // Pins and records of nets are found by 32-bit places.
    if pins.saturating_add(nets.saturating_mul(2)) >= u32::MAX as usize {
        return usize::MAX;
    }
    // The input, a copy with capped weights, and the levels. If there is little to coarsen,
    // recursive bisection works on nearly all of it, in two generations of groups.
    let groups = if vertices < 16 * coarsest(parts) { 3 } else { 0 };
    let without_wide_nets = usize::from(parts > WIDEST);
    let copies = (2 + LEVELS_TO_FINEST + groups + without_wide_nets) * net_bytes(nets, pins);
    // Incidence lists, spans and rows of ties; contracting a level takes less.
    let assignment = 12 * pins + 16 * nets + (16 * pins).min(8 * parts * vertices);
    // A thread has a tally of clusters, and a small bisection of its own.
    let per_thread = 8 * vertices + (4 << 20);
    copies + assignment + 256 * vertices + 256 * parts + threads * per_thread + (16 << 20)
}

fn part_limit(hypergraph: &Hypergraph, goal: &Goal) -> Weight {
    total(hypergraph.weights()).map(|total| {
        let even = total.div_ceil(goal.parts as u64);
        ((even as f64 * (1.0 + goal.imbalance)) as u64).clamp(even, total)
    })
}

/// A vertex that outweighs a part is best left alone in one. Counted as just filling it, it needs
/// no further care.
fn with_weights_capped(hypergraph: &Hypergraph, limit: Weight) -> Option<Hypergraph> {
    let weights = hypergraph.weights().iter();
    let is_needed = weights.clone().any(|&weight| !fits([0; 2], weight, limit));
    let capped = weights.map(|weight| [0, 1].map(|c| weight[c].min(limit[c])));
    is_needed.then(|| hypergraph.with_weights(capped.collect()))
}
