//! The cost report, as its JSON has it.

use serde::Serialize;

use super::advice::Advice;
use super::paper::Paper;
use super::payback::Partitioned;
use super::rates::Rates;
use super::time::Estimate;
use crate::store::SchemeName;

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

#[derive(Clone, Debug, Serialize)]
pub struct Measured {
    #[serde(flatten)]
    pub costs: Costs<u64>,
    /// Building the layout from sorted links.
    pub preprocessing_seconds: f64,
    pub seconds_per_iteration: f64,
    /// `threads` or `processes`.
    pub on: &'static str,
    /// Whether every figure is the predicted one, or within the predicted range.
    pub agrees: bool,
}

impl Measured {
    /// From each rank's bytes in one iteration.
    pub fn new(
        ranks: &[[u64; 3]],
        predicted: &Costs<Span<u64>>,
        seconds: [f64; 2],
        on: &'static str,
    ) -> Self {
        let (costs, [preprocessing_seconds, seconds_per_iteration]) =
            (Costs::of_ranks(ranks.iter().copied()), seconds);
        let holds =
            predicted.zip_with(&costs, |span, bytes| (span.low..=span.high).contains(&bytes));
        let agrees = holds.amounts().iter().all(|holds| holds.total && holds.busiest_rank);
        Self { costs, preprocessing_seconds, seconds_per_iteration, on, agrees }
    }
}

/// One scheme on one rank count.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    #[serde(serialize_with = "scheme_name")]
    pub scheme: SchemeName,
    pub ranks: usize,
    /// Whether each rank fits in one machine's memory.
    pub fits: bool,
    /// The paper has equations only for the disk-streaming schemes.
    pub paper: Option<Paper>,
    pub predicted: Costs<Span<u64>>,
    pub estimated: Estimate,
    pub measured: Option<Measured>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partitioned: Option<Partitioned>,
    /// Why a row that was to be measured was not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub not_measured: Option<String>,
}

pub(super) fn scheme_name<S: serde::Serializer>(
    scheme: &SchemeName,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(scheme.name())
}

#[derive(Clone, Debug, Serialize)]
pub struct CostReport {
    /// The input's paths; none if only counts were given.
    pub inputs: Vec<String>,
    pub pages: u64,
    pub links: u64,
    /// Every figure is then a range.
    pub from_counts_alone: bool,
    pub precision: &'static str,
    pub packets: &'static str,
    /// For the disk-streaming schemes, and for the in-memory ones.
    pub split: &'static str,
    pub in_memory_split: &'static str,
    /// The memory cap of each machine.
    pub ram_bytes: u64,
    pub rates: Rates,
    pub recommendation: Advice,
    pub rows: Vec<Row>,
}

impl CostReport {
    /// Each scheme's rows, by ascending rank count.
    pub fn by_scheme(&self) -> impl Iterator<Item = &[Row]> + Clone {
        self.rows.chunk_by(|a, b| a.scheme == b.scheme)
    }
}
