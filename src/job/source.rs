//! What the input turns out to be, and importing it with every process.

use std::path::{Path, PathBuf};

use super::links::Gathered;
use super::{Links, Resources, paths};
use crate::comm::Cluster;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::input::{
    Headings, LinkBatch, LinkSink, Pages, Syntax, first_id, no_links, read_links, read_names,
};
use crate::ownership::Direction;
use crate::store::{Imported, Listing, Placement, Spread, Store, check_room, deal, import};

pub struct Source<'a> {
    pub cluster: Cluster,
    pub kind: Kind<'a>,
}

pub enum Kind<'a> {
    Files(&'a Links),
    /// Open in every process.
    Store(Store),
    /// A store that only the leading process sees.
    AtLeader(Option<Store>),
}

impl<'a> Source<'a> {
    pub fn find(links: &'a Links, cluster: Cluster) -> Result<Self> {
        let paths: Vec<_> =
            links.paths().map(|path| paths::for_rank(path, cluster.process())).collect();
        let own =
            paths.iter().position(|path| Store::is_at(path)).filter(|_| links.gathered.is_none());
        let Some(place) = cluster.gather(own)?.into_iter().flatten().next() else {
            return Ok(Self { cluster, kind: Kind::Files(links) });
        };
        let path = &paths[place];
        cluster.agree(links.check_for_a_store(path))?;
        let store = Store::open_in(cluster, path)?;
        cluster.agree(store.as_ref().map_or(Ok(()), |store| links.check_against(store, path)))?;
        let kind = match store {
            Some(store) if store.is_open_in(cluster) => Kind::Store(store),
            store => Kind::AtLeader(store),
        };
        Ok(Self { cluster, kind })
    }

    pub fn store(&self) -> Option<&Store> {
        if let Kind::Store(store) = &self.kind { Some(store) } else { None }
    }

    /// Whether several processes have some of it.
    pub fn is_spread(&self) -> bool {
        match &self.kind {
            Kind::Files(links) => {
                self.cluster.processes() > 1 && links.files().any(|path| paths::is_per_rank(path))
            }
            _ => self.store().is_some_and(Store::is_spread),
        }
    }

    /// Stays the same only while what this process reads does.
    pub fn stamp(&self) -> Option<String> {
        match &self.kind {
            Kind::Files(links) => {
                let files = paths::stamp(&paths::to_read(links.files(), self.cluster).ok()?)?;
                Some(format!("{links:?} {files}"))
            }
            Kind::Store(store) | Kind::AtLeader(Some(store)) => {
                Some(store.manifest().identity().to_string())
            }
            Kind::AtLeader(None) => Some(String::new()),
        }
    }

    /// A store's own, for pages that are in `spread` as importing it leaves them.
    pub fn placement(&self, spread: &Spread, work: &Workspace) -> Result<Option<Placement>> {
        match &self.kind {
            Kind::Files(links) => {
                Ok(links.gathered.as_ref().and_then(|gathered| gathered.placement.clone()))
            }
            Kind::Store(store) => store.placement(work),
            Kind::AtLeader(store) => {
                let whole = self
                    .cluster
                    .lead(|| store.as_ref().map_or(Ok(None), |store| store.placement(work)))?
                    .flatten();
                let share = || Placement::from_leader(whole.as_ref(), spread, work);
                self.cluster.any(whole.is_some())?.then(share).transpose()
            }
        }
    }

    /// The graph as sorted links.
    pub fn import(&self, work: &Workspace) -> Result<Imported> {
        match &self.kind {
            Kind::Files(links) => links
                .gathered
                .as_ref()
                .map_or_else(|| self.read(links, work), |gathered| Ok(gathered.graph.clone())),
            Kind::Store(store) => {
                let manifest = store.manifest();
                let links = manifest.links / self.cluster.processes() as u64;
                self.cluster.agree(check_room(links, manifest.rules.weighted, work))?;
                store.import(work)
            }
            Kind::AtLeader(store) => {
                let whole = self
                    .cluster
                    .agree(store.as_ref().map(|store| store.import(work)).transpose())?;
                Imported::from_leader(whole, self.cluster, work)
            }
        }
    }

