//! The ties of each page to groups of pages, read from a stream of links.
//!
//! The first link to a page ties its source to that page, and each later one ties its source to
//! the source before. So pages that link to one hub come together even when the hub's own group is
//! full. A link weighs 1 / √(in-links of its target): one that many pages have says little.

use super::Scan;
use crate::error::Result;
use crate::page::Link;
use crate::partition::multilevel::Tally;

#[derive(Clone, Copy)]
pub struct Page {
    /// Known by the page that founded it.
    pub group: u32,
    /// The source nearest by number, which stands for the page's in-links; else the page itself.
    pub parent: u32,
    /// What a link to this page weighs: 0 if the page does not count.
    pub link_weight: f32,
    /// The last page seen to link here; at first the page itself.
    last_source: u32,
}

/// Each page in a group of its own.
pub fn survey(weights: &[u32], scan: &mut Scan) -> Result<Vec<Page>> {
    let mut sources: Vec<_> = (0..weights.len() as u32).map(|page| (0u32, page)).collect();
    scan(&mut |links| {
        for link in links {
            let (source, target) = (link.source(), link.target());
            if source != target && weights[source as usize] > 0 {
                let (count, parent) = &mut sources[target as usize];
                let is_nearer = *count == 0 || source.abs_diff(target) < parent.abs_diff(target);
                *parent = if is_nearer { source } else { *parent };
                *count = count.saturating_add(1);
            }
        }
    })?;
    let pages = (0..).zip(sources).zip(weights).map(|((page, (count, parent)), &weight)| {
        let link_weight = if weight == 0 { 0.0 } else { (count.max(1) as f32).sqrt().recip() };
        Page { group: page, parent, link_weight, last_source: page }
    });
    Ok(pages.collect())
}

/// Calls `visit` with each source that counts and the ties of its out-links, which `visit` drains.
pub fn scan_ties(
    pages: &mut [Page],
    scan: &mut Scan,
    mut visit: impl FnMut(&mut [Page], u32, &mut Tally<f32>),
) -> Result<()> {
    (0..).zip(&mut *pages).for_each(|(number, page)| page.last_source = number);
    let (mut ties, mut current) = (Tally::new(pages.len()), None);
    scan(&mut |links| {
        for run in links.chunk_by(|a, b| a.source() == b.source()) {
            let source = run[0].source();
            let counts = |page: u32| pages[page as usize].link_weight > 0.0;
            if !counts(source) || !run.iter().any(|link| counts(link.target())) {
                continue;
            }
            if let Some(done) = current.replace(source).filter(|&done| done != source) {
                visit(pages, done, &mut ties);
            }
            for target in run.iter().copied().map(Link::target).filter(|&page| page != source) {
                let Page { link_weight, last_source, .. } = pages[target as usize];
                if link_weight > 0.0 {
                    pages[target as usize].last_source = source;
                    ties.add(pages[last_source as usize].group, link_weight);
                }
            }
        }
    })?;
    current.into_iter().for_each(|last| visit(pages, last, &mut ties));
    Ok(())
}
