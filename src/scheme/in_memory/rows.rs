//! What a step does for each iterated page beside summing its in-links. The vector holds each
//! page's *share*: its score over its out-degree, which is what each of its links carries.

use std::ops::Range;

use super::carried::Carried;
use super::lumps::Pair;
use crate::degree::Degree;
use crate::machine::Buffer;
use crate::machine::simd::vectorized;
use crate::sum::{Sum, sum_pairs};

/// Pages whose vectors stay in the first cache from one loop to the next.
const BATCH: usize = 512;

/// A number for each of some pages.
pub enum Weights {
    Even(f64),
    Each(Buffer<f64>),
}

impl Weights {
    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        match self {
            Self::Even(weight) => *weight,
            Self::Each(weights) => weights[index],
        }
    }
}

/// All by slot.
pub struct Rows {
    pub damping: f64,
    /// A dangling page that is iterated counts as having one link, and that one leaks.
    pub degrees: Buffer<Degree>,
    /// The links to dangling pages that are set aside.
    pub leaks: Carried,
    /// The teleport and the dangling vector.
    pub jumps: [Weights; 2],
    /// What arrives from the sources when they hold each of those: the papers' two products with A₁₂.
    pub from_sources: [Weights; 2],
}

/// Sums over some pages.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub total: f64,
    pub leaked: f64,
    pub change: f64,
}

impl Tally {
    pub fn of(parts: &[Self]) -> Self {
        let sum = |term: fn(&Self) -> f64| Sum::of(parts.iter().map(term));
        Self {
            total: sum(|part| part.total),
            leaked: sum(|part| part.leaked),
            change: sum(|part| part.change),
        }
    }
}

/// The amounts of the two vectors that a step's rows get, and that the sources hold as it reads them.
#[derive(Clone, Copy)]
pub struct Amounts {
    pub jumps: Pair,
    pub on_sources: Pair,
}

impl Rows {
    /// Turns the `sums` of iterated in-links into all the rank that comes from other pages.
    #[inline(always)]
    pub fn add_jumps(&self, slots: Range<usize>, amounts: Amounts, sums: &mut [f64]) {
        let (damping, mut even) = (self.damping, 0.0);
        let terms =
            self.jumps.iter().zip(amounts.jumps).chain(
                self.from_sources.iter().zip(amounts.on_sources.map(|amount| damping * amount)),
            );
        for (weights, amount) in terms.clone() {
            if let Weights::Even(weight) = weights {
                even += amount * weight;
            }
        }
        sums.iter_mut().for_each(|sum| *sum = damping * *sum + even);
        for (weights, amount) in terms {
            if let Weights::Each(weights) = weights {
                sums.iter_mut()
                    .zip(&weights[slots.clone()])
                    .for_each(|(sum, weight)| *sum += amount * weight);
            }
        }
    }

    /// Ends a power iteration from the shares `before` by turning `sums` into the new ones. The
    /// leak is that of the old shares if `leaks_old`.
    pub fn update(
        &self,
        slots: Range<usize>,
        amounts: Amounts,
        before: &[f64],
        sums: &mut [f64],
        leaks_old: bool,
    ) -> Tally {
        let (damping, mut tallies) = (self.damping, Vec::new());
        vectorized(
            #[inline(always)]
            || {
                for ((sums, before), first) in
                    sums.chunks_mut(BATCH).zip(before.chunks(BATCH)).zip(slots.step_by(BATCH))
                {
                    let slots = first..first + sums.len();
                    self.add_jumps(slots.clone(), amounts, sums);
                    for ((sum, before), degree) in
                        sums.iter_mut().zip(before).zip(&self.degrees[slots.clone()])
                    {
                        *sum = (*sum + damping * degree.self_links() * before) / degree.links();
                    }
                    tallies.push(self.tally_batch(slots, before, sums, leaks_old));
                }
            },
        );
        Tally::of(&tallies)
    }

    pub fn tally(&self, slots: Range<usize>, before: &[f64], after: &[f64]) -> Tally {
        let mut tallies = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                for ((after, before), first) in
                    after.chunks(BATCH).zip(before.chunks(BATCH)).zip(slots.step_by(BATCH))
                {
                    tallies.push(self.tally_batch(
                        first..first + after.len(),
                        before,
                        after,
                        false,
                    ));
                }
            },
        );
        Tally::of(&tallies)
    }

    #[inline(always)]
    fn tally_batch(
        &self,
        slots: Range<usize>,
        before: &[f64],
        after: &[f64],
        leaks_old: bool,
    ) -> Tally {
        let (degrees, mut changes) = (&self.degrees[slots.clone()], [0.0; BATCH]);
        for ((change, after), before) in changes.iter_mut().zip(after).zip(before) {
            *change = (after - before).abs();
        }
        let scores = |share: f64, degree: Degree| share * degree.links();
        Tally {
            total: sum_pairs(after, degrees, scores),
            leaked: self.leaks.rank(slots.start, if leaks_old { before } else { after }),
            change: sum_pairs(&changes[..after.len()], degrees, scores),
        }
    }
}
