//! The random surfer: how often it jumps instead of following a link, and where to.

use crate::disk::Sequence;

/// Where a jump lands.
#[derive(Clone)]
pub enum Jump {
    Uniform,
    /// A probability for each page, in page order.
    Weighted(Sequence<f64>),
}

#[derive(Clone)]
pub struct Surfer {
    /// The chance of following a link: the papers' α.
    pub damping: f64,
    pub teleport: Jump,
    /// Where a dangling page leads; `None` is the same as `teleport`.
    pub dangling: Option<Jump>,
}

impl Surfer {
    /// How much rank arrives by the teleport vector and by the dangling vector, if it has its own,
    /// in one step from a vector of this mass.
    pub fn jumps(&self, from: Mass) -> [f64; 2] {
        let (bored, stranded) = ((1.0 - self.damping) * from.total, self.damping * from.dangling);
        if self.dangling.is_some() { [bored, stranded] } else { [bored + stranded, 0.0] }
    }
}

/// The sum of a vector, and the part of it that lies on dangling pages.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mass {
    pub total: f64,
    pub dangling: f64,
}
