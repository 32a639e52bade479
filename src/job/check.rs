//! Checking a rank file against a graph.

use std::path::Path;

use super::paths::must_exist;
use super::topics::Topic;
use super::{Links, RankOptions, Resources};
use crate::error::Result;
use crate::store::{Imported, read_scores};
use crate::verify::{Verdict, verify};

/// The verdict on each ranking in a file, with its column's name. Link files are read without
/// building a layout, so the check does not depend on one.
pub fn check_ranks(
    links: &Links,
    path: &Path,
    options: &RankOptions,
    resources: &Resources,
) -> Result<Vec<(String, Verdict)>> {
    options.check()?;
    must_exist(path)?;
    let work = resources.workspace()?;
    let Imported { names, links, .. } = links.import(&work)?;
    let (spare, factor) = (&links.beside(&work), options.scale.factor(names.len()));
    let surfer_of = options.surfers(&names, Ok, spare)?;
    let check = |topic: Topic| {
        let surfer = surfer_of(&topic)?;
        let scores = read_scores(path, options.column_of(&topic), &names, spare)?.rewrite(
            spare,
            |scores| {
                scores.iter_mut().for_each(|score| *score /= factor);
                Ok(scores.len())
            },
        )?;
        Ok((topic.name, verify(&links, &scores, &surfer, &work)?))
    };
    options.topics().into_iter().map(check).collect()
}
