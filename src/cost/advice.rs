//! Which scheme to use, and on how many machines.

use super::amounts::Span;
use super::report::{Advice, Choice, Row, SchemeAdvice};
use crate::store::SchemeName;

/// More machines are worth having while they cut the time to this share.
const WORTHWHILE: f64 = 0.9;

/// The disk-streaming schemes' default is the power method. The others' defaults take about so
/// many times less than it does.
pub const TILED_GAIN: f64 = 4.0;
pub const IN_MEMORY_GAIN: f64 = 2.0;

/// `fewest_ranks` says how many ranks of a scheme fit.
pub fn advise(rows: &[Row], fewest_ranks: impl Fn(SchemeName) -> Option<usize>) -> Advice {
    let of_scheme = |rows: &[Row]| {
        let best = choose(rows.iter());
        let stops_helping_after =
            best.map(|best| best.ranks).filter(|&ranks| rows.iter().any(|row| row.ranks > ranks));
        SchemeAdvice {
            scheme: rows[0].scheme,
            fewest_ranks_that_fit: fewest_ranks(rows[0].scheme),
            best,
            stops_helping_after,
        }
    };
    Advice {
        best: choose(rows.iter()),
        schemes: rows.chunk_by(|a, b| a.scheme == b.scheme).map(of_scheme).collect(),
    }
}

/// The fewest ranks that fit and come near the least time. A range counts as its geometric middle, and
/// as at least a tenth of its top: its bottom is a graph in which no link crosses between ranks.
fn choose<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Option<Choice> {
    let time = |row: &Row| {
        let Span { low, high } = row.estimated.seconds_per_iteration;
        (low * high).sqrt().max(high / 10.0)
            / match row.scheme {
                SchemeName::Tiled => TILED_GAIN,
                SchemeName::Rowwise | SchemeName::Columnwise => IN_MEMORY_GAIN,
                _ => 1.0,
            }
    };
    let fitting = rows.filter(|row| row.fits);
    let least = fitting.clone().map(time).min_by(f64::total_cmp)?;
    let row = fitting
        .filter(|row| WORTHWHILE * time(row) <= least)
        .min_by(|a, b| a.ranks.cmp(&b.ranks).then(time(a).total_cmp(&time(b))))?;
    Some(Choice {
        scheme: row.scheme,
        ranks: row.ranks,
        seconds_per_iteration: row.estimated.seconds_per_iteration,
    })
}
