//! Cutting the pages into one range for each part. A range may be empty.

use crate::blocks::Blocks;
use crate::disk::Workspace;
use crate::error::Result;
use crate::ownership::Direction;
use crate::store::{SortedLinks, Split, Spread};

/// `ceil(pages / parts)` each, until they run out.
pub fn equal_pages(pages: usize, parts: usize) -> Blocks {
    let each = pages.div_ceil(parts);
    Blocks::of_lengths((0..parts).map(|part| each.min(pages.saturating_sub(part * each))))
}

/// The ranges for each of `counts` numbers of parts.
pub fn choose_ranges(
    links: &SortedLinks,
    spread: &Spread,
    direction: Direction,
    counts: &[usize],
    split: Split,
    work: &Workspace,
) -> Result<Vec<Blocks>> {
    if split == Split::Pages || counts == [1] {
        return Ok(counts.iter().map(|&parts| equal_pages(links.pages, parts)).collect());
    }
    let (cluster, degrees, mut own) = (spread.cluster, spread.degrees(links, direction, work)?, 0);
    degrees.scan_in_place(work, |degrees| {
        own += degrees.iter().map(|&degree| u64::from(degree)).sum::<u64>();
        Ok(())
    })?;
    let earlier: u64 = cluster.gather(own)?[..cluster.process()].iter().sum();
    let total = u128::from(cluster.sum(links.len())?);
    let cut = |&parts: &usize| {
        let (mut lengths, mut part, mut before) = (vec![0; parts], 0, earlier);
        // A page goes to the part in whose share of the links its own middle link falls.
        degrees.scan_in_place(work, |degrees| {
            for degree in degrees.iter().map(|&degree| u64::from(degree)) {
                let middle = u128::from(2 * before + degree) * parts as u128;
                while part + 1 < parts && middle > 2 * total * (part as u128 + 1) {
                    part += 1;
                }
                lengths[part] += 1;
                before += degree;
            }
            Ok(())
        })?;
        cluster.add_up(&mut lengths)?;
        Ok(Blocks::of_lengths(lengths.into_iter().map(|pages| pages as usize)))
    };
    counts.iter().map(cut).collect()
}