    fn read(&self, links: &Links, work: &Workspace) -> Result<Imported> {
        let cluster = self.cluster;
        let (mut syntax, inputs) = cluster.agree(
            links.syntax().and_then(|syntax| Ok((syntax, paths::to_read(links.paths(), cluster)?))),
        )?;
        let listing = links
            .names
            .as_ref()
            .map(|path| self.list_pages(path, &inputs, &mut syntax, work))
            .transpose()?;
        let is_dealt =
            cluster.processes() > 1 && !links.paths().any(|path| paths::is_per_rank(path));
        let sharers = if is_dealt { cluster.processes() as u64 } else { 1 };
        let expect = |count| check_room(count / sharers, links.are_weighted(), work);
        let graph = import(links.rules(), work, |work, sink| {
            let mut has_links = false;
            let mut read = |sink: &mut LinkSink| {
                read_links(&inputs, &syntax, work, &expect, &mut |batch: &LinkBatch| {
                    has_links |= batch.len() > 0;
                    sink(batch)
                })
            };
            let (declared, headings) =
                if is_dealt { deal(cluster, sink, read) } else { cluster.agree(read(sink)) }?;
            if !cluster.any(has_links)? {
                return Err(no_links(&inputs, &syntax).known_to_all_ranks());
            }
            let mut earlier = Headings::default();
            cluster.agree(
                cluster.gather(headings)?.into_iter().try_for_each(|next| earlier.add(next)),
            )?;
            let all = cluster.gather((!inputs.is_empty(), declared))?;
            match all.iter().position(|other| other.0 && other.1 != all[0].1) {
                Some(rank) => {
                    let cause = format!(
                        "the files of rank 0 and rank {rank} do not declare the same pages"
                    );
                    Err(Error::input(cause).known_to_all_ranks())
                }
                None => Ok(all[0].1.clone()),
            }
        })?;
        match listing {
            Some(listing) => listing.apply(graph, work),
            None => graph.unite(cluster, work),
        }
    }

    /// Reads the names. If their ids are consecutive, `syntax` gets them, so that a link to any
    /// other page is refused with its line.
    fn list_pages(
        &self,
        path: &Path,
        inputs: &[PathBuf],
        syntax: &mut Syntax,
        work: &Workspace,
    ) -> Result<Listing> {
        let cluster = self.cluster;
        let first_id = cluster
            .lead(|| if syntax.pages.is_some() { Ok(0) } else { first_id(inputs, syntax, work) })?;
        if paths::is_per_rank(path) {
            // In a list of bare names, a page's number is its line among all of them.
            return Err(Error::in_file(path, "rank 0 reads the names; give it one file or folder")
                .known_to_all_ranks());
        }
        let listing = Listing::collect(path, cluster, work, |take| {
            first_id.map_or(Ok(()), |first_id| read_names(path, first_id, work, take))
        })?;
        if let Some(Pages { ids, origin }) = &syntax.pages
            && listing.ids.as_ref() != Some(ids)
        {
            return Err(Error::in_file(path, format!("these are not the pages of {origin}"))
                .known_to_all_ranks());
        }
        let origin = format!("--names {}", path.display());
        syntax.pages = listing.ids.clone().map(|ids| Pages { ids, origin });
        Ok(listing)
    }
}

impl Links {
    /// For one process: the graph as sorted links, from files or from a store.
    pub(crate) fn import(&self, work: &Workspace) -> Result<Imported> {
        Source::find(self, Cluster::ALONE)?.import(work)
    }

    /// For work that the leading process does alone. It gets the graph from the others if they have
    /// some of it, and they get `None`.
    pub(crate) fn at_leader(mut self, resources: &Resources) -> Result<Option<Self>> {
        let cluster = resources.cluster()?;
        if cluster.processes() == 1 {
            return Ok(Some(self));
        }
        let (source, work) = (Source::find(&self, cluster)?, cluster.agree(resources.workspace())?);
        if !source.is_spread() {
            return Ok(cluster.leads().then_some(self));
        }
        let graph = source.import(&work)?;
        let placement = source.placement(&graph.names.spread(), &work)?;
        let placement = placement.map_or(Ok(None), |placement| placement.gather(&work))?;
        let Some(graph) = graph.gather(&work)? else { return Ok(None) };
        let held = source.store().map_or(Vec::new(), Store::directions);
        let gathered = Gathered { graph: graph.on_disk(&work)?, placement, held };
        self.gathered = Some(gathered.into());
        Ok(Some(self))
    }

    /// For one process: how the input's layouts in several parts hold the links.
    pub(super) fn directions(&self) -> Result<Vec<Direction>> {
        let of_store = || {
            Ok(Source::find(self, Cluster::ALONE)?.store().map_or(Vec::new(), Store::directions))
        };
        self.gathered.as_ref().map_or_else(of_store, |gathered| Ok(gathered.held.clone()))
    }
}
