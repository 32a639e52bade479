//! A finished assignment, and how two of them compare.

use super::assignment::Assignment;

pub struct Outcome {
    pub parts: Vec<u32>,
    /// The share of all weight that is over the limits.
    pub overload: f64,
    pub cut: i64,
}

impl Outcome {
    pub fn of(assignment: Assignment) -> Self {
        let (overload, cut) = (assignment.loads.overload(), assignment.cut());
        Self { parts: assignment.into_parts(), overload, cut }
    }

    /// Balance comes first, then the cut.
    pub fn or_better(self, other: Self) -> Self {
        if (other.overload, other.cut) < (self.overload, self.cut) { other } else { self }
    }
}
