//! Equations 2 to 18 of Manaskasemsak and Rungsawang, "An Efficient Partition-Based Parallel PageRank
//! Algorithm", as printed, for this graph's |L|, |V| and |P|.

use serde::Serialize;

use super::amounts::{Amount, Costs, Span};
use super::census::Census;
use crate::scheme::streaming::{Packets, Settings, Variant};
use crate::store::Precision;

/// The paper's guess for both ε and ε′.
const GUESS: f64 = 0.1;

#[derive(Clone, Debug, Serialize)]
pub struct Paper {
    /// The equations give totals; the busiest rank has an equal share.
    #[serde(flatten)]
    pub costs: Costs<i64>,
    /// Equations 11 to 14: the total for separate clusters, and for a complete graph.
    pub disk_best_to_worst: Option<Span<i64>>,
    /// Equations 15 to 18.
    pub synchronization_best_to_worst: Option<Span<i64>>,
    /// The share of |L| that the `num` fields add.
    pub epsilon: Option<Overhead>,
    /// The share of |L| that repeated record headers add.
    pub epsilon_prime: Option<Overhead>,
    pub differs_because: String,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Overhead {
    pub guessed: f64,
    #[serde(rename = "true")]
    pub actual: f64,
}

pub fn by_the_paper(census: &Census, settings: Settings) -> Paper {
    let total = |count: fn(&super::census::Sender) -> u64| {
        census.senders.iter().map(count).sum::<u64>() as f64
    };
    let (sources, links, targets) = (
        total(|rank| rank.sources),
        total(|rank| rank.links.listed()),
        total(|rank| rank.targets.listed()),
    );
    let (beta, score) = (census.senders.len() as f64, settings.precision.bytes() as f64);
    let (l, v) = (8.0 * sources + 4.0 * links, score * census.pages() as f64);
    let p = 2.0 * score * if settings.packets == Packets::Combined { targets } else { links };
    let block_records = census.receivers.iter().map(|rank| rank.sources).sum::<u64>() as f64;
    let overhead = |bytes: f64| Some(Overhead { guessed: GUESS, actual: bytes / l.max(1.0) });
    let (totals, worst_l, epsilon, epsilon_prime) = match settings.variant {
        Variant::Partition => ([l + 2.0 * p, v, p - 2.0 * v], Some(l), None, None),
        Variant::Block => {
            let totals = [(1.0 + GUESS + GUESS) * l + 2.0 * beta * v, v, (beta - 1.0) * v];
            (totals, None, overhead(4.0 * block_records), overhead(8.0 * (block_records - sources)))
        }
        Variant::SplitAccumulate => (
            [(1.0 + GUESS) * l + 2.0 * p, 2.0 * v, p - 2.0 * v],
            Some((1.0 + GUESS) * l),
            None,
            overhead(8.0 * (targets - sources)),
        ),
    };
    let bytes = |bytes: f64| bytes.round() as i64;
    Paper {
        costs: Costs::of_amounts(
            totals.map(|total| Amount { total: bytes(total), busiest_rank: bytes(total / beta) }),
        ),
        disk_best_to_worst: worst_l
            .map(|worst_l| Span { low: bytes(l + 2.0 * v), high: bytes(worst_l + 2.0 * beta * v) }),
        synchronization_best_to_worst: worst_l
            .map(|_| Span { low: 0, high: bytes((beta - 1.0) * v) }),
        epsilon,
        epsilon_prime,
        differs_because: reasons(census, settings),
    }
}

fn reasons(census: &Census, settings: Settings) -> String {
    let (variant, is_double) = (settings.variant, settings.precision == Precision::Double);
    let own_entries = |rank: &super::census::Sender| {
        if settings.packets == Packets::Combined { rank.targets.own } else { rank.links.own }
    };
    let misses_pages = census.senders.iter().map(own_entries).sum::<u64>() != census.pages();
    let reasons = [
        (variant == Variant::Block, "it guesses ε and ε′"),
        (variant == Variant::SplitAccumulate, "it guesses ε′"),
        (
            variant != Variant::Block && is_double,
            "it takes a packet entry for two scores, 16 bytes, not 12",
        ),
        (
            variant == Variant::SplitAccumulate && is_double,
            "it takes an out-degree for a score, 8 bytes, not 4",
        ),
        (
            variant != Variant::Block && misses_pages,
            "it supposes that a rank addresses each of its own pages exactly once",
        ),
        (census.senders.len() > 1, "it gives every rank an equal share"),
    ];
    reasons
        .iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, reason)| *reason)
        .collect::<Vec<_>>()
        .join("; ")
}
