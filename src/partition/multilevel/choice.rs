//! Where one vertex would best move.

use super::assignment::Assignment;

/// A vertex is promising if a move would lose at most this share of its tie to its own part.
const PROMISING_LOSS: f64 = 0.25;

/// The best move that fits and the best that does not, each as a gain and a part.
#[derive(Default)]
pub struct Choice {
    pub open: Option<(i64, u32)>,
    pub blocked: Option<(i64, u32)>,
}

impl Choice {
    /// Of equal gains, the lighter part wins.
    #[inline]
    pub fn of(assignment: &mut Assignment, vertex: u32) -> Self {
        let weight = assignment.weight(vertex);
        let mut choice = Self::default();
        assignment.for_each_move(vertex, |loads, part, gain| {
            let beats =
                |(best, other)| gain > best || gain == best && loads.is_lighter(part, other);
            if choice.open.is_none_or(beats) {
                if loads.has_room(part, weight) {
                    choice.open = Some((gain, part));
                } else {
                    choice.blocked = choice.blocked.max(Some((gain, part)));
                }
            }
        });
        choice
    }
}

/// Whether a search is worth starting at `vertex`.
pub fn is_promising(assignment: &mut Assignment, vertex: u32) -> bool {
    let mut best = i64::MIN;
    let stay = assignment.for_each_move(vertex, |_, _, gain| best = best.max(gain));
    best as f64 >= -stay as f64 * PROMISING_LOSS
}
