//! One run of a disk-streaming scheme on a cluster. The leading process prepares the layout and the
//! jump vectors and gets the ranking; every rank reads its own part from the store's folder.

use std::ffi::OsString;
use std::path::Path;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::report::Run;
use super::{Graph, RankOptions, RankReport, Ranking};
use crate::comm::{Cluster, Comm};
use crate::disk::Workspace;
use crate::error::{IoContext, Result};
use crate::progress::Progress;
use crate::scheme::streaming::{Plan, Settings, Streaming, gather_scores};
use crate::scheme::{Scores, Surfer};
use crate::solve::solve;
use crate::store::parts::{PartsEntry, equal_pages};
use crate::store::{Layout, Precision, Score, Split};

/// What every rank needs to know of the store.
#[derive(Serialize, Deserialize)]
struct Briefing {
    folder: OsString,
    layout: PartsEntry,
}

/// Refuses, before any layout is built, a run that is sure not to fit in memory.
pub fn check_fits(
    pages: usize,
    options: &RankOptions,
    cluster: Cluster,
    work: &Workspace,
) -> Result<()> {
    // However the pages are split, some process gets at least the first one's equal share, or nearly.
    let is_exact = options.wanted_layout(cluster)?.split != Some(Split::Links)
        || cluster.local_ranks().len() == cluster.size();
    let settings = options.streaming().filter(|_| is_exact);
    settings.map_or(Ok(()), |settings| {
        Plan::new(settings, &equal_pages(pages, cluster.size()), cluster, work.budget).map(drop)
    })
}

/// `graph` is given in the leading process, and only that gets a ranking.
pub fn rank(
    graph: Option<&Graph>,
    options: &RankOptions,
    settings: Settings,
    cluster: Cluster,
    work: &Workspace,
) -> Result<Option<Ranking>> {
    let wanted = options.wanted_layout(cluster)?;
    let rebuild = |graph: &Graph| {
        check_fits(graph.store.pages(), options, cluster, work)
            .and_then(|()| graph.rebuilt_for(wanted))
    };
    let rebuilt = cluster.agree(graph.map_or(Ok(None), rebuild))?;
    let (graph, start) = (rebuilt.as_ref().or(graph), Instant::now());

    let prepare = |graph: &Graph| {
        let (_, layout) = graph
            .store
            .layout(&wanted)
            .and_then(Layout::parts)
            .expect("the layout was there or was built");
        let (folder, names) = (graph.store.folder(), graph.store.names(work)?);
        let briefing = Briefing {
            folder: std::path::absolute(folder).doing("open", folder)?.into(),
            layout: layout.clone(),
        };
        Ok(((options.surfer(&names, work)?, names), briefing))
    };
    let (prepared, briefing) = cluster.agree(graph.map(prepare).transpose())?.unzip();
    let (surfer, names) = prepared.unzip();
    let (briefing, surfer) =
        (cluster.share_from_leader(briefing)?, surfer.unwrap_or_else(|| options.uniform_surfer()));
    let plan =
        cluster.agree(Plan::new(settings, &briefing.layout.ranges(), cluster, work.budget))?;

    let job = Job { briefing, plan, surfer, options, start, work };
    let (run, scores) = cluster.run(|comm| match settings.precision {
        Precision::Double => job.run::<f64>(comm),
        Precision::Single => job.run::<f32>(comm),
    })?;
    Ok(graph.zip(scores).zip(names).map(|((graph, scores), names)| {
        Ranking::new(scores, names, work, run.report(graph, options))
    }))
}

struct Job<'a> {
    briefing: Briefing,
    plan: Plan,
    surfer: Surfer,
    options: &'a RankOptions,
    start: Instant,
    work: &'a Workspace,
}

impl Job<'_> {
    /// One rank's work.
    fn run<S: Score>(&self, comm: &mut Comm) -> Result<(Run, Option<Scores>)> {
        let (Briefing { folder, layout }, (method, goal)) =
            (&self.briefing, self.options.method_and_goal());
        let progress =
            if comm.rank() == 0 { self.work.progress.clone() } else { Progress::default() };
        let work = Workspace { progress, ..self.work.counted_on(&comm.counters.setup) };
        let mut scheme =
            Streaming::<S>::new(comm, Path::new(folder), layout, &self.plan, &self.surfer, &work)?;
        let solution = solve(&mut scheme, self.surfer.damping, method, goal, &work)?;
        let (seconds, vector_memory_bytes) =
            (self.start.elapsed().as_secs_f64(), scheme.vector_memory_bytes());
        let own = scheme.into_scores();
        let scores = gather_scores(
            comm,
            &layout.ranges(),
            &own,
            solution.total,
            self.plan.chunk_bytes,
            &work,
        )?;
        let report = RankReport::new(&comm.counters, vector_memory_bytes);
        let per_rank = comm.gather_to_first(report)?;
        Ok((
            Run {
                solution,
                seconds,
                threads: 1,
                synchronizations: comm.counters.synchronizations.get(),
                per_rank,
            },
            scores,
        ))
    }
}
