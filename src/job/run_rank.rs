//! One rank's part of a solve.

use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::report::Run;
use super::{Graph, RankOptions, RankReport};
use crate::budget::Budget;
use crate::comm::Comm;
use crate::disk::{Temporary, Workspace};
use crate::error::Result;
use crate::progress::Progress;
use crate::scheme::in_memory::{self, InMemory};
use crate::scheme::streaming::{self, Streaming};
use crate::scheme::tiled::{self, TiledScheme};
use crate::scheme::{Scores, SharedSteps, Sole, Surfer};
use crate::solve::{Checkpoints, Solution, solve};
use crate::store::parts::PartsEntry;
use crate::store::tiled::Tiled;
use crate::store::{Layout, Precision, Score};

/// A scheme that is known to fit, or that plans for itself.
pub enum Planned {
    Tiled,
    /// With the folder for the ranks' scratch files.
    Streaming(streaming::Plan, Temporary),
    InMemory(in_memory::Settings),
}

/// What all ranks of a process work from.
pub struct Job<'a> {
    pub graph: &'a Graph,
    pub layout: &'a Layout,
    pub planned: &'a Planned,
    pub options: &'a RankOptions,
    /// For all their pages.
    pub surfers: Vec<Surfer>,
    pub checkpoint: Option<&'a Checkpoint>,
    /// Its place among the run's solves.
    pub solve: usize,
    pub is_last: bool,
    pub start: Instant,
}

/// What one rank works with.
struct Rank<'a> {
    job: &'a Job<'a>,
    number: usize,
    surfers: Vec<Surfer>,
    work: Workspace,
}

/// What a scheme leaves on one rank.
struct Solved {
    solutions: Vec<Solution>,
    passes: u64,
    threads: usize,
    vector_memory_bytes: usize,
    scores: Vec<Scores>,
}

impl Job<'_> {
    /// Returns the account of all ranks, and this one's scores for each surfer.
    pub fn run(&self, comm: &mut Comm) -> Result<(Run, Vec<Scores>)> {
        let (Graph { store, work, team, .. }, number) = (self.graph, comm.rank());
        let progress = if number == 0 { work.progress.clone() } else { Progress::default() };
        let work =
            Workspace { progress, threads: team.threads, ..work.counted_on(&comm.counters.setup) };
        let pages = store.spread_in(self.layout).within(self.layout.ranges().range(number));
        let surfers = self.surfers.iter().map(|surfer| surfer.part(pages.clone(), &work));
        let rank = Rank { job: self, number, surfers: surfers.collect::<Result<_>>()?, work };
        let Solved { solutions, passes, threads, vector_memory_bytes, scores } = match self.planned
        {
            Planned::Tiled => rank.tile(comm),
            Planned::Streaming(plan, folder) if plan.settings.precision == Precision::Single => {
                rank.stream::<f32>(comm, plan, folder)
            }
            Planned::Streaming(plan, folder) => rank.stream::<f64>(comm, plan, folder),
            Planned::InMemory(settings) => rank.hold_in_memory(comm, *settings),
        }?;
        let run = Run {
            pass_seconds: solutions[0].seconds,
            resumed_passes: solutions
                .iter()
                .map(|solution| solution.resumed_passes)
                .max()
                .unwrap_or(0),
            solutions,
            passes,
            seconds: self.start.elapsed().as_secs_f64(),
            threads,
            synchronizations: comm.counters.synchronizations.get(),
            per_rank: comm.gather_to_first(RankReport::new(&comm.counters, vector_memory_bytes))?,
        };
        Ok((run, scores))
    }
}

