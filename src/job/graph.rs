//! A graph that is ready to be ranked.

use std::path::Path;
use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::placing::{Placed, count_moves, parts_for};
use super::resources::Team;
use super::source::{Kind, Source};
use super::{Layouts, Links, RankOptions, Ranking, Resources, run};
use crate::disk::Workspace;
use crate::error::Result;
use crate::store::{Draft, Outlay, SchemeName, Store, StoreWriter, Wanted};

/// A graph on disk, with the resources to work on it.
#[derive(Debug)]
pub struct Graph {
    pub(super) store: Store,
    pub(super) work: Workspace,
    pub(super) team: Team,
    pub(super) import_seconds: f64,
    /// What each of the store's layouts took, if it was built here.
    pub(crate) outlays: Vec<Outlay>,
    /// For each layout, the links that a partition took out of the part that its input had them in.
    pub(crate) links_moved: Vec<(SchemeName, u64)>,
}

/// Ranks link files or a store with every process of the cluster. Link files go straight into the
/// layout that the run needs.
pub fn rank(links: &Links, options: &RankOptions, resources: &Resources) -> Result<Ranking> {
    let (work, team) = (resources.workspace()?, resources.team()?);
    let checkpoint = options.open_checkpoint(team)?;
    let source = Source::find(links, team.cluster)?;
    let graph = Graph::prepare(&source, options, checkpoint.as_ref(), work, team)?;
    run::rank(&graph, options, checkpoint.as_ref())
}

impl Graph {
    /// Opens a store, or imports link files into a temporary one that lasts as long as the graph.
    pub fn open(links: &Links, resources: &Resources) -> Result<Self> {
        let (work, team) = (resources.workspace()?, resources.team()?);
        let source = Source::find(links, team.cluster)?;
        if let Some(store) = source.store() {
            return Ok(Self::of(store.clone(), work, team));
        }
        let wanted = Wanted { scheme: SchemeName::Tiled, parts: team.cluster.size(), split: None };
        let import = || Ok((source.import(&work)?, None));
        Self::build(StoreWriter::temporary(&work)?, import, &[wanted], &work, team)
    }

    fn of(store: Store, work: Workspace, team: Team) -> Self {
        Self {
            store,
            work,
            team,
            import_seconds: 0.0,
            outlays: Vec::new(),
            links_moved: Vec::new(),
        }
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
        let (team, schemes) = (resources.team()?, &layouts.schemes);
        let check = || {
            schemes.iter().try_for_each(|scheme| scheme.check_weights(links.are_weighted()))?;
            Ok((layouts.parts_on(team.cluster)?, resources.workspace()?))
        };
        let ((parts, work), start) = (team.cluster.agree(check())?, Instant::now());
        let destination = super::paths::for_rank(destination.as_ref(), team.cluster.process());
        let writer = StoreWriter::new(&destination, team.cluster)?;
        let source = Source::find(links, team.cluster)?;
        let graph = source.import(&work)?;
        let scheme = schemes.iter().copied().find(|&scheme| scheme != SchemeName::Tiled);
        let placed_parts = parts.and_then(|parts| parts_for(scheme.unwrap_or_default(), parts));
        let placement = layouts.placing.resolve(
            placed_parts,
            scheme.unwrap_or_default(),
            &graph,
            &source,
            &work,
        )?;
        let mut links_moved = Vec::new();
        if let Some((store, placement)) = source.store().zip(placement.as_ref())
            && team.cluster.processes() == 1
        {
            links_moved = count_moves(store, placement, schemes, &graph.links, &work)?;
        }
        let parts = parts
            .or(placement.as_ref().map(|placement| placement.parts()))
            .unwrap_or(team.cluster.size());
        let wanted = |&scheme| Wanted { scheme, parts, split: layouts.placing.split };
        let draft = writer.placed(placement).write(
            graph,
            &schemes.iter().map(wanted).collect::<Vec<_>>(),
            &work,
        )?;
        if source.store().is_some_and(Store::is_spread) {
            links_moved = schemes
                .iter()
                .copied()
                .zip(draft.outlays.iter().map(|outlay| outlay.links_moved))
                .collect();
        }
        // A store that replaces itself must not count as being read.
        drop(source);
        Ok(Self { links_moved, ..Self::publish(draft, start, &work, team)? })
    }

