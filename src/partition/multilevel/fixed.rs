//! Assignments that follow the pull of fixed vertices.

use std::cmp::Reverse;

use crate::partition::hypergraph::{FREE, Hypergraph};

/// Renames the parts of the free vertices so that each is, greedily, the fixed part that pulls it
/// hardest, and puts the fixed vertices in their own.
pub fn rename_parts(hypergraph: &Hypergraph, parts: &mut [u32], count: usize) {
    let (mut names, mut is_taken) = (vec![FREE; count], vec![false; count]);
    for (part, name, _) in pulls(hypergraph, |vertex| parts[vertex as usize]) {
        if names[part as usize] == FREE && !is_taken[name as usize] {
            (names[part as usize], is_taken[name as usize]) = (name, true);
        }
    }
    let unused = (0..count as u32).filter(|&name| !is_taken[name as usize]);
    names.iter_mut().filter(|name| **name == FREE).zip(unused).for_each(|(name, new)| *name = new);
    for (vertex, part) in (0..).zip(parts) {
        *part = hypergraph.fixed_part(vertex).unwrap_or(names[*part as usize]);
    }
}

/// Sends each vertex to the fixed part that pulls it hardest, and leaves the others as in `parts`.
/// In a repartitioning model this is the assignment that moves the least data.
pub fn stay_home(hypergraph: &Hypergraph, parts: &[u32]) -> Vec<u32> {
    let mut parts = parts.to_vec();
    for (vertex, home, _) in pulls(hypergraph, |vertex| vertex).into_iter().rev() {
        parts[vertex as usize] = home;
    }
    parts
}

/// For each group of free vertices and each part, the cost of the nets that join the group to a
/// vertex fixed there, strongest first. A net counts for its first fixed pin only, and its cost is
/// shared among its other pins.
fn pulls(hypergraph: &Hypergraph, group: impl Fn(u32) -> u32) -> Vec<(u32, u32, f64)> {
    let mut pulls = Vec::new();
    for (pins, cost) in hypergraph.each_net() {
        if let Some(part) = pins.iter().find_map(|&pin| hypergraph.fixed_part(pin)) {
            let free = pins.iter().filter(|&&pin| hypergraph.fixed_part(pin).is_none());
            pulls
                .extend(free.map(|&pin| (group(pin), part, cost as f64 / (pins.len() - 1) as f64)));
        }
    }
    pulls.sort_unstable_by_key(|&(group, part, _)| (group, part));
    pulls.dedup_by(|next, first| {
        let is_same = (next.0, next.1) == (first.0, first.1);
        first.2 += if is_same { next.2 } else { 0.0 };
        is_same
    });
    // Floats that are not negative sort as their bits do.
    pulls.sort_unstable_by_key(|&(group, part, pull)| (Reverse(pull.to_bits()), group, part));
    pulls
}
