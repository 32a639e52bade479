//! Deciding which part owns each page.

use std::path::PathBuf;

use super::options::must_exist;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::partition::{Problem, Settings};
use crate::store::parts::{Direction, MAX_PARTS};
use crate::store::{Imported, Names, Placement, SchemeName, SortedLinks, Split, Store};

/// Where a partition comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Partition {
    /// A file of `page part` rows.
    File(PathBuf),
    /// It is made on the spot, by sites, to minimize the scheme's traffic.
    Auto,
}

/// How the pages are to be shared among the parts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Placing {
    pub split: Option<Split>,
    pub partition: Option<Partition>,
}

/// A graph, and the placement that its layouts are to follow.
pub(super) type Placed = (Imported, Option<Placement>);

impl Placing {
    pub fn check(&self) -> Result<()> {
        match &self.partition {
            Some(_) if self.split.is_some() => {
                Err(Error::input("--split cuts ranges of pages, so it cannot go with --partition"))
            }
            Some(Partition::File(path)) => must_exist(path),
            _ => Ok(()),
        }
    }

    /// The placement in `parts` parts, or in any number, that a file gives; or unless something else
    /// is asked for, the `store`'s own, if it suits.
    pub fn look_up(
        &self,
        parts: Option<usize>,
        names: &Names,
        store: Option<&Store>,
        work: &Workspace,
    ) -> Result<Option<Placement>> {
        if let Some(Partition::File(path)) = &self.partition {
            return Placement::read(
                path,
                parts.map_or(1..=MAX_PARTS, |parts| parts..=parts),
                names,
                work,
            )
            .map(Some);
        }
        let kept = store
            .filter(|_| *self == Self::default())
            .map_or(Ok(None), |store| store.placement(work))?;
        Ok(kept.filter(|placement| parts.is_none_or(|parts| parts == placement.parts())))
    }

    /// The same, or a new partition for `scheme` if that is asked for. `None` leaves the pages in ranges.
    pub fn resolve(
        &self,
        parts: Option<usize>,
        scheme: SchemeName,
        graph: &Imported,
        store: Option<&Store>,
        work: &Workspace,
    ) -> Result<Option<Placement>> {
        if self.partition != Some(Partition::Auto) {
            return self.look_up(parts, &graph.names, store, &graph.links.beside(work));
        }
        let Some(parts) = parts.filter(|&parts| parts > 1) else {
            work.progress.note("with one part there is nothing to partition");
            return Ok(None);
        };
        let direction = scheme.kind().map_or(Direction::Columnwise, |kind| kind.direction());
        partition_by_sites(graph, parts, direction, work).map(|(placement, _)| Some(placement))
    }
}

/// A partition with the default settings, and the seconds that it took.
pub(super) fn partition_by_sites(
    graph: &Imported,
    parts: usize,
    direction: Direction,
    work: &Workspace,
) -> Result<(Placement, f64)> {
    let settings = Settings::new(parts, direction);
    let mut problem = Problem::new(graph, &settings, work)?;
    let answer = problem.solve()?;
    if !answer.is_balanced {
        work.progress.note(&unbalanced(settings.imbalance, answer.imbalance));
    }
    problem.check_storage(&answer)?;
    let seconds = problem.into_account().seconds.total();
    Ok((answer.placement, seconds))
}

/// What to say of a partition that misses its balance.
pub fn unbalanced(allowed: f64, reached: f64) -> String {
    format!(
        "the balance of {}% is not met: the heaviest of the parts is {:.2}% above their average",
        (1e6 * allowed).round() / 1e4,
        100.0 * reached
    )
}

/// The parts that a placement must have to serve `scheme` on so many ranks. The tiled scheme only
/// takes its order of pages from one, so any number will do.
pub(super) fn parts_for(scheme: SchemeName, ranks: usize) -> Option<usize> {
    (scheme != SchemeName::Tiled).then_some(ranks)
}

/// For each of `schemes`, the links that `placement` puts in another part than `store` has them in,
/// if that has several.
pub(super) fn count_moves(
    store: &Store,
    placement: &Placement,
    schemes: &[SchemeName],
    links: &SortedLinks,
    work: &Workspace,
) -> Result<Vec<(SchemeName, u64)>> {
    let mut moves = Vec::new();
    for (scheme, direction) in
        schemes.iter().filter_map(|&scheme| Some((scheme, scheme.kind()?.direction())))
    {
        let Some((held, layout)) = store.holding(direction) else { continue };
        let before = store
            .placement(work)?
            .map_or_else(|| Placement::of_ranges(&layout.ranges(), work), Ok)?;
        moves.push((
            scheme,
            placement.links_moved(direction, (&before, held), links, &links.beside(work))?,
        ));
    }
    Ok(moves)
}
