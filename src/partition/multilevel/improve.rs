//! The ways in which balancing and refining take turns on one level.

use super::assignment::Assignment;
use super::balance::balance;
use super::refine::refine;
use super::seed::Seed;
use crate::partition::hypergraph::Weight;

/// Overshooting lets a part grow by 1 / this of its limit.
const OVERSHOOT: u64 = 5;

pub fn settle(assignment: &mut Assignment, budget: usize, seed: Seed) {
    balance(assignment);
    refine(assignment, budget, seed);
    // Refining may have made room for what did not fit before.
    balance(assignment);
}

/// Refines as if the parts had more room, then settles within `limits`, and goes back if that is
/// worse. Full parts can so trade whole regions, which moves that must each fit never do.
pub fn overshoot(assignment: &mut Assignment, limits: &[Weight], budget: usize, seed: Seed) {
    let score = |assignment: &Assignment| (assignment.loads.overload(), assignment.cut());
    let (before, parts) = (score(assignment), assignment.parts().to_vec());
    assignment.loads.set_limits(limits.iter().map(|limit| limit.map(|w| w + w / OVERSHOOT)));
    refine(assignment, budget, seed.child(0));
    assignment.loads.set_limits(limits.iter().copied());
    settle(assignment, budget, seed.child(1));
    if score(assignment) > before {
        for (vertex, part) in (0..).zip(parts) {
            if assignment.part(vertex) != part {
                assignment.shift(vertex, part, |_| ());
            }
        }
    }
}
