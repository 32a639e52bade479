//! Putting the busiest pages first, for graphs whose ids say nothing of who links to whom.
//!
//! Most links of such a graph touch few pages. Side by side, those pages share cache lines and
//! tiles, so halos are short and dense; and dangling pages, which come last, export nothing.

use super::Shape;
use crate::blocks::Blocks;
use crate::disk::{Sequence, Spool, Workspace};
use crate::error::Result;

/// Two classes for each doubling of the degree.
const LEVELS: usize = 64;

/// However few the pages, a block ends after this share of the links, so that threads can share
/// the work and later blocks see earlier ones' new values. Each such block fetches most of the exports,
/// so more of them make a pass slower.
const BLOCKS_BY_LINKS: u64 = 16;

#[derive(Clone, Copy, Default)]
struct Class {
    pages: usize,
    in_links: u64,
}

pub struct Classes {
    pub class_of: Sequence<u8>,
    /// Each class's positions.
    pub positions: Blocks,
    pub blocks: Blocks,
}

/// For the pages with these degrees.
pub fn choose(
    [out_degrees, in_degrees]: &[Sequence<u32>; 2],
    shape: Shape,
    work: &Workspace,
) -> Result<Classes> {
    let mut out_degrees = out_degrees.reader(work)?;
    let (mut class_of, mut classes) = (Spool::new(work)?, [Class::default(); 2 * LEVELS]);
    in_degrees.scan_in_place(work, |in_degrees| {
        in_degrees.iter().try_for_each(|&in_degree| {
            let class = class(in_degree, out_degrees.take()?);
            classes[class].pages += 1;
            classes[class].in_links += u64::from(in_degree);
            class_of.push(class as u8)
        })
    })?;
    let positions = Blocks::of_lengths(classes.iter().map(|class| class.pages));
    let links: u64 = classes.iter().map(|class| class.in_links).sum();
    let most_links = (links / BLOCKS_BY_LINKS).max(shape.tile_links as u64);
    Ok(Classes {
        class_of: class_of.finish()?,
        positions,
        blocks: cut(&classes, shape.block_pages, most_links),
    })
}

fn class(in_degree: u32, out_degree: u32) -> usize {
    let degree = u64::from(in_degree.saturating_add(out_degree).saturating_add(1));
    LEVELS * usize::from(out_degree == 0) + LEVELS - 1 - (degree * degree).ilog2() as usize
}

/// Takes each page to have its class's mean number of in-links.
fn cut(classes: &[Class], most_pages: usize, most_links: u64) -> Blocks {
    let (mut lengths, mut pages, mut links) = (Vec::new(), 0, 0.0);
    for class in classes {
        let mean = class.in_links as f64 / class.pages as f64;
        for _ in 0..class.pages {
            if pages == most_pages || links >= most_links as f64 {
                lengths.push(pages);
                (pages, links) = (0, 0.0);
            }
            (pages, links) = (pages + 1, links + mean);
        }
    }
    Blocks::of_lengths(lengths.into_iter().chain(Some(pages).filter(|&pages| pages > 0)))
}
