//! Which cycles are run, and with how much effort.

use super::balance::repack;
use super::cycle::{Cycle, Start};
use super::fixed::{rename_parts, stay_home};
use super::initial::bisect_recursively;
use super::loads::Loads;
use super::outcome::Outcome;
use super::reduce::sample;
use super::seed::Seed;
use crate::partition::hypergraph::{Hypergraph, Weight};

/// Even on a small input, this many pins are cheap to work on.
const AMPLE_PINS: usize = 200_000;

/// So many pins for each vertex, and in all, place the vertices about as well as any more would.
const TELLING_PINS_PER_VERTEX: usize = 48;
const TELLING_PINS: usize = 2_000_000;

/// How many vertices coarsening leaves.
pub fn coarsest(parts: usize) -> usize {
    (150 * parts).min(20 * parts + 4000)
}

/// The best assignment found. `report` hears what share of the work is done.
pub fn search(
    whole: &Hypergraph,
    limits: &[Weight],
    seed: Seed,
    threads: usize,
    report: &(dyn Fn(f64) + Sync),
) -> Vec<u32> {
    let telling = TELLING_PINS.max(TELLING_PINS_PER_VERTEX * whole.vertices());
    let sampled = (whole.pins() > 3 * telling).then(|| sample(whole, telling, seed, threads));
    let hypergraph = sampled.as_ref().unwrap_or(whole);

    let has_fixed = (0..whole.vertices() as u32).any(|vertex| whole.fixed_part(vertex).is_some());
    let fresh_share = if has_fixed { 0.6 } else { 1.0 };
    let cycle = Cycle {
        limits,
        coarsest: coarsest(limits.len()),
        ample_pins: AMPLE_PINS.max(whole.vertices()),
        seed: seed.child(0),
        threads,
        report: &|share| report(share * fresh_share),
    };
    let fresh = afresh(hypergraph, &cycle);
    if !has_fixed {
        return fresh.parts;
    }

    // When moving costs more than it saves, the answer is near home, and a fresh start is not.
    let report = &|share| report(fresh_share + share * (1.0 - fresh_share));
    let home = stay_home(whole, &fresh.parts);
    let near_home = Cycle { report, ..cycle }.run(hypergraph, Start::From(home.clone()));
    // Samples may mislead, so the candidates are judged on the whole.
    let judged = [home, near_home.parts, fresh.parts].map(|parts| {
        let overload = Loads::of(limits, whole.weights(), &parts).overload();
        Outcome { overload, cut: whole.cut(&parts) as i64, parts }
    });
    let [home, near_home, fresh] = judged;
    home.or_better(near_home).or_better(fresh).parts
}

/// A cycle from nothing. If it ends overloaded it is repacked, each time with less regard for the
/// cut.
fn afresh(hypergraph: &Hypergraph, cycle: &Cycle) -> Outcome {
    let count = cycle.limits.len();
    let effort = (AMPLE_PINS / 2).max(2 * hypergraph.vertices());
    let assign = |coarsest: &Hypergraph| {
        let mut parts = bisect_recursively(coarsest, cycle, effort);
        rename_parts(coarsest, &mut parts, count);
        parts
    };
    let mut best = cycle.run(hypergraph, Start::Fresh(&assign));
    for share_of_part in [f64::INFINITY, 1.0 / 4.0, 1.0 / 32.0, 0.0] {
        if best.overload > 0.0 {
            let parts = repack(hypergraph, cycle.limits, &best.parts, share_of_part / count as f64);
            best = best.or_better(cycle.improve(hypergraph, parts));
        }
    }
    best
}
