//! From links in any order, between any names, to numbered pages and sorted links.
//!
//! Numbers follow page order, so links between small ids can be sorted as they are and numbered
//! afterwards. The first wider id or label moves everything to a dictionary.

mod dictionary;
mod id_set;

use super::links::SortedLinks;
use super::names::Names;
use super::rules::LinkRules;
use crate::disk::{Sorter, Spool, Workspace};
use crate::error::Result;
use crate::input::{LinkBatch, LinkSink};
use crate::machine::release_freed_memory;
use crate::page::Link;
use dictionary::Dictionary;
use id_set::IdSet;

/// A graph that is ready to be laid out or checked.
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

/// Imports the links that `read` delivers within the workspace that it is given. With `pages`, all
/// of them must be between ids below that.
pub fn import(
    pages: Option<u64>,
    rules: LinkRules,
    work: &Workspace,
    read: impl FnOnce(&Workspace, &mut LinkSink) -> Result<()>,
) -> Result<Imported> {
    let collecting = work.share(3, 4);
    let mut small_ids = Some(SmallIds { sorter: Sorter::new(&collecting)?, count: 0, largest: 0 });
    let mut dictionary = None;
    read(&work.share(1, 4), &mut |batch| {
        if let Some(ids) = small_ids.take_if(|_| batch.has_named()) {
            dictionary = Some(ids.into_dictionary(&collecting)?);
        }
        small_ids.iter_mut().try_for_each(|ids| ids.add(&batch.numbered))?;
        dictionary.iter_mut().try_for_each(|dictionary| dictionary.add(batch))
    })?;
    release_freed_memory();

    let (names, links) = match (small_ids, dictionary, pages) {
        (Some(ids), _, Some(pages)) => {
            let links =
                SortedLinks::from_sorter_edited(pages as usize, ids.sorter, work, rules.filter())?;
            (Names::consecutive(0, pages), links)
        }
        (Some(ids), _, None) if IdSet::suits(ids.largest, ids.count, work) => {
            ids.number_by_rank(rules, work)?
        }
        (Some(ids), _, None) => ids.into_dictionary(&collecting)?.finish(rules, work)?,
        (None, dictionary, _) => {
            dictionary.expect("it took the small ids' place").finish(rules, work)?
        }
    };
    release_freed_memory();
    Ok(Imported { names, links, rules })
}

/// Links between ids below 2³².
struct SmallIds {
    sorter: Sorter<Link>,
    count: u64,
    largest: u32,
}

impl SmallIds {
    fn add(&mut self, links: &[Link]) -> Result<()> {
        self.largest = links
            .iter()
            .fold(self.largest, |largest, link| largest.max(link.source()).max(link.target()));
        self.count += links.len() as u64;
        self.sorter.extend(links)
    }

    /// A page's number is the count of smaller ids that appear.
    fn number_by_rank(self, rules: LinkRules, work: &Workspace) -> Result<(Names, SortedLinks)> {
        let (mut ids, mut filter) = (IdSet::new(self.largest)?, rules.filter());
        let SortedLinks { links, .. } =
            SortedLinks::from_sorter_edited(0, self.sorter, work, |batch| {
                ids.insert_ends(batch);
                filter(batch)
            })?;
        let (names, ranks) = ids.finish(work)?;
        let phase = work.progress.phase("Numbering", links.len());
        let links = match ranks {
            None => links,
            Some(ranks) => links.rewrite(work, |batch| {
                batch.iter_mut().for_each(|link| {
                    *link = Link::new(ranks.of(link.source()), ranks.of(link.target()))
                });
                phase.advance(batch.len());
                Ok(batch.len())
            })?,
        };
        let pages = names.len() as usize;
        Ok((names, SortedLinks { pages, links }))
    }

    fn into_dictionary(self, work: &Workspace) -> Result<Dictionary> {
        let (sorted, mut batch) = (self.sorter.finish(&work.share(1, 8))?, LinkBatch::default());
        let (mut dictionary, phase) =
            (Dictionary::new(&work.share(7, 8))?, work.progress.phase("Naming", self.count));
        sorted.drain(|links| {
            batch.clear();
            batch.numbered.extend_from_slice(links);
            phase.advance(links.len());
            dictionary.add(&batch)
        })?;
        Ok(dictionary)
    }
}
