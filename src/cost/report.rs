//! The cost report, as its JSON has it.

use serde::Serialize;

use super::amounts::{Costs, Span};
use super::paper::Paper;
use super::payback::Partitioned;
use super::rates::Rates;
use super::time::Estimate;
use crate::store::SchemeName;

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

fn scheme_name<S: serde::Serializer>(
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

#[derive(Clone, Debug, Serialize)]
pub struct Advice {
    /// `None` if nothing fits on the rank counts that were asked about.
    pub best: Option<Choice>,
    pub schemes: Vec<SchemeAdvice>,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Choice {
    #[serde(serialize_with = "scheme_name")]
    pub scheme: SchemeName,
    pub ranks: usize,
    pub seconds_per_iteration: Span<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct SchemeAdvice {
    #[serde(serialize_with = "scheme_name")]
    pub scheme: SchemeName,
    /// With equal parts, among all rank counts; `None` if no number is enough.
    pub fewest_ranks_that_fit: Option<usize>,
    /// Among the rank counts asked about.
    pub best: Option<Choice>,
    /// Set if larger counts were asked about, and none is a tenth faster than this.
    pub stops_helping_after: Option<usize>,
}
