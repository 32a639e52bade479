//! From the parts of the vertices to a part for every page.
//!
//! Pages outside A₁₁ cost the in-memory schemes no traffic, but the disk-streaming ones do send for
//! them. So each has a *home*: its site's part, or else the one that most of its links lead to or
//! come from.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::pages::Pages;
use super::settings::Settings;
use super::vertices::Vertices;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::Buffer;
use crate::page::Link;
use crate::store::SortedLinks;

/// Times the average. Dangling pages cost no work in an iteration in memory, but they take memory.
pub const MOST_PAGES: f64 = 1.5;

const HOMELESS: u16 = u16::MAX;

/// With `stay`, a page without a vertex keeps its part from there, and no page leaves its vertex.
pub fn assign(
    links: &SortedLinks,
    pages: &Pages,
    vertices: &Vertices,
    parts: &[u32],
    stay: Option<&[u16]>,
    settings: &Settings,
    work: &Workspace,
) -> Result<Vec<u16>> {
    let of_vertex = |(page, &vertex): (usize, &u32)| match parts.get(vertex as usize) {
        Some(&part) => part as u16,
        None => stay.map_or(HOMELESS, |stay| stay[page]),
    };
    let mut part_of: Vec<_> = vertices.of_page.iter().enumerate().map(of_vertex).collect();
    if stay.is_some() {
        return Ok(part_of);
    }
    vote(links, &mut part_of, |page| pages.linking.get(page), |link| link, work)?;
    place_sources(pages, &mut part_of, settings);
    vote(links, &mut part_of, |page| pages.linked.get(page), Link::reversed, work)?;
    place_dangling(pages, &mut part_of, settings.parts);
    Ok(part_of)
}

/// Gives each homeless page that `can_vote` the part that most of its links have at their other
/// end, if most agree, and otherwise one of those parts: Boyer and Moore's vote. `outward` turns a
/// link so that it leaves that page.
fn vote(
    links: &SortedLinks,
    part_of: &mut [u16],
    can_vote: impl Fn(usize) -> bool,
    outward: impl Fn(Link) -> Link,
    work: &Workspace,
) -> Result<()> {
    if !part_of.iter().enumerate().any(|(page, &part)| part == HOMELESS && can_vote(page)) {
        return Ok(());
    }
    // Each page's candidate, counted from 1, and its lead.
    let mut votes = Buffer::<[u16; 2]>::zeroed(part_of.len())?;
    links.scan("Placing pages", work, |batch| {
        for link in batch
            .iter()
            .map(|&link| outward(link))
            .filter(|link| part_of[link.source() as usize] == HOMELESS)
        {
            let (part, [candidate, lead]) =
                (part_of[link.target() as usize], &mut votes[link.source() as usize]);
            if part != HOMELESS {
                *candidate = if *lead == 0 { part + 1 } else { *candidate };
                *lead = if *candidate == part + 1 { lead.saturating_add(1) } else { *lead - 1 };
            }
        }
        Ok(())
    })?;
    part_of
        .iter_mut()
        .zip(votes.iter())
        .filter(|(_, vote)| vote[0] > 0)
        .for_each(|(part, vote)| *part = vote[0] - 1);
    Ok(())
}

/// Pages without in-links stay at home while there is room. The others go by best fit decreasing:
/// the heaviest first, each to the fullest part that it leaves no heavier than the average.
fn place_sources(pages: &Pages, part_of: &mut [u16], settings: &Settings) {
    let mut loads = vec![0; settings.parts];
    pages.in_core().for_each(|page| loads[usize::from(part_of[page])] += pages.work(page));
    let sources = pages.linking.iter().filter(|&page| !pages.linked.get(page));
    let mut sources: Vec<_> = sources
        .map(|page| (Reverse(pages.work(page).min(u32::MAX.into()) as u32), page as u32))
        .collect();
    sources.sort_unstable();
    let total =
        loads.iter().copied().chain(sources.iter().map(|(weight, _)| weight.0.into())).sum::<u64>();
    let average = total.div_ceil(settings.parts as u64);
    let limit = (average as f64 * (1.0 + settings.imbalance)) as u64;
    sources.retain(|&(Reverse(weight), page)| {
        let (weight, home) =
            (u64::from(weight), loads.get_mut(usize::from(part_of[page as usize])));
        home.filter(|load| **load + weight <= limit).map(|load| *load += weight).is_none()
    });
    let mut by_load: BTreeSet<(u64, u16)> = loads.into_iter().zip(0..).collect();
    for (Reverse(weight), page) in sources {
        let weight = u64::from(weight);
        let fullest = average
            .checked_sub(weight)
            .and_then(|most| by_load.range(..=(most, u16::MAX)).next_back());
        let (load, part) = *fullest.or(by_load.first()).expect("there is a part");
        by_load.remove(&(load, part));
        by_load.insert((load + weight, part));
        part_of[page as usize] = part;
    }
}

/// Dangling pages stay at home until that has [`MOST_PAGES`]. The others fill the parts that have
/// fewer pages than the average.
fn place_dangling(pages: &Pages, part_of: &mut [u16], parts: usize) {
    let (average, mut counts) = (pages.len().div_ceil(parts), vec![0; parts]);
    pages.linking.iter().for_each(|page| counts[usize::from(part_of[page])] += 1);
    let most = (MOST_PAGES * average as f64) as usize;
    for page in (0..pages.len()).filter(|&page| !pages.linking.get(page)) {
        match counts.get_mut(usize::from(part_of[page])).filter(|count| **count < most) {
            Some(count) => *count += 1,
            None => part_of[page] = HOMELESS,
        }
    }
    let room = counts
        .into_iter()
        .zip(0..)
        .flat_map(|(count, part)| std::iter::repeat_n(part, average.saturating_sub(count)));
    part_of
        .iter_mut()
        .filter(|part| **part == HOMELESS)
        .zip(room)
        .for_each(|(part, with_room)| *part = with_room);
}

/// A partition file shows how many parts it has only by its highest, so if that is empty it gets the
/// page that matters least. Returns whether it did.
pub fn fill_last_part(part_of: &mut [u16], pages: &Pages, parts: usize) -> bool {
    let last = parts as u16 - 1;
    let is_empty = !part_of.contains(&last);
    if is_empty {
        let page = (0..pages.len()).min_by_key(|&page| (pages.core.get(page), pages.work(page)));
        part_of[page.expect("a graph has a page")] = last;
    }
    is_empty
}
