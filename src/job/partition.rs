//! Partitioning a graph for the user: the file, the exchange with other partitioners, the report.

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Serialize;

use super::paths::must_exist;
use super::resources::Team;
use super::{Graph, Links, RankOptions, Resources};
use crate::comm::Cluster;
use crate::disk::Workspace;
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Destination, write_parts};
use crate::ownership::Direction;
use crate::partition::{
    Account, Answer, Grain, Model, Origin, Problem, Repartition, Settings, SiteRule, SiteSummary,
    Size, Stages, Traffic,
};
use crate::store::{Imported, SchemeName, StoreWriter, Wanted};

/// What to make, and where it goes.
pub struct Request {
    pub settings: Settings,
    pub output: Option<PathBuf>,
    /// For the model, and for another partitioner's answer to it.
    pub export: Option<PathBuf>,
    pub import: Option<PathBuf>,
    /// Whether to time a sequential iteration, which needs a layout of its own.
    pub times_an_iteration: bool,
}

/// The account of a partition; `--report` writes it as JSON.
#[derive(Serialize)]
pub struct PartitionReport {
    pub pages: u64,
    pub links: u64,
    pub parts: usize,
    pub scheme: &'static str,
    pub by: &'static str,
    pub sites: Option<SiteSummary>,
    #[serde(flatten)]
    pub traffic: Traffic,
    pub imbalance: f64,
    pub balanced: bool,
    /// The same for all pages, and for all links.
    pub page_imbalance: f64,
    pub link_imbalance: f64,
    /// Links that move, when repartitioning.
    pub migration: u64,
    /// All stages, from sorted links to a part for every page.
    pub seconds: f64,
    pub stage_seconds: Stages,
    pub import_seconds: f64,
    pub sequential_iteration_seconds: Option<f64>,
    pub model: ModelReport,
}

#[derive(Serialize)]
pub struct ModelReport {
    pub kind: &'static str,
    pub cut: Option<u64>,
    pub migration: Option<u64>,
    pub sizes: Vec<Size>,
}

impl Request {
    /// The files that are read beside the graph.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        let sites =
            if let Some(SiteRule::File(path)) = &self.settings.sites { Some(path) } else { None };
        let origin = self.settings.repartition.iter().filter_map(|from| {
            if let Origin::File(path) = &from.origin { Some(path) } else { None }
        });
        sites.into_iter().chain(origin).chain(&self.import)
    }

    /// Goes with the exported model, when repartitioning.
    pub fn fixed_vertices_file(&self) -> Option<PathBuf> {
        let mut name =
            self.export.clone().filter(|_| self.settings.repartition.is_some())?.into_os_string();
        name.push(".fix");
        Some(name.into())
    }

    fn check(&self) -> Result<()> {
        self.settings.check()?;
        if self.export.is_some() && self.settings.has_two_constraints {
            return Err(Error::input(
                "the hMETIS format has one weight for a vertex, so --export-hmetis needs --constraints 1",
            ));
        }
        if let Some(path) = self
            .output
            .as_ref()
            .filter(|path| !["tsv", "txt", ""].contains(&Destination::extension(path).as_str()))
        {
            return Err(Error::in_file(path, "a partition is written as rows with tabs; use .tsv"));
        }
        self.inputs().try_for_each(|path| must_exist(path))
    }
}

/// Returns no report if the model was only to be exported.
pub fn partition(
    links: &Links,
    mut request: Request,
    resources: &Resources,
) -> Result<Option<PartitionReport>> {
    let work = request.check().and_then(|()| resources.workspace())?;
    let create = |path: Option<&Path>| path.map(Destination::create).transpose();
    let fixed_path = request.fixed_vertices_file();
    let [output, model_file, fixed_file] = [
        create(request.output.as_deref())?,
        create(request.export.as_deref())?,
        create(fixed_path.as_deref())?,
    ];
    let Settings { parts, direction, .. } = request.settings;
    if let Some(from) = &mut request.settings.repartition {
        let held = links.directions()?.into_iter().min_by_key(|held| *held != direction);
        from.held = held.unwrap_or(from.held);
    }
    let start = Instant::now();
    let (graph, settings) = (links.import(&work)?, &request.settings);
    let import_seconds = start.elapsed().as_secs_f64();
    let mut problem = Problem::new(&graph, settings, &work)?;
    if let Some(mut file) = model_file {
        problem.export(&mut |bytes| file.write(bytes)).and_then(|()| file.finish())?;
    }
    if let Some(mut file) = fixed_file {
        problem.export_fixed(&mut |bytes| file.write(bytes)).and_then(|()| file.finish())?;
    }
    let Some(output) = output else { return Ok(None) };
    let answer = match &request.import {
        Some(path) => problem.import(path),
        None => problem.solve(),
    }?;
    write_parts(&graph.names, &answer.placement, output, &work)?;
    let (traffic, origin) = (problem.traffic(&answer)?, problem.origin()?);
    let [page_imbalance, link_imbalance] = problem.check_storage(&answer)?;
    let Account { sizes, sites, seconds, .. } = problem.into_account();
    let spare = graph.links.beside(&work).share(1, 2);
    let moved = |(origin, from): (_, &Repartition)| {
        answer.placement.links_moved(direction, (&origin, from.held), &graph.links, &spare)
    };
    let migration = origin.zip(settings.repartition.as_ref()).map_or(Ok(0), moved)?;
    let Answer { imbalance, is_balanced, cut, migration: model_migration, .. } = answer;
    Ok(Some(PartitionReport {
        pages: graph.links.pages as u64,
        links: graph.links.links.len(),
        parts,
        scheme: if direction == Direction::Rowwise { "rowwise" } else { "columnwise" },
        by: if settings.grain == Grain::Site { "site" } else { "page" },
        sites,
        traffic,
        imbalance,
        balanced: is_balanced,
        page_imbalance,
        link_imbalance,
        migration,
        seconds: seconds.total(),
        stage_seconds: seconds,
        import_seconds,
        model: ModelReport {
            kind: if settings.model == Model::Graph { "graph" } else { "hypergraph" },
            cut,
            migration: model_migration,
            sizes,
        },
        sequential_iteration_seconds: request
            .times_an_iteration
            .then(|| sequential_iteration_seconds(graph, &work))
            .transpose()?,
    }))
}

/// The papers' yardstick: a lumped power iteration in memory, on one thread. If the graph does not fit
/// there, one of the tiled scheme.
fn sequential_iteration_seconds(graph: Imported, work: &Workspace) -> Result<f64> {
    const ITERATIONS: u64 = 5;
    let (team, wanted) = (
        Team { cluster: Cluster::Threads(1), threads: 1 },
        Wanted { scheme: SchemeName::Columnwise, parts: 1, split: None },
    );
    let graph =
        Graph::build(StoreWriter::temporary(work)?, || Ok((graph, None)), &[wanted], work, team)?;
    let options = RankOptions::default().iterations(ITERATIONS);
    let ranking = match graph.rank(&options.clone().scheme(wanted.scheme)) {
        Err(refusal) if refusal.kind() == ErrorKind::Input => graph.rank(&options),
        ranking => ranking,
    }?;
    Ok(ranking.report().seconds.passes / ITERATIONS as f64)
}
