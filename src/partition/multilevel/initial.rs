//! The first assignment, of the coarsest level: recursive bisection, where each bisection is a
//! multilevel cycle of its own and the best of several attempts.

use std::ops::Range;

use super::assignment::Assignment;
use super::cycle::{Cycle, Start};
use super::improve::settle;
use super::loads::total;
use super::outcome::Outcome;
use super::reduce::{DROPPED, contract};
use super::seed::Seed;
use crate::machine::parallel;
use crate::partition::hypergraph::{Hypergraph, Weight};

/// The most attempts at one bisection, and at growing its coarsest level.
const MOST_ATTEMPTS: usize = 8;

/// What [`Cycle`] is given for a bisection.
const COARSEST: usize = 40;
const AMPLE_PINS: usize = 40_000;

/// Vertices that are to share a range of parts. Nets keep only their pins among these vertices,
/// which makes the cuts of all bisections add up to the whole cut.
struct Group {
    hypergraph: Hypergraph,
    vertices: Vec<u32>,
    parts: Range<u32>,
}

/// Assigns the free vertices as if the fixed ones were not there; those are left in part 0.
/// `effort` is how many pins all attempts at one depth may have together, a vertex counting as 8.
pub fn bisect_recursively(hypergraph: &Hypergraph, cycle: &Cycle, effort: usize) -> Vec<u32> {
    let mut parts = vec![0; hypergraph.vertices()];
    let all: Vec<u32> = (0..parts.len() as u32).collect();
    let is_free = |vertex: usize| hypergraph.fixed_part(vertex as u32).is_none();
    let mut groups = vec![Group::select(hypergraph, &all, is_free, 0..cycle.limits.len() as u32)];
    let depths = depth(cycle.limits.len());
    for depth in 0..depths {
        let size: usize = groups.iter().map(|g| g.hypergraph.pins() + 8 * g.vertices.len()).sum();
        let attempts = (effort / size.max(1)).clamp(1, MOST_ATTEMPTS);
        let threads = (cycle.threads / (groups.len() * attempts).max(1)).max(1);
        let mut outcomes = parallel::map(groups.len() * attempts, cycle.threads, |task| {
            let seed = cycle.seed.child(depth as usize).child(task);
            groups[task / attempts].bisect(cycle.limits[0], seed, threads)
        })
        .into_iter();
        let best = |_| outcomes.by_ref().take(attempts).reduce(Outcome::or_better);
        let best: Vec<_> = (0..groups.len()).filter_map(best).collect();
        groups = parallel::map(2 * groups.len(), cycle.threads, |task| {
            let (group, side) = (&groups[task / 2], task % 2);
            let is_on_side = |vertex: usize| best[task / 2].parts[vertex] == side as u32;
            Group::select(&group.hypergraph, &group.vertices, is_on_side, group.half(side))
        });
        for group in &groups {
            group.vertices.iter().for_each(|&vertex| parts[vertex as usize] = group.parts.start);
        }
        groups.retain(|group| group.parts.len() > 1 && group.vertices.len() > 1);
        (cycle.report)(0.4 + 0.2 * f64::from(depth + 1) / f64::from(depths));
    }
    parts
}

/// How many bisections lead to one of `parts`.
fn depth(parts: usize) -> u32 {
    parts.next_power_of_two().ilog2()
}

impl Group {
    fn select(
        hypergraph: &Hypergraph,
        names: &[u32],
        is_member: impl Fn(usize) -> bool,
        parts: Range<u32>,
    ) -> Self {
        let (mut images, mut vertices) = (vec![DROPPED; names.len()], Vec::new());
        for vertex in (0..names.len()).filter(|&vertex| is_member(vertex)) {
            images[vertex] = vertices.len() as u32;
            vertices.push(names[vertex]);
        }
        let hypergraph = match parts.len() {
            1 => Hypergraph::default(),
            _ => contract(hypergraph, &images, vertices.len(), 1),
        };
        Self { hypergraph, vertices, parts }
    }

    fn half(&self, side: usize) -> Range<u32> {
        let middle = self.parts.start.midpoint(self.parts.end);
        if side == 0 { self.parts.start..middle } else { middle..self.parts.end }
    }

    /// What a side may weigh, if the slack is spread evenly over the bisections still to come.
    fn limit(&self, side: usize, part_limit: Weight) -> Weight {
        let (parts, own_parts) = (self.parts.len(), self.half(side).len());
        let total = total(self.hypergraph.weights());
        [0, 1].map(|c| {
            let even = total[c].max(1) as f64 / parts as f64;
            let slack = (part_limit[c] as f64 / even).max(1.0);
            let used = 1.0 - f64::from(depth(own_parts)) / f64::from(depth(parts));
            (even * own_parts as f64 * slack.powf(used)).round() as u64
        })
    }

    fn bisect(&self, part_limit: Weight, seed: Seed, threads: usize) -> Outcome {
        let limits = &[0, 1].map(|side| self.limit(side, part_limit));
        let (coarsest, ample_pins) = (COARSEST, AMPLE_PINS);
        let cycle = Cycle { limits, coarsest, ample_pins, seed, threads, report: &|_| () };
        cycle.run(&self.hypergraph, Start::Fresh(&|coarsest| grow(coarsest, limits, seed)))
    }
}

/// Puts one vertex against all others and lets balancing grow its side, from several such starts.
fn grow(hypergraph: &Hypergraph, limits: &[Weight], seed: Seed) -> Vec<u32> {
    let vertices = hypergraph.vertices();
    let attempts = (AMPLE_PINS / hypergraph.pins().max(1)).clamp(1, MOST_ATTEMPTS);
    let outcomes = (0..attempts.min(vertices)).map(|attempt| {
        let seed = seed.child(attempt);
        let side = seed.below(0, 2) as u32;
        let mut parts = vec![1 - side; vertices];
        parts[seed.below(1, vertices)] = side;
        let mut assignment = Assignment::new(hypergraph, limits, parts, 1);
        settle(&mut assignment, 2 * (hypergraph.pins() + vertices), seed);
        Outcome::of(assignment)
    });
    outcomes.reduce(Outcome::or_better).map_or_else(Vec::new, |best| best.parts)
}
