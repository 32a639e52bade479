//! What a partition saves in each iteration, against what it costs to make and to follow.

use serde::Serialize;

use super::amounts::{Costs, Span};
use super::predict::Prediction;
use super::rates::Rates;
use super::time::Estimate;

/// A row's scheme and rank count under a partition, in place of ranges.
#[derive(Clone, Debug, Serialize)]
pub struct Partitioned {
    pub fits: bool,
    pub predicted: Costs<Span<u64>>,
    pub estimated: Estimate,
    /// As it was measured here; 0 for a partition that was given.
    pub partitioning_seconds: f64,
    pub links_moved: u64,
    /// Partitioning, sending the links that move at 4 bytes each, and building the layout again.
    pub outlay_seconds: f64,
    /// `None` if an iteration is no faster.
    pub pays_after_iterations: Option<u64>,
}

impl Partitioned {
    pub fn new(
        after: &Prediction,
        estimated: Estimate,
        before: &Estimate,
        (partitioning_seconds, links_moved): (f64, u64),
        rates: &Rates,
    ) -> Self {
        let sending = 4.0 * links_moved as f64
            / after.extremes[1].len() as f64
            / rates.network_bytes_per_second.value;
        let outlay_seconds = partitioning_seconds + sending + estimated.preprocessing_seconds.high;
        let saving = before.seconds_per_iteration.high - estimated.seconds_per_iteration.high;
        Self {
            fits: after.fits,
            predicted: after.costs(),
            estimated,
            partitioning_seconds,
            links_moved,
            outlay_seconds,
            pays_after_iterations: (saving > 0.0).then(|| (outlay_seconds / saving).ceil() as u64),
        }
    }
}
