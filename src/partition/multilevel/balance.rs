//! Brings overloaded parts within their limits, at the least cost to the cut.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::assignment::Assignment;
use super::loads::Loads;
use crate::partition::hypergraph::{Hypergraph, Weight};

/// A move may overload its target, if by less than it relieves; a later round passes that on.
const MOST_ROUNDS: usize = 12;

/// A move, ordered by its gain for the overload that it removes.
#[derive(Clone, Copy, PartialEq)]
struct Offer {
    merit: f64,
    vertex: u32,
    to: u32,
}

impl Eq for Offer {}

impl Ord for Offer {
    fn cmp(&self, other: &Self) -> Ordering {
        self.merit.total_cmp(&other.merit).then(self.vertex.cmp(&other.vertex))
    }
}

impl PartialOrd for Offer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Moves single vertices for as long as that lowers the overload.
pub fn balance(assignment: &mut Assignment) {
    for _ in 0..MOST_ROUNDS {
        if assignment.loads.overload() == 0.0 || !shed(assignment) {
            break;
        }
    }
}

/// Moves each vertex at most once, and returns whether any moved.
fn shed(assignment: &mut Assignment) -> bool {
    let vertices = assignment.hypergraph.vertices();
    let mut spare = assignment.loads.spare_parts();
    let offers = (0..vertices as u32).filter_map(|vertex| best_offer(assignment, vertex, spare));
    let mut queue: BinaryHeap<_> = offers.collect();
    let (mut has_moved, mut woken) = (vec![false; vertices], Vec::new());
    // Following the neighbours of each move keeps what leaves in one piece. The allowance bounds
    // the time and the queue.
    let mut allowance = 2 * vertices + (1 << 14);
    while let Some(stale) = queue.pop() {
        if has_moved[stale.vertex as usize] {
            continue;
        }
        let Some(offer) = best_offer(assignment, stale.vertex, spare) else { continue };
        if offer.merit < stale.merit && allowance > 0 {
            allowance -= 1;
            queue.push(offer);
            continue;
        }
        has_moved[offer.vertex as usize] = true;
        assignment.shift(offer.vertex, offer.to, |other| woken.push(other));
        if spare.contains(&offer.to) {
            spare = assignment.loads.spare_parts();
        }
        woken.sort_unstable();
        woken.dedup();
        woken.truncate(allowance);
        allowance -= woken.len();
        queue.extend(woken.drain(..).filter_map(|other| best_offer(assignment, other, spare)));
    }
    has_moved.contains(&true)
}

fn best_offer(assignment: &mut Assignment, vertex: u32, spare: [u32; 3]) -> Option<Offer> {
    let (from, weight) = (assignment.part(vertex), assignment.weight(vertex));
    if !assignment.loads.is_overloaded(from) || assignment.hypergraph.fixed_part(vertex).is_some() {
        return None;
    }
    let mut best: Option<Offer> = None;
    let mut consider = |loads: &Loads, to: u32, gain: i64| {
        let relief = loads.relief(from, to, weight);
        if to != from && relief > 0.0 {
            let merit = if gain > 0 { gain as f64 * relief } else { gain as f64 / relief };
            best = best.max(Some(Offer { merit, vertex, to }));
        }
    };
    let stay = assignment.for_each_move(vertex, &mut consider);
    spare.into_iter().for_each(|part| consider(&assignment.loads, part, -stay));
    best
}

/// Packs the vertices anew, heaviest first, for when they are too large for single moves to help.
/// Those lighter than `bulky`, a share of all weight, stay in their part if it has room.
pub fn repack(hypergraph: &Hypergraph, limits: &[Weight], parts: &[u32], bulky: f64) -> Vec<u32> {
    let weights = hypergraph.weights();
    let mut loads = Loads::empty(limits, weights);
    let scale = loads.scale;
    let size = |vertex: u32| match hypergraph.fixed_part(vertex) {
        Some(_) => f64::INFINITY,
        None => scale.size(weights[vertex as usize]),
    };
    let mut order: Vec<u32> = (0..parts.len() as u32).collect();
    order.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
    let mut parts = parts.to_vec();
    for vertex in order {
        let (part, weight) = (&mut parts[vertex as usize], weights[vertex as usize]);
        let stays = size(vertex) < bulky && loads.has_room(*part, weight);
        if !stays && hypergraph.fixed_part(vertex).is_none() {
            *part = loads.roomiest(weight);
        }
        loads.add(*part, weight);
    }
    parts
}
