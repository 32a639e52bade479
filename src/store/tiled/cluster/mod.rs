//! Finding the sites of a crawl whose ids are shuffled, and numbering their pages side by side.
//!
//! Pages that have the same last in-link start as a group. In each round, every group then joins the one that it
//! has the most links with, as in Borůvka's algorithm, until it is a good part of a block. The order lists
//! each group's members together, at every level. All of it is sorting and looking up, so it keeps to any
//! budget and gives the same order under all.

mod level;
mod sample;

use super::{Shape, cuts};
use crate::disk::{Feed, Sequence, Sorter, Spool, Workspace, scatter};
use crate::error::Result;
use crate::page::Link;
use crate::store::SortedLinks;
use level::Level;

/// Where fewer pairs of a page's targets are linked, there are no sites to find.
const LEAST_TRANSITIVITY: f64 = 0.04;

/// An order that makes a smaller share of the links short is not worth having.
const LEAST_LOCALITY: f64 = 0.5;

const ROUNDS: usize = 10;

/// A group joins another only if they have at least its links over this in common. Each round doubles it, so that
/// sites are whole before a stray link can tie a piece of one to another.
const FIRST_DIVISOR: u64 = 10;

/// Each page's number in an order that has locality, if one is found.
pub fn numbers(
    links: &SortedLinks,
    shape: Shape,
    work: &Workspace,
) -> Result<Option<Sequence<u32>>> {
    if sample::transitivity(links)? < LEAST_TRANSITIVITY {
        return Ok(None);
    }
    let spare = &links.beside(work).share(3, 4);
    let (ends, witnesses) = sample::ties_and_witnesses(links, spare)?;
    let (mut level, mut leaders) =
        (Level::of_pages(links.pages, ends, spare)?, last_in_links(links, spare)?);
    let (mut parents, phase) = (Vec::new(), work.progress.phase("Clustering", ROUNDS as u64));
    for round in 0..=ROUNDS {
        let merged = level.merge(&leaders, shape.block_pages / 3, FIRST_DIVISOR << round, spare)?;
        parents.push(merged.parents);
        (level, leaders) = (merged.level, merged.leaders);
        if !level.has_ties() {
            break;
        }
        phase.advance(usize::from(round > 0));
    }
    let numbers = flatten(parents, spare)?;
    let witnesses = witnesses.renumber(&numbers, spare)?;
    let short = cuts::short_links(&witnesses, shape, spare)?;
    Ok((short as f64 >= LEAST_LOCALITY * witnesses.len() as f64).then_some(numbers))
}

/// For each page, the last other one that links to it, or else itself. Among shuffled ids that is a min-hash:
/// two pages agree in it as often as their sources overlap.
fn last_in_links(links: &SortedLinks, work: &Workspace) -> Result<Sequence<u32>> {
    let all: &mut Feed<Link> = &mut |take| links.scan_in_place("Grouping", work, |some| take(some));
    let note = |after_last: &mut u32, link: &Link| {
        if link.source() != link.target() {
            *after_last = link.source() + 1;
        }
    };
    let mut last = Spool::new(work)?;
    scatter(
        links.pages,
        all,
        |link| link.target() as usize,
        note,
        work,
        |noted| {
            noted
                .iter()
                .try_for_each(|after| last.push(after.checked_sub(1).unwrap_or(last.len() as u32)))
        },
    )?;
    last.finish()
}

/// Numbers the pages by their groups' numbers, from the top level down. `levels` has each member's group.
fn flatten(mut levels: Vec<Sequence<u32>>, work: &Workspace) -> Result<Sequence<u32>> {
    let (mut places, half) = (levels.pop().expect("there was a round"), &work.share(1, 2));
    loop {
        let (mut sorter, mut members) = (Sorter::new(half)?, 0..u32::MAX);
        places.scan_in_place(work, |places| {
            let mut pairs = places.iter().zip(members.by_ref());
            pairs.try_for_each(|(&place, member)| sorter.push(Link::new(place, member)))
        })?;
        let mut in_order = Spool::new(work)?;
        sorter
            .finish(half)?
            .drain(|pairs| pairs.iter().try_for_each(|pair| in_order.push(pair.target())))?;
        let numbers = in_order.finish()?.inverse(work)?;
        let Some(parents) = levels.pop() else { return Ok(numbers) };
        places = numbers.at(&parents, work)?;
    }
}