    pub(super) fn build(
        writer: StoreWriter,
        import: impl FnOnce() -> Result<Placed>,
        wanted: &[Wanted],
        work: &Workspace,
        team: Team,
    ) -> Result<Self> {
        let (start, (graph, placement)) = (Instant::now(), import()?);
        Self::publish(writer.placed(placement).write(graph, wanted, work)?, start, work, team)
    }

    fn publish(mut draft: Draft, start: Instant, work: &Workspace, team: Team) -> Result<Self> {
        let outlays = std::mem::take(&mut draft.outlays);
        let graph = Self::of(draft.publish(work)?, work.clone(), team);
        Ok(Self { import_seconds: start.elapsed().as_secs_f64(), outlays, ..graph })
    }

    /// The graph in a store with the layout that `options` need: the `source` itself, or one that is
    /// built in scratch space, or in the checkpoint's folder if it is not there already.
    fn prepare(
        source: &Source,
        options: &RankOptions,
        checkpoint: Option<&Checkpoint>,
        work: Workspace,
        team: Team,
    ) -> Result<Self> {
        let (cluster, placing, start) = (team.cluster, &options.placing, Instant::now());
        let wanted = cluster.agree(options.wanted_layout(cluster))?;
        let (parts, check_fits) = (parts_for(wanted.scheme, wanted.parts), |pages| {
            cluster.agree(run::check_fits(pages, options, cluster, &work))
        });
        let (mut found, mut lack) = (None, None);
        if let Kind::Files(links) = source.kind {
            cluster.agree(wanted.scheme.check_weights(links.are_weighted()))?;
            links.declared_pages().map_or(Ok(()), check_fits)?;
        } else if let Some(store) = source.store() {
            cluster.agree(wanted.scheme.check_weights(store.manifest().rules.weighted))?;
            check_fits(store.pages())?;
            (found, lack) = placing.compare(store, wanted, &work)?;
            if lack.is_none() {
                checkpoint.map_or(Ok(()), |checkpoint| checkpoint.adopt(store, None))?;
                return Ok(Self::of(store.clone(), work, team));
            }
        }
        let stamp =
            || Some(format!("{:?}", (source.stamp()?, placing.stamp()?, wanted, work.encoding)));
        let input = checkpoint.and_then(|_| stamp()).map(|stamp| crc32fast::hash(stamp.as_bytes()));
        if let Some(store) =
            checkpoint.map_or(Ok(None), |checkpoint| checkpoint.kept_store(input))?
        {
            return Ok(Self::of(store, work, team));
        }
        lack.iter().for_each(|lack| {
            work.progress
                .note(&format!("{lack}, so one is built in scratch space; `convert` keeps one"))
        });
        let writer = match checkpoint {
            Some(checkpoint) => checkpoint.store_writer(),
            None => cluster.agree(StoreWriter::temporary(&work)),
        }?;
        let graph = source.import(&work)?;
        check_fits(graph.links.pages)?;
        let placement = match found {
            None => placing.resolve(parts, wanted.scheme, &graph, source, &work)?,
            found => found,
        };
        let draft = writer.placed(placement).write(graph, &[wanted], &work)?;
        checkpoint
            .map_or(Ok(()), |checkpoint| checkpoint.check_graph(draft.manifest.identity()))?;
        let graph = Self::publish(draft, start, &work, team)?;
        checkpoint
            .map_or(Ok(()), |checkpoint| checkpoint.adopt(&graph.store, input))
            .map(|()| graph)
    }

    /// The number of pages.
    pub fn pages(&self) -> u64 {
        self.store.manifest().pages
    }

    /// The number of links, after merging repeats or dropping self links.
    pub fn links(&self) -> u64 {
        self.store.manifest().links
    }

    /// Computes the ranks, first building in scratch space any layout that the store lacks. Running
    /// out of passes is not an error: see [`Report::converged`](crate::Report::converged).
    pub fn rank(&self, options: &RankOptions) -> Result<Ranking> {
        // Only the leading process needs to see the files.
        self.team.cluster.lead(|| options.check())?;
        let checkpoint = options.open_checkpoint(self.team)?;
        let source = Source { cluster: self.team.cluster, kind: Kind::Store(self.store.clone()) };
        let mut graph =
            Self::prepare(&source, options, checkpoint.as_ref(), self.work.clone(), self.team)?;
        graph.import_seconds += self.import_seconds;
        run::rank(&graph, options, checkpoint.as_ref())
    }
}
