//! A graph that is ready to be ranked.

use std::path::Path;
use std::time::Instant;

use super::{Links, RankOptions, Ranking, Resources, run_streaming, run_tiled};
use crate::comm::Cluster;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::store::parts::MAX_PARTS;
use crate::store::{Imported, SchemeName, Split, Store, StoreWriter, Wanted};

/// A graph on disk, with the resources to work on it.
#[derive(Debug)]
pub struct Graph {
    pub(super) store: Store,
    pub(super) work: Workspace,
    cluster: Cluster,
    pub(super) import_seconds: f64,
    /// How long each of the store's layouts took, if it was built here.
    pub(crate) layout_seconds: Vec<f64>,
}

/// Which layouts a store is to hold.
#[derive(Clone, Debug)]
pub struct Layouts {
    schemes: Vec<SchemeName>,
    parts: usize,
    split: Option<Split>,
}

impl Layouts {
    /// The layout for `scheme`, in one part.
    pub fn of(scheme: SchemeName) -> Self {
        Self { schemes: vec![scheme], parts: 1, split: None }
    }

    /// The layout for another scheme too.
    pub fn and(mut self, scheme: SchemeName) -> Self {
        self.schemes.extend(Some(scheme).filter(|scheme| !self.schemes.contains(scheme)));
        self
    }

    /// The number of ranks to cut the disk-streaming schemes' layouts for.
    pub fn parts(self, parts: usize) -> Self {
        Self { parts, ..self }
    }

    /// How to cut the pages into parts; by default, equally many in each.
    pub fn split(self, split: Split) -> Self {
        Self { split: Some(split), ..self }
    }

    fn wanted(&self) -> Result<Vec<Wanted>> {
        if !(1..=MAX_PARTS).contains(&self.parts) {
            return Err(Error::input(format!(
                "the number of parts must be from 1 to {MAX_PARTS}, not {}",
                self.parts
            )));
        }
        if self.parts > 1 && self.schemes == [SchemeName::Tiled] {
            return Err(Error::input(
                "the tiled layout has one part; for more, use --scheme partition, block or split-accumulate",
            ));
        }
        Ok(self
            .schemes
            .iter()
            .map(|&scheme| Wanted { scheme, parts: self.parts, split: self.split })
            .collect())
    }
}

impl Graph {
    /// Opens a store, or imports link files into a temporary one that lasts as long as the graph.
    pub fn open(links: &Links, resources: &Resources) -> Result<Self> {
        Self::open_for(links, &RankOptions::default(), Cluster::Threads(1), resources)
    }

    /// The same, but link files go straight into the layout that `options` need on `cluster`.
    pub(crate) fn open_for(
        links: &Links,
        options: &RankOptions,
        cluster: Cluster,
        resources: &Resources,
    ) -> Result<Self> {
        let (work, wanted) = (resources.workspace()?, options.wanted_layout(cluster)?);
        if let Some(store) = links.store()? {
            return Ok(Self {
                store,
                work,
                cluster: resources.cluster()?,
                import_seconds: 0.0,
                layout_seconds: Vec::new(),
            });
        }
        let check_fits = |pages: usize| run_streaming::check_fits(pages, options, cluster, &work);
        links.declared_pages().map_or(Ok(()), check_fits)?;
        let import =
            || links.import(&work).and_then(|graph| check_fits(graph.links.pages).map(|()| graph));
        Self::build(
            StoreWriter::temporary(&work)?,
            import,
            &[wanted],
            work.clone(),
            resources.cluster()?,
        )
    }

    /// Imports links into a store at `destination`, to be opened again and again. The store appears
    /// whole or not at all, and takes the place of any store that is there.
    pub fn convert(
        links: &Links,
        destination: impl AsRef<Path>,
        resources: &Resources,
    ) -> Result<Self> {
        Self::convert_to(links, destination, &Layouts::of(SchemeName::Tiled), resources)
    }

    /// [`Graph::convert`] with other layouts than the default scheme's.
    pub fn convert_to(
        links: &Links,
        destination: impl AsRef<Path>,
        layouts: &Layouts,
        resources: &Resources,
    ) -> Result<Self> {
        let (work, wanted) = (resources.workspace()?, layouts.wanted()?);
        Self::build(
            StoreWriter::new(destination.as_ref())?,
            || links.import(&work),
            &wanted,
            work.clone(),
            resources.cluster()?,
        )
    }

    pub(super) fn build(
        writer: StoreWriter,
        import: impl FnOnce() -> Result<Imported>,
        wanted: &[Wanted],
        work: Workspace,
        cluster: Cluster,
    ) -> Result<Self> {
        let start = Instant::now();
        let (store, layout_seconds) = writer.write(import()?, wanted, &work)?;
        Ok(Self {
            store,
            work,
            cluster,
            import_seconds: start.elapsed().as_secs_f64(),
            layout_seconds,
        })
    }

    /// The same graph in a temporary store with the `wanted` layout, unless this one has it.
    pub(super) fn rebuilt_for(&self, wanted: Wanted) -> Result<Option<Self>> {
        if self.store.layout(&wanted).is_some() {
            return Ok(None);
        }
        let parts = if wanted.scheme == SchemeName::Tiled {
            String::new()
        } else {
            format!(" in {} part(s)", wanted.parts)
        };
        let name = wanted.scheme.name();
        self.work.progress.note(&format!("the store has no such {name} layout{parts}, so one is built in scratch space; `convert` keeps one"));
        let (writer, import) =
            (StoreWriter::temporary(&self.work)?, || self.store.import(&self.work));
        let graph = Self::build(writer, import, &[wanted], self.work.clone(), self.cluster)?;
        Ok(Some(Self { import_seconds: self.import_seconds + graph.import_seconds, ..graph }))
    }

    /// The number of pages.
    pub fn pages(&self) -> u64 {
        self.store.manifest.pages
    }

    /// The number of links, after merging repeats or dropping self links.
    pub fn links(&self) -> u64 {
        self.store.manifest.links
    }

    /// Computes the ranks, first building in scratch space any layout that the store lacks. Running
    /// out of passes is not an error: see [`Report::converged`](crate::Report::converged).
    pub fn rank(&self, options: &RankOptions) -> Result<Ranking> {
        options.check()?;
        let wanted = options.wanted_layout(self.cluster)?;
        match options.streaming() {
            None => run_tiled::rank(self.rebuilt_for(wanted)?.as_ref().unwrap_or(self), options),
            Some(settings) => {
                let ranking =
                    run_streaming::rank(Some(self), options, settings, self.cluster, &self.work)?;
                Ok(ranking.expect("the process with the graph gets the ranking"))
            }
        }
    }
}

/// What a process that does not lead does while the leader is in [`Graph::rank`].
pub fn assist(options: &RankOptions, resources: &Resources) -> Result<()> {
    let (cluster, work) = (resources.cluster()?, resources.workspace()?);
    options.streaming().map_or(Ok(()), |settings| {
        run_streaming::rank(None, options, settings, cluster, &work).map(drop)
    })
}
