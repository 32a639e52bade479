//! The pages that lumping sets aside, as a few numbers that all ranks have; and with them, what a
//! step's result amounts to. `docs/accuracy.md` derives the residual.
//!
//! A page without in-links only ever holds jumps, so all such *sources* are described by two
//! amounts: of the teleport vector and of the dangling vector. Dangling pages matter to the others
//! only by their total. Without lumping no page is set aside, and all that is left is the sums.

use crate::scheme::{Mass, Surfer};
use crate::sum::Sum;

/// A number for the teleport vector, and one for the dangling vector.
pub type Pair = [f64; 2];

fn dot(a: Pair, b: Pair) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

fn distances(a: Pair, b: Pair) -> Pair {
    [(a[0] - b[0]).abs(), (a[1] - b[1]).abs()]
}

/// What a rank tells the others of its last step.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Account {
    /// Its iterated pages and what they sent to the dangling pages that are set aside; and of that,
    /// what lies on dangling pages.
    pub mass: Mass,
    /// At least the sum, over its pages' out-links, of the distance between what a link was read
    /// with and what it carries now.
    pub lag: f64,
    /// The jumps that its rows got.
    pub jumps: Pair,
}

impl Account {
    pub const TERMS: usize = size_of::<Self>() / size_of::<f64>();

    pub fn terms(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(self))
    }

    /// The account that `terms` start with.
    pub fn of(terms: &[f64]) -> Self {
        bytemuck::cast_slice(&terms[..Self::TERMS])[0]
    }
}

#[derive(Default)]
pub struct Lumps {
    /// The jump vectors' weight on each rank's iterated pages, on sources and on dangling pages.
    pub on_ranks: Vec<Pair>,
    pub on_sources: Pair,
    pub on_dangling: Pair,
    /// Of the weight on sources, what their links carry to dangling pages.
    pub from_sources_to_dangling: Pair,
    /// The jumps that the pages set aside got in the last step.
    pub held: Pair,
    /// What the sources held when that step read their links.
    pub read: Pair,
}

impl Lumps {
    /// The mass of the whole vector.
    pub fn mass(&self, damping: f64, accounts: &[Account]) -> Mass {
        let lumped = damping * dot(self.read, self.from_sources_to_dangling)
            + dot(self.held, self.on_dangling);
        Mass {
            total: Sum::of(accounts.iter().map(|rank| rank.mass.total))
                + lumped
                + dot(self.held, self.on_sources),
            dangling: Sum::of(accounts.iter().map(|rank| rank.mass.dangling)) + lumped,
        }
    }

    /// The residual of the whole vector: the effect of all that has changed since it was read.
    pub fn residual(&self, surfer: &Surfer, accounts: &[Account]) -> f64 {
        let due = surfer.jumps(self.mass(surfer.damping, accounts));
        let of_rank = |(rank, &weights): (&Account, _)| {
            surfer.damping * rank.lag + dot(distances(due, rank.jumps), weights)
        };
        let owed = distances(due, self.held);
        Sum::of(accounts.iter().zip(&self.on_ranks).map(of_rank))
            + surfer.damping * dot(distances(self.held, self.read), self.on_sources)
            + dot(owed, self.on_sources)
            + dot(owed, self.on_dangling)
    }
}
