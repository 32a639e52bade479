//! The few links that clustering looks at.

use crate::disk::{Sequence, Spool, Workspace};
use crate::error::Result;
use crate::page::Link;
use crate::store::SortedLinks;

/// Each costs a binary search.
const PROBES: u64 = 256;

/// More of a page's links find no better sites.
const TIES_PER_PAGE: usize = 4;

const WITNESSES: u64 = 1 << 12;

/// How often one of a page's targets links to another, given that it links at all. It is a third or more in a
/// crawl, and almost nothing in a random graph.
pub fn transitivity(SortedLinks { links, .. }: &SortedLinks) -> Result<f64> {
    let (mut open, mut closed, mut pair) = (0, 0, [Link::new(0, 0); 2]);
    let Some(last) = links.len().checked_sub(2) else { return Ok(0.0) };
    for probe in 0..PROBES {
        links.read_at(last * (2 * probe + 1) / (2 * PROBES), &mut pair)?;
        let [first, second] = pair;
        if first.source() != second.source() || first.source() == first.target() {
            continue;
        }
        let wanted = Link::new(first.target(), second.target());
        let place = links.partition_point(|link| link < wanted)?;
        links.read_at(place.saturating_sub(1).min(last), &mut pair)?;
        open += u32::from(pair.iter().any(|link| link.source() == wanted.source()));
        closed += u32::from(pair.contains(&wanted));
    }
    Ok(f64::from(closed) / f64::from(open.max(1)))
}

/// Both ends of a few of each page's links, by which groups form; and an even sample of all links, by which
/// the result is judged.
pub fn ties_and_witnesses(
    links: &SortedLinks,
    work: &Workspace,
) -> Result<(Sequence<u32>, SortedLinks)> {
    let (mut ends, mut witnesses, mut kept) = (Spool::new(work)?, Spool::new(work)?, Vec::new());
    let (stride, mut skip) = (links.len().div_ceil(WITNESSES) as usize, 0);
    links.scan_in_place("Sampling", work, |batch| {
        batch.iter().skip(skip).step_by(stride).try_for_each(|&link| witnesses.push(link))?;
        skip = (skip + stride - batch.len() % stride) % stride;
        // Among shuffled ids, a page's first links are as good as any.
        for run in batch.chunk_by(|a, b| a.source() == b.source()) {
            if kept.first().is_some_and(|link: &Link| link.source() != run[0].source()) {
                kept.clear();
            }
            let before = kept.len();
            kept.extend(run.iter().take(TIES_PER_PAGE - before));
            kept[before..]
                .iter()
                .try_for_each(|link| ends.extend(&[link.source(), link.target()]))?;
        }
        Ok(())
    })?;
    Ok((
        ends.finish()?,
        SortedLinks { pages: links.pages, links: witnesses.finish()?, weights: None },
    ))
}
