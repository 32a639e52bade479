//! Finds groups of pages that behave like sites, from links alone, in three scans.
//!
//! The first scan counts in-links, which set what a link weighs. In the second each page joins the
//! group that it is tied to most. The third sums the ties between those groups, which then merge,
//! in memory, until few enough are left.

mod merge;
mod pages;
#[cfg(test)]
mod tests;
mod ties;

use self::pages::{Page, scan_ties};
use self::ties::Ties;
use crate::error::Result;
use crate::page::Link;

/// The most memory that [`infer`] takes for each page, its result included.
pub const BYTES_PER_PAGE: usize = 80;

/// A page stays alone unless one group has this share of its ties. An index page that joined one
/// of the many groups it links to would cut all its other links for good.
const CLEAR_SHARE: f32 = 0.3;

/// Ties below this share of a page's strongest are not worth the room.
const SLIGHT_SHARE: f32 = 0.02;

/// Streams all links in batches, sorted by source and then target.
type Scan<'a> = dyn FnMut(&mut dyn FnMut(&[Link])) -> Result<()> + 'a;

/// A site for each page, dense from 0. No site of more than one page outweighs `heaviest`.
/// Pages of weight 0 and their links do not count.
pub fn infer(weights: &[u32], heaviest: u64, scan: &mut Scan) -> Result<Vec<u32>> {
    let mut pages = pages::survey(weights, scan)?;
    let loads = form_groups(&mut pages, weights, heaviest, scan)?;
    let between = sum_ties(&mut pages, scan)?;
    let groups: Vec<u32> = pages.iter().map(|page| page.group).collect();
    drop(pages);
    let leaders = merge::merge_groups(between, loads, heaviest);
    Ok(numbered(groups.into_iter().map(|group| leaders[group as usize]), weights))
}

/// Lets each page in turn join a group, and returns the weights of the groups.
fn form_groups(
    pages: &mut [Page],
    weights: &[u32],
    heaviest: u64,
    scan: &mut Scan,
) -> Result<Vec<u64>> {
    let mut loads: Vec<u64> = weights.iter().map(|&weight| weight.into()).collect();
    scan_ties(pages, scan, |pages, page, ties| {
        let Page { parent, link_weight, .. } = pages[page as usize];
        let weight = u64::from(weights[page as usize]);
        // A page that others have joined stays with them.
        if loads[page as usize] > weight {
            return ties.drain(|_, _| ());
        }
        // Twice over, since this one tie stands for all of the page's in-links.
        ties.add(pages[parent as usize].group, 2.0 * link_weight);
        let (mut best, mut sum) = ((0.0, page), 0.0);
        ties.drain(|group, tie| {
            if group != page {
                sum += tie;
                if tie > best.0 && loads[group as usize] + weight <= heaviest {
                    best = (tie, group);
                }
            }
        });
        if best.0 >= CLEAR_SHARE * sum {
            loads[page as usize] = 0;
            loads[best.1 as usize] += weight;
            pages[page as usize].group = best.1;
        }
    })?;
    Ok(loads)
}

fn sum_ties(pages: &mut [Page], scan: &mut Scan) -> Result<Ties> {
    let mut between = Ties::with_room_for(pages.len());
    scan_ties(pages, scan, |pages, page, ties| {
        let own = pages[page as usize].group;
        let slight = SLIGHT_SHARE * ties.sums().fold(0.0, f32::max);
        ties.drain(|group, tie| {
            if tie >= slight {
                between.add(own, group, tie);
            }
        });
    })?;
    Ok(between)
}

/// Numbers the leaders in the order of their first pages. Pages that do not count go to site 0.
fn numbered(leaders: impl Iterator<Item = u32>, weights: &[u32]) -> Vec<u32> {
    let (mut numbers, mut next) = (vec![None; weights.len()], 0);
    let mut number = |leader: u32| {
        *numbers[leader as usize].get_or_insert_with(|| {
            next += 1;
            next - 1
        })
    };
    let sites = leaders.zip(weights);
    sites.map(|(leader, &weight)| if weight == 0 { 0 } else { number(leader) }).collect()
}
