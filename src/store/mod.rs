//! A prepared graph on disk: its manifest, its pages' names and its layouts. `formats/store.md`
//! specifies the files.

mod distribution;
mod folders;
mod home;
mod import;
mod layout;
mod links;
mod manifest;
mod names;
mod new_files;
mod open;
mod order;
mod packets;
mod page_rows;
mod page_values;
pub mod parts;
mod placement;
mod records;
mod renumber;
mod room;
mod rules;
mod runs;
mod share;
mod spread;
mod table;
#[cfg(test)]
mod tests;
pub mod tiled;
mod weights;
mod writer;

use std::collections::BTreeMap;
use std::sync::Arc;

use bytemuck::Pod;

pub use distribution::{Distribution, read_scores};
pub use import::{Imported, Listing, deal, import};
pub use layout::{Layout, SchemeName, Split, Wanted};
pub use links::SortedLinks;
pub use manifest::Manifest;
pub use names::Names;
use new_files::NewFiles;
pub use order::PageOrder;
pub use packets::{Entry, Precision, Score};
pub use page_values::{Coverage, Heading, PageValue, PageValues, ValueFile};
pub use placement::Placement;
pub use room::check_room;
pub use rules::{LinkRules, Repeats, SelfLinks};
pub use share::Share;
pub use spread::Spread;
pub use table::Table;
pub use weights::{LinkItem, WEIGHT_ROUNDINGS, WeightedLink};
pub use writer::{Draft, Outlay, StoreWriter};

use crate::blocks::Blocks;
use crate::comm::Cluster;
use crate::disk::{Sequence, Temporary, Workspace};
use crate::error::Result;
use crate::ownership::Direction;

/// The links' weights as they were read, in the order of the sorted links.
const WEIGHTS_FILE: &str = "links.weights";

/// Those links, in a share: its layouts may hold others.
const PAIRS_FILE: &str = "links.pairs";

/// An open store, as one of the processes that work on it sees it. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Store {
    /// The whole store; or all its shares; or this process's.
    shares: Arc<[Share]>,
    cluster: Cluster,
    /// Set for a store that lasts only as long as its clones.
    _temporary: Option<Arc<Temporary>>,
}

impl Store {
    pub fn manifest(&self) -> &Manifest {
        &self.shares[0].manifest
    }

    pub fn shares(&self) -> &[Share] {
        &self.shares
    }

    /// The one that has a part's files.
    pub fn share_of(&self, part: usize) -> &Share {
        &self.shares[part % self.shares.len()]
    }

    pub fn pages(&self) -> usize {
        self.manifest().pages as usize
    }

    /// Whether each process sees only a share of its own.
    pub fn is_spread(&self) -> bool {
        self.cluster.processes() > 1 && self.manifest().share.is_some()
    }

    /// Whether all the processes of `cluster` have it open.
    pub fn is_open_in(&self, cluster: Cluster) -> bool {
        self.cluster.processes() == cluster.processes()
    }

    /// Where a file of a part is, from the store's folder.
    pub fn path_within(&self, part: usize, file: &str) -> String {
        let [_, share] = folders::folders_of("".as_ref(), part);
        if self.manifest().share.is_some() {
            format!("{}/{file}", share.display())
        } else {
            file.into()
        }
    }

    /// For each share of any process: its files by those paths with their sizes, and its labels.
    pub fn inventory(&self) -> Result<Vec<(BTreeMap<String, u64>, u64)>> {
        let of = |Share { manifest, .. }: &Share| {
            let rank = manifest.share.as_ref().map_or(0, |share| share.rank);
            let files = manifest
                .files
                .iter()
                .map(|(file, entry)| (self.path_within(rank, file), entry.bytes));
            (files.collect(), manifest.names.labels)
        };
        let own: Vec<_> = self.shares.iter().map(of).collect();
        if self.is_spread() { Ok(self.cluster.gather(own)?.concat()) } else { Ok(own) }
    }

