//! Checking a rank file against a graph.

use std::path::Path;

use super::options::must_exist;
use super::{Links, RankOptions, Resources};
use crate::error::Result;
use crate::store::{Coverage, Imported, PageValues};
use crate::verify::{Verdict, verify};

/// Link files are read without building a layout, so the check does not depend on one.
pub fn check_ranks(
    links: &Links,
    scores: &Path,
    options: &RankOptions,
    resources: &Resources,
) -> Result<Verdict> {
    options.check()?;
    must_exist(scores)?;
    let work = resources.workspace()?;
    let Imported { names, links, .. } = links.import(&work)?;
    let surfer = options.surfer(&names, None, &links.beside(&work))?;
    let PageValues(scores) =
        PageValues::read(scores, "score", Coverage::AllListed, &names, &links.beside(&work))?;
    verify(&links, &scores, &surfer, &work)
}
