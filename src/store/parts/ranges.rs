//! Cutting the pages into one range for each part. A range may be empty.

use super::Direction;
use crate::disk::{Blocks, Workspace};
use crate::error::Result;
use crate::store::{SortedLinks, Split};

/// `ceil(pages / parts)` each, until they run out.
pub fn equal_pages(pages: usize, parts: usize) -> Blocks {
    let each = pages.div_ceil(parts);
    Blocks::of_lengths((0..parts).map(|part| each.min(pages.saturating_sub(part * each))))
}

/// The ranges for each of `counts` numbers of parts.
pub fn choose_ranges(
    links: &SortedLinks,
    direction: Direction,
    counts: &[usize],
    split: Split,
    work: &Workspace,
) -> Result<Vec<Blocks>> {
    if split == Split::Pages || counts == [1] {
        return Ok(counts.iter().map(|&parts| equal_pages(links.pages, parts)).collect());
    }
    // For each count, the lengths of the parts so far, and the links before the next page.
    let mut cuts: Vec<_> = counts.iter().map(|_| (vec![0], 0)).collect();
    let total = u128::from(links.links.len());
    // A page goes to the part in whose share of the links its own middle link falls.
    let mut assign = |degrees: &[u32]| {
        for ((lengths, before), &parts) in cuts.iter_mut().zip(counts) {
            for degree in degrees.iter().map(|&degree| u64::from(degree)) {
                while lengths.len() < parts
                    && u128::from(2 * *before + degree) * parts as u128
                        > 2 * total * lengths.len() as u128
                {
                    lengths.push(0);
                }
                *lengths.last_mut().expect("there is a first part") += 1;
                *before += degree;
            }
        }
        Ok(())
    };
    match direction {
        Direction::Rowwise => links.in_degrees(work, assign)?,
        Direction::Columnwise => links.out_degrees(work)?.scan(work, |degrees| assign(degrees))?,
    }
    let ranges = |((lengths, _), &parts): ((Vec<_>, _), _)| {
        Blocks::of_lengths(lengths.into_iter().chain(std::iter::repeat(0)).take(parts))
    };
    Ok(cuts.into_iter().zip(counts).map(ranges).collect())
}
