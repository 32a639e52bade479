//! The figures of a cost report: ranges, and bytes by cost and by rank.

use serde::Serialize;

/// A value, or two that it lies between.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Span<T> {
    pub low: T,
    pub high: T,
}

impl<T: Copy + PartialOrd> Span<T> {
    pub fn exactly(value: T) -> Self {
        Self { low: value, high: value }
    }

    pub fn between(one: T, other: T) -> Self {
        if one <= other { Self { low: one, high: other } } else { Self { low: other, high: one } }
    }

    pub fn is_exact(self) -> bool {
        self.low == self.high
    }
}

/// Bytes in one iteration. The paper's can be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Amount<T> {
    pub total: T,
    pub busiest_rank: T,
}

/// The paper's three costs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Costs<T> {
    pub disk: Amount<T>,
    pub memory: Amount<T>,
    pub synchronization: Amount<T>,
}

impl<T: Copy> Costs<T> {
    pub const NAMES: [&str; 3] = ["disk", "memory", "synchronization"];

    pub fn amounts(&self) -> [Amount<T>; 3] {
        [self.disk, self.memory, self.synchronization]
    }

    pub fn of_amounts([disk, memory, synchronization]: [Amount<T>; 3]) -> Self {
        Self { disk, memory, synchronization }
    }

    pub fn zip_with<U: Copy, V: Copy>(
        &self,
        other: &Costs<U>,
        join: impl Fn(T, U) -> V,
    ) -> Costs<V> {
        let (ours, theirs) = (self.amounts(), other.amounts());
        Costs::of_amounts([0, 1, 2].map(|cost| Amount {
            total: join(ours[cost].total, theirs[cost].total),
            busiest_rank: join(ours[cost].busiest_rank, theirs[cost].busiest_rank),
        }))
    }
}

impl Costs<u64> {
    /// From each rank's disk, memory and synchronization bytes.
    pub fn of_ranks(ranks: impl Iterator<Item = [u64; 3]> + Clone) -> Self {
        Self::of_amounts([0, 1, 2].map(|cost| {
            let bytes = ranks.clone().map(|rank| rank[cost]);
            Amount { total: bytes.clone().sum(), busiest_rank: bytes.max().unwrap_or(0) }
        }))
    }
}
