//! Choosing the order of each part's pages.

use crate::blocks::Blocks;
use crate::disk::{Sequence, Spool, Workspace};
use crate::error::Result;
use crate::ownership::Direction;
use crate::store::tiled::degree_order::{self, Classes};
use crate::store::tiled::{Files, Shape, cluster, cuts};
use crate::store::{NewFiles, PageOrder, SortedLinks, Spread};

/// With a smaller share of short links than this, page order is not worth keeping.
const LEAST_LOCALITY: f64 = 0.25;

#[derive(Clone)]
pub enum Arrangement {
    ByPage,
    /// With each page's number among the links.
    Clustered(Sequence<u32>),
    /// With the blocks, and each class's length. The order file is written.
    ByDegree(Blocks, Vec<u32>),
}

/// Returns the links in their new numbers, and the arrangement of each part that this process holds.
pub fn arrange(
    links: SortedLinks,
    ranges: &Blocks,
    spread: &Spread,
    (store, shape): (&mut NewFiles, Shape),
    work: &Workspace,
) -> Result<(SortedLinks, Vec<Arrangement>)> {
    let (own, mut counts) =
        (spread.own_parts(ranges.count()), [cuts::short_links(&links, shape, work)?, links.len()]);
    spread.cluster.add_up(&mut counts)?;
    if counts[0] as f64 >= LEAST_LOCALITY * counts[1].max(1) as f64 {
        return Ok((links, vec![Arrangement::ByPage; own.len()]));
    }
    // Several parts are ranges of pages, which cut through every cluster.
    if ranges.count() == 1
        && let Some(numbers) = cluster::numbers(&links, shape, work)?
    {
        return Ok((links.permute(&numbers, work)?, vec![Arrangement::Clustered(numbers)]));
    }
    let [out, into] =
        [Direction::Columnwise, Direction::Rowwise].map(|end| spread.degrees(&links, end, work));
    let (degrees, mut numbers, mut arrangements) = ([out?, into?], Spool::new(work)?, Vec::new());
    for part in own {
        let pages = ranges.range(part);
        let degrees = degrees.each_ref().map(|all| all.part(spread.within(pages.clone())));
        let Classes { class_of, positions, blocks } = degree_order::choose(&degrees, shape, work)?;
        store.add_copy(&Files::of(part, ranges.count()).order, &class_of, work)?;
        let lengths = positions.ranges().map(|range| range.len() as u32).collect();
        let positions = PageOrder::Classes { class_of, positions }.positions(work)?;
        positions.scan(work, |positions| {
            positions.iter_mut().for_each(|position| *position += pages.start as u32);
            numbers.extend(positions)
        })?;
        arrangements.push(Arrangement::ByDegree(blocks, lengths));
    }
    drop(degrees);
    Ok((spread.renumber(links, &numbers.finish()?, work)?, arrangements))
}
