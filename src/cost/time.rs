//! The time model. A rank computes, reads and writes one after another, and an iteration lasts as
//! long as the slowest rank takes, plus the exchange. The tiled scheme's exchange runs beside the rest.

use serde::Serialize;

use super::amounts::Span;
use super::predict::{Load, Prediction};
use super::rates::Rates;
use crate::store::SchemeName;
use crate::store::tiled::WINDOW;

/// Handling a page, a record or a packet entry takes as long as this many links in cache; less in the tiled
/// scheme, which has no branch for each. These and the visits below are round figures from timing two
/// crawls; `docs/cost.md` shows how far off they are.
fn item_links(scheme: SchemeName) -> f64 {
    if scheme == SchemeName::Tiled { 6.0 } else { 12.0 }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Estimate {
    /// Building the layout from sorted links, on one machine.
    pub preprocessing_seconds: Span<f64>,
    pub seconds_per_iteration: Span<f64>,
    /// The parts of an iteration, at its longest.
    pub compute_seconds: f64,
    pub disk_seconds: f64,
    pub network_seconds: f64,
}

/// The messages, one after another, in a collective call.
pub(super) fn hops(ranks: usize) -> f64 {
    (ranks as f64).log2().ceil()
}

/// Building a layout takes about as long as this many visits to each link in cache.
fn preprocessing_visits(scheme: SchemeName) -> f64 {
    match scheme {
        SchemeName::Tiled => 35.0,
        SchemeName::Partition => 8.0,
        SchemeName::Block => 20.0,
        SchemeName::SplitAccumulate => 45.0,
        SchemeName::Rowwise | SchemeName::Columnwise => 50.0,
    }
}

pub fn estimate(
    prediction: &Prediction,
    scheme: SchemeName,
    links: u64,
    rates: &Rates,
) -> Estimate {
    let (disk_rate, cached_rate) =
        (rates.disk_bytes_per_second.value, rates.cached_links_per_second.value);
    let (link_rate, cores) = match scheme {
        SchemeName::Tiled => (cached_rate, rates.cores as f64),
        SchemeName::Rowwise | SchemeName::Columnwise => {
            (rates.links_per_second.value, rates.cores as f64)
        }
        _ => (rates.links_per_second.value, 1.0),
    };
    let parts = |loads: &Vec<Load>| {
        let cores = cores * if loads.len() > 1 { rates.core_share } else { 1.0 };
        let local = loads.iter().map(|load| {
            let compute = (load.links as f64 / link_rate
                + item_links(scheme) * load.items as f64 / cached_rate)
                / cores;
            [compute, (load.disk - load.resident) as f64 / disk_rate]
        });
        let [compute, disk] =
            local.max_by(|a, b| (a[0] + a[1]).total_cmp(&(b[0] + b[1]))).unwrap_or_default();
        let bytes = |load: &Load| load.sent.max(load.received);
        let latency =
            |load: &Load| load.rounds as f64 * hops(loads.len()) * rates.latency_seconds.value;
        let network = loads
            .iter()
            .map(|load| bytes(load) as f64 / rates.network_bytes_per_second.value + latency(load));
        [compute, disk, network.fold(0.0, f64::max)]
    };
    let [least, most] = prediction.extremes.each_ref().map(parts);
    // A block's visit cannot overlap its own sums, and the first and the last overlap nothing.
    let blocks = prediction.extremes[1]
        .iter()
        .map(|load| load.memory / 8 / WINDOW as u64)
        .max()
        .unwrap_or(0);
    // Of working and sending, the shorter counts as one part in so many.
    let overlap = match scheme {
        SchemeName::Tiled => (blocks as f64 / 2.0).clamp(1.0, 8.0),
        // The local links are multiplied while the messages travel; the pages come after.
        SchemeName::Rowwise | SchemeName::Columnwise => 4.0,
        _ => 1.0,
    };
    let seconds = |[compute, disk, network]: [f64; 3]| {
        network.max(compute + disk) + network.min(compute + disk) / overlap
    };
    // The sorted links are read twice at 8 bytes each, and the layout is written at about 4.
    let preprocessing =
        links as f64 * (preprocessing_visits(scheme) / cached_rate + 20.0 / disk_rate);
    Estimate {
        preprocessing_seconds: Span::exactly(preprocessing),
        seconds_per_iteration: Span::between(seconds(least), seconds(most)),
        compute_seconds: most[0],
        disk_seconds: most[1],
        network_seconds: most[2],
    }
}
