//! Cutting the pages into one range for each part. A range may be empty.

use super::Kind;
use crate::disk::{Blocks, Workspace};
use crate::error::Result;
use crate::store::{SortedLinks, Split};

/// `ceil(pages / parts)` each, until they run out.
pub fn equal_pages(pages: usize, parts: usize) -> Blocks {
    let each = pages.div_ceil(parts);
    Blocks::of_lengths((0..parts).map(|part| each.min(pages.saturating_sub(part * each))))
}

pub fn choose_ranges(
    links: &SortedLinks,
    kind: Kind,
    parts: usize,
    split: Split,
    work: &Workspace,
) -> Result<Blocks> {
    if split == Split::Pages {
        return Ok(equal_pages(links.pages, parts));
    }
    let (total, mut lengths, mut part, mut before) =
        (u128::from(links.links.len()), vec![0; parts], 0, 0);
    // A page goes to the part in whose share of the links its own middle link falls.
    let mut assign = |degrees: &[u32]| {
        for degree in degrees.iter().map(|&degree| u128::from(degree)) {
            while part + 1 < parts
                && (2 * before + degree) * parts as u128 > 2 * total * (part as u128 + 1)
            {
                part += 1;
            }
            lengths[part] += 1;
            before += degree;
        }
        Ok(())
    };
    match kind {
        Kind::Block => links.in_degrees(work, assign)?,
        Kind::Partition | Kind::SplitAccumulate => {
            links.out_degrees(work)?.scan(work, |degrees| assign(degrees))?
        }
    }
    Ok(Blocks::of_lengths(lengths))
}
