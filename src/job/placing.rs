//! Deciding which part owns each page.

use std::path::PathBuf;

use super::paths;
use super::paths::must_exist;
use super::source::Source;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::ownership::{Direction, MAX_PARTS};
use crate::partition::{Problem, Settings};
use crate::store::{Imported, Names, Placement, SchemeName, SortedLinks, Split, Store, Wanted};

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

    /// Stays the same only while this does, for the process that reads any file.
    pub fn stamp(&self) -> Option<String> {
        let file = match &self.partition {
            Some(Partition::File(path)) if path.exists() || path.as_os_str() == "-" => {
                paths::stamp(std::slice::from_ref(path))?
            }
            _ => String::new(),
        };
        Some(format!("{self:?} {file}"))
    }

    /// The placement in `parts` parts, or in any number, that a file gives.
    fn read(
        &self,
        parts: Option<usize>,
        names: &Names,
        work: &Workspace,
    ) -> Result<Option<Placement>> {
        let Some(Partition::File(path)) = &self.partition else { return Ok(None) };
        Placement::read(path, parts.map_or(1..=MAX_PARTS, |parts| parts..=parts), names, work)
            .map(Some)
    }

    /// What `store` lacks of the `wanted` layout placed like this, if anything; and before that, any
    /// placement that was read to find out.
    pub fn compare(
        &self,
        store: &Store,
        wanted: Wanted,
        work: &Workspace,
    ) -> Result<(Option<Placement>, Option<String>)> {
        let (name, parts) = (wanted.scheme.name(), wanted.parts);
        if store.layout(&wanted).is_none() {
            return Ok((
                None,
                Some(format!("the store has no such {name} layout in {parts} part(s)")),
            ));
        }
        if self.partition.as_ref().is_none_or(|asked| *asked == Partition::Auto && parts == 1) {
            return Ok((None, None));
        }
        let asked = self.read(parts_for(wanted.scheme, parts), &store.names(work)?, work)?;
        let both = store.placement(work)?.zip(asked.as_ref());
        let is_same = both.map_or(Ok(false), |(ours, asked)| ours.is_same_as(asked, work))?;
        Ok((
            asked,
            (!is_same).then(|| format!("the store's {name} layout does not follow that partition")),
        ))
    }

    /// The placement that a file gives; or unless something else is asked for, the `source`'s own, if it suits.
    pub fn look_up(
        &self,
        parts: Option<usize>,
        names: &Names,
        source: &Source,
        work: &Workspace,
    ) -> Result<Option<Placement>> {
        if *self != Self::default() {
            return self.read(parts, names, work);
        }
        let kept = source.placement(&names.spread(), work)?;
        Ok(kept.filter(|placement| parts.is_none_or(|parts| parts == placement.parts())))
    }

    /// The same, or a new partition for `scheme` if that is asked for. `None` leaves the pages in ranges.
    pub fn resolve(
        &self,
        parts: Option<usize>,
        scheme: SchemeName,
        graph: &Imported,
        source: &Source,
        work: &Workspace,
    ) -> Result<Option<Placement>> {
        let (spread, spare) = (graph.names.spread(), graph.links.beside(work));
        if self.partition != Some(Partition::Auto) {
            return self.look_up(parts, &graph.names, source, &spare);
        }
        let Some(parts) = parts.filter(|&parts| parts > 1) else {
            work.progress.note("with one part there is nothing to partition");
            return Ok(None);
        };
        let cut = |graph: &Imported, work| {
            Ok(partition_by_sites(graph, parts, scheme.direction(), work)?.0)
        };
        if spread.is_whole() {
            return cut(graph, work).map(Some);
        }
        // The partitioner needs the whole graph in one process.
        let whole = graph.clone().gather(&spare)?;
        let placement =
            spread.cluster.lead(|| cut(&whole.expect("it is at the leader"), &spare))?;
        Placement::from_leader(placement.as_ref(), &spread, &spare).map(Some)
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

/// The parts that a placement must have to serve `scheme` on so many ranks. On one rank the tiled
/// scheme only takes its order of pages from it, so any number will do.
pub(super) fn parts_for(scheme: SchemeName, ranks: usize) -> Option<usize> {
    (scheme != SchemeName::Tiled || ranks > 1).then_some(ranks)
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
    for (scheme, direction) in schemes.iter().map(|&scheme| (scheme, scheme.direction())) {
        let Some(layout) =
            store.layouts_in_parts().min_by_key(|layout| layout.scheme().direction() != direction)
        else {
            continue;
        };
        let held = layout.scheme().direction();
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
