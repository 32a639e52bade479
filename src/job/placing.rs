//! Deciding which part owns each page.

use std::path::PathBuf;

use super::options::must_exist;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::store::{Imported, Names, Placement, SchemeName, Split, Store};

/// How the pages are to be shared among the parts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Placing {
    pub split: Option<Split>,
    pub file: Option<PathBuf>,
}

impl Placing {
    pub fn check(&self) -> Result<()> {
        if self.split.is_some() && self.file.is_some() {
            return Err(Error::input(
                "--split cuts ranges of pages, so it cannot go with --partition",
            ));
        }
        self.file.iter().try_for_each(|path| must_exist(path))
    }

    /// The placement to follow in `parts` parts, or in any number. Unless a split or a file says
    /// otherwise, that is the `store`'s own, if it suits. `None` leaves the pages in ranges.
    pub fn resolve(
        &self,
        parts: Option<usize>,
        names: &Names,
        store: Option<&Store>,
        work: &Workspace,
    ) -> Result<Option<Placement>> {
        if let Some(path) = &self.file {
            return Placement::read(path, parts, names, work).map(Some);
        }
        let kept = store
            .filter(|_| self.split.is_none())
            .map_or(Ok(None), |store| store.placement(work))?;
        Ok(kept.filter(|placement| parts.is_none_or(|parts| parts == placement.parts())))
    }
}

/// The parts that a placement must have to serve `scheme` on so many ranks. The tiled scheme only
/// takes its order of pages from one, so any number will do.
pub(super) fn parts_for(scheme: SchemeName, ranks: usize) -> Option<usize> {
    (scheme != SchemeName::Tiled).then_some(ranks)
}

/// A graph, and the placement that its layouts are to follow.
pub type Placed = (Imported, Option<Placement>);