impl Rank<'_> {
    fn tile(&self, comm: &mut Comm) -> Result<Solved> {
        let (Graph { store, team, .. }, method) =
            (self.job.graph, self.job.options.recipe(0).method);
        let ranks = team.cluster.local_ranks().len();
        // The cap's overhead covers one method.
        let work =
            self.work.less((ranks * self.surfers.len() - 1) * method.fixed_bytes()).share(1, ranks);
        let layout = comm.agree(Tiled::open(store, self.number, &work))?;
        let (mut scheme, method_work) = TiledScheme::new(
            comm,
            layout,
            &self.surfers,
            method.bytes_per_page(),
            tiled::Plan::new,
            &work,
        )?;
        let solved = self.solve(&mut scheme, &method_work)?;
        let totals: Vec<_> = solved.solutions.iter().map(|solution| solution.total).collect();
        Ok(Solved {
            passes: scheme.trips(),
            vector_memory_bytes: scheme.vector_memory_bytes(),
            scores: scheme.into_scores(&totals)?,
            ..solved
        })
    }

    fn stream<S: Score>(
        &self,
        comm: &mut Comm,
        plan: &streaming::Plan,
        scratch: &Temporary,
    ) -> Result<Solved> {
        let folders = (&self.job.graph.store.share_of(self.number).folder, scratch);
        // The plan has no room for a method's vector, which therefore goes through the disk.
        let method_work = Workspace {
            budget: Budget::of_bytes(0),
            ..self.work.counted_on(&comm.counters.vectors)
        };
        let mut scheme =
            Streaming::<S>::new(comm, folders, self.parts(), plan, &self.surfers[0], &self.work)?;
        let solved = self.solve(&mut Sole(&mut scheme), &method_work)?;
        Ok(Solved {
            threads: 1,
            vector_memory_bytes: scheme.vector_memory_bytes(),
            scores: vec![scheme.into_scores(solved.solutions[0].total)],
            ..solved
        })
    }

    fn hold_in_memory(&self, comm: &mut Comm, settings: in_memory::Settings) -> Result<Solved> {
        let folder = &self.job.graph.store.share_of(self.number).folder;
        let mut scheme =
            InMemory::new(comm, folder, self.parts(), settings, &self.surfers[0], &self.work)?;
        let solved = self.solve(&mut Sole(&mut scheme), &self.work)?;
        Ok(Solved {
            vector_memory_bytes: scheme.vector_memory_bytes(),
            scores: vec![scheme.into_scores(solved.solutions[0].total)?],
            ..solved
        })
    }

    fn parts(&self) -> &PartsEntry {
        self.job.layout.parts().expect("the layout is the scheme's").1
    }

    /// The result has no scores yet.
    fn solve(&self, scheme: &mut dyn SharedSteps, method_work: &Workspace) -> Result<Solved> {
        let (Job { options, checkpoint, .. }, surfers) = (self.job, &self.surfers);
        let checkpoints = checkpoint.map(|checkpoint| self.checkpoints(checkpoint)).transpose()?;
        let plan = (options.recipe(self.number), options.goal());
        let solutions =
            solve(scheme, surfers.len(), surfers[0].damping, plan, checkpoints, method_work)?;
        Ok(Solved {
            passes: solutions[0].passes,
            solutions,
            threads: self.work.threads,
            vector_memory_bytes: 0,
            scores: Vec::new(),
        })
    }

    fn checkpoints<'a>(&self, checkpoint: &'a Checkpoint) -> Result<Checkpoints<'a>> {
        let Job { graph, options, solve, is_last, .. } = *self.job;
        let work = &graph.work.share(1, graph.team.cluster.local_ranks().len());
        let given = self.surfers.iter().flat_map(Surfer::vectors).flatten();
        let vectors: Vec<_> = given.map(|vector| vector.checksum(work)).collect::<Result<_>>()?;
        let checksums = [
            checkpoint.checksum(self.number, solve),
            crc32fast::hash(bytemuck::cast_slice(&vectors)),
        ];
        let shelf = checkpoint.shelf(self.number, solve);
        Ok(Checkpoints::new(shelf, checksums, options.checkpoint_interval, !is_last, work))
    }
}
