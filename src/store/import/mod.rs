//! From links in any order, between any names, to numbered pages and sorted links.
//!
//! Numbers follow page order, so links between small ids can be sorted as they are and numbered
//! afterwards. The first wider id or label moves everything to a dictionary.

mod across;
mod dictionary;
mod id_set;
mod listing;
mod small_ids;
mod wire;

use std::ops::Range;

use super::{LinkItem, LinkRules, Names, SortedLinks, WeightedLink};
use crate::disk::{Spool, Workspace};
use crate::error::Result;
use crate::input::LinkSink;
use crate::machine::release_freed_memory;
use crate::page::Link;
pub use across::deal;
use dictionary::Dictionary;
pub use listing::Listing;
use small_ids::SmallIds;

/// A graph that is ready to be laid out or checked. If its names are [spread](super::Spread), so are
/// its links, and those with weights are with their sources.
#[derive(Clone)]
pub struct Imported {
    pub names: Names,
    pub links: SortedLinks,
    pub rules: LinkRules,
}

impl Imported {
    /// A copy that keeps no memory from other work.
    pub fn on_disk(&self, work: &Workspace) -> Result<Self> {
        let mut links = self.links.clone();
        if links.links.resident_bytes() > 0 {
            let mut copy = Spool::into_file(work.scratch_file()?, work)?;
            links.scan("Spilling", work, |batch| copy.extend(batch))?;
            links.links = copy.finish()?;
        }
        Ok(Self { links, ..self.clone() })
    }
}

/// Imports the links that `read` delivers within the workspace that it is given. It returns the ids,
/// if any, that are pages whether a link names them or not.
pub fn import(
    rules: LinkRules,
    work: &Workspace,
    read: impl FnOnce(&Workspace, &mut LinkSink) -> Result<Option<Range<u64>>>,
) -> Result<Imported> {
    let (names, links) = if rules.weighted {
        number::<WeightedLink>(rules, work, read)
    } else {
        number::<Link>(rules, work, read)
    }?;
    release_freed_memory();
    Ok(Imported { names, links, rules })
}

fn number<L: LinkItem>(
    rules: LinkRules,
    work: &Workspace,
    read: impl FnOnce(&Workspace, &mut LinkSink) -> Result<Option<Range<u64>>>,
) -> Result<(Names, SortedLinks)> {
    let collecting = work.share(3, 4);
    let (mut small_ids, mut dictionary) = (Some(SmallIds::<L>::new(&collecting)?), None);
    let declared = read(&work.share(1, 4), &mut |batch| {
        if let Some(ids) = small_ids.take_if(|_| !small_ids::are_all_in(batch)) {
            dictionary = Some(ids.into_dictionary(&collecting)?);
        }
        small_ids.iter_mut().try_for_each(|ids| ids.add(batch))?;
        dictionary.iter_mut().try_for_each(|dictionary| dictionary.add(batch))
    })?;
    let declared = declared.unwrap_or(0..0);
    release_freed_memory();

    let mut dictionary: Dictionary<L> = match small_ids {
        Some(ids) if ids.are_within(&declared) => return ids.number_within(declared, rules, work),
        Some(ids) if ids.suit_a_bitmap(&declared, work) => {
            return ids.number_by_rank(declared, rules, work);
        }
        Some(ids) => ids.into_dictionary(&collecting)?,
        None => dictionary.expect("it took the small ids' place"),
    };
    dictionary.add_ids(declared)?;
    dictionary.finish(rules, work)
}