    /// Which process deals with which pages' names.
    fn spread(&self) -> Spread {
        match &self.manifest().share {
            Some(share) => {
                let ranges = Blocks::of_lengths(share.names.iter().map(|&pages| pages as usize));
                Spread::of_parts(self.cluster, &ranges)
            }
            None => Spread::evenly(self.cluster, self.pages()),
        }
    }

    /// Which process holds which pages in `layout`.
    pub fn spread_in(&self, layout: &Layout) -> Spread {
        Spread::of_parts(self.cluster, &layout.ranges())
    }

    pub fn names(&self, work: &Workspace) -> Result<Names> {
        let all = self.shares.iter().map(|share| Names::open(share, work));
        let all = self.cluster.agree(all.collect::<Result<Vec<_>>>())?;
        let pieces: Vec<_> = all.iter().map(|names| (names, 0..names.len())).collect();
        let (names, spread) = (Names::join(&pieces, work)?, self.spread());
        if self.is_spread() { Ok(names.within(&spread)) } else { names.share(&spread, work) }
    }

    /// Set if the layouts number the pages part by part.
    pub fn placement(&self, work: &Workspace) -> Result<Option<Placement>> {
        let Some(counts) = &self.manifest().placement else { return Ok(None) };
        let (spread, part_of) = (self.spread(), self.sequence(placement::FILE, work)?);
        let own = if self.is_spread() { spread.within(spread.own()) } else { spread.own() };
        let mismatch = || self.shares[0].damaged(placement::FILE, "it does not match the manifest");
        if part_of.len() < own.end as u64 {
            return Err(mismatch());
        }
        let placement = Placement::of_own(&spread, part_of.part(own), counts.len(), work)?;
        if placement.ranges.lengths() == *counts { Ok(Some(placement)) } else { Err(mismatch()) }
    }

    pub fn layout(&self, wanted: &Wanted) -> Option<&Layout> {
        self.manifest().layouts.iter().find(|layout| layout.is(wanted))
    }

    pub fn layouts_in_parts(&self) -> impl Iterator<Item = &Layout> {
        self.manifest().layouts.iter().filter(|layout| layout.ranges().count() > 1)
    }

    /// How each of those holds its links.
    pub fn directions(&self) -> Vec<Direction> {
        self.layouts_in_parts().map(|layout| layout.scheme().direction()).collect()
    }

    /// The graph, decoded from the layout that is quickest to read. Links stay where they are.
    pub fn import(&self, work: &Workspace) -> Result<Imported> {
        let Manifest { rules, share, layouts, .. } = self.manifest();
        if self.cluster.processes() > 1 && share.is_none() {
            let alone = Self { cluster: Cluster::ALONE, ..self.clone() };
            let whole = self.cluster.lead(|| alone.import(work))?;
            return Imported::from_leader(whole, self.cluster, work);
        }
        let mut links = if rules.weighted && share.is_some() {
            SortedLinks {
                pages: self.pages(),
                links: self.sequence(PAIRS_FILE, work)?,
                weights: None,
            }
        } else {
            let by_speed = |layout: &&Layout| (layout.parts().is_none(), layout.scheme().kind());
            let layout = layouts.iter().min_by_key(by_speed).expect("a store has a layout");
            let links = match layout {
                Layout::Tiled(entry) => tiled::decode(self, entry, &self.spread_in(layout), work)?,
                _ => self.cluster.agree(parts::decode(self, layout, work))?,
            };
            match self.placement(work)? {
                Some(placement) => placement.restore_numbers(links, work)?,
                None => links,
            }
        };
        if rules.weighted {
            let weights = links.weights.insert(self.sequence(WEIGHTS_FILE, work)?);
            if weights.len() != links.links.len() {
                return Err(self.shares[0].damaged(WEIGHTS_FILE, "it does not match the links"));
            }
        }
        Ok(Imported { names: self.names(work)?, links, rules: *rules })
    }

    /// The files of that name in the shares, one after another.
    fn sequence<T: Pod>(&self, name: &str, work: &Workspace) -> Result<Sequence<T>> {
        let pieces = self.shares.iter().map(|share| share.sequence(name, work));
        self.cluster.agree(Sequence::join(pieces, work))
    }
}
