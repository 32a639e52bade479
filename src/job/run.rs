//! One run, as a process sees it: the vectors that its ranks are given, their solves, and the scores
//! that they leave.

use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::numbering::Numbering;
use super::pairing::Engine;
use super::report::{ColumnReport, Report, Run, Seconds};
use super::run_rank::{Job, Planned};
use super::topics::Topic;
use super::{Graph, RankOptions, Ranking};
use crate::comm::Cluster;
use crate::disk::{Temporary, Workspace};
use crate::error::Result;
use crate::scheme::streaming::Plan;
use crate::scheme::{Scores, tiled};
use crate::solve::Solution;
use crate::store::parts::equal_pages;
use crate::store::{Layout, Split};

/// Refuses, before any layout is built, a run that is sure not to fit in memory.
pub fn check_fits(
    pages: usize,
    options: &RankOptions,
    cluster: Cluster,
    work: &Workspace,
) -> Result<()> {
    // However the pages are split, some process gets at least the first one's equal share, or nearly.
    let has_equal_pages =
        options.placing.split != Some(Split::Links) && options.placing.partition.is_none();
    match options.engine() {
        Some(Engine::Streaming(settings))
            if has_equal_pages || cluster.local_ranks().len() == cluster.size() =>
        {
            Plan::new(settings, &equal_pages(pages, cluster.size()), cluster, work.budget).map(drop)
        }
        _ => Ok(()),
    }
}

/// `graph` has the layout that `options` need. Each process gets the ranks of its own pages.
pub fn rank(
    graph: &Graph,
    options: &RankOptions,
    checkpoint: Option<&Checkpoint>,
) -> Result<Ranking> {
    let (Graph { store, work, team, .. }, start) = (graph, Instant::now());
    let (cluster, topics) = (team.cluster, options.topics());
    let layout =
        store.layout(&options.wanted_layout(cluster)?).expect("the layout was there or was built");
    let planned = cluster.agree(plan(graph, layout, options))?;
    let numbering = Numbering::open(store, layout, work)?;
    let surfer_of =
        options.surfers(&numbering.names, |vector| numbering.arrange(vector, work), work)?;
    let together = if let Planned::Tiled = planned { tiled::MOST_VECTORS } else { 1 };
    if together == 1 && topics.len() > 1 {
        work.progress.note(
            "this scheme takes the teleport files in turn; tiled shares its passes among them",
        );
    }
    let (mut run, mut all_scores, solves) =
        (Run::default(), Vec::new(), topics.len().div_ceil(together));
    for (solve, group) in topics.chunks(together).enumerate() {
        let surfers = group.iter().map(&surfer_of).collect::<Result<_>>()?;
        let is_last = solve + 1 == solves;
        let job = Job {
            graph,
            layout,
            planned: &planned,
            options,
            surfers,
            checkpoint,
            solve,
            is_last,
            start,
        };
        let (mut runs, by_rank): (Vec<_>, Vec<_>) =
            cluster.run(|comm| job.run(comm))?.into_iter().unzip();
        run.add(runs.swap_remove(0));
        let held = by_rank.iter().flatten().map(Scores::resident_bytes).sum();
        let mut by_rank: Vec<_> = by_rank.into_iter().map(Vec::into_iter).collect();
        for _ in group {
            let mut parts: Vec<_> = by_rank.iter_mut().filter_map(Iterator::next).collect();
            // Only the tiled scheme plans for the memory of scores that stay where they are.
            all_scores.push(match &parts[..] {
                [whole] if whole.can_stay() && is_last => parts.remove(0),
                _ => Scores::ByPage(Scores::join(parts, &work.less(held))?),
            });
        }
    }
    drop(surfer_of);
    Ranking::new(all_scores, numbering, options, work, run.report(graph, options), start)
}

fn plan(
    Graph { work, team, .. }: &Graph,
    layout: &Layout,
    options: &RankOptions,
) -> Result<Planned> {
    Ok(match options.engine().zip(layout.parts()) {
        None => Planned::Tiled,
        Some((Engine::Streaming(settings), (_, entry))) => Planned::Streaming(
            Plan::new(settings, &entry.ranges(), team.cluster, work.budget)?,
            Temporary::folder_in(&work.folder)?,
        ),
        Some((Engine::InMemory(settings), (_, entry))) => {
            settings.check_fits(entry, team.cluster, team.threads, work.budget)?;
            Planned::InMemory(settings)
        }
    })
}

impl Run {
    fn report(self, graph: &Graph, options: &RankOptions) -> Report {
        let column = |(topic, &Solution { passes, error_bound, .. }): (Topic, _)| ColumnReport {
            name: topic.name,
            passes,
            error_bound,
        };
        let error_bound =
            self.solutions.iter().map(|solution| solution.error_bound).fold(0.0, f64::max);
        Report {
            pages: graph.pages(),
            links: graph.links(),
            scheme: options.scheme_name().into(),
            method: options.recipe(0).method.name().into(),
            ranks: graph.team.cluster.size(),
            threads: self.threads,
            passes: self.passes,
            synchronizations: self.synchronizations,
            resumed_from_pass: self.resumed_passes,
            converged: options.goal().tolerance.is_none_or(|tolerance| error_bound <= tolerance),
            error_bound,
            columns: options.topics().into_iter().zip(&self.solutions).map(column).collect(),
            seconds: Seconds {
                import: graph.import_seconds,
                solve: self.seconds,
                passes: self.pass_seconds,
                write: 0.0,
            },
            per_rank: self.per_rank,
        }
    }
}
