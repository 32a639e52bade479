//! One run of the tiled scheme.

use std::time::Instant;

use super::ranking::Numbering;
use super::report::Run;
use super::{Graph, RankOptions, RankReport, Ranking};
use crate::counters::Counters;
use crate::error::Result;
use crate::scheme::tiled::TiledScheme;
use crate::solve::solve;

/// `graph` has the tiled layout.
pub fn rank(graph: &Graph, options: &RankOptions) -> Result<Ranking> {
    let (start, counters) = (Instant::now(), Counters::default());
    let work = graph.work.counted_on(&counters.setup);
    let numbering = Numbering::open(&graph.store, &work)?;
    let (surfer, recipe) = (numbering.surfer(options, &work)?, options.recipe(0));
    let (mut scheme, method_work) =
        TiledScheme::new(&graph.store, &surfer, recipe.method.bytes_per_page(), &counters, &work)?;
    let solution = solve(&mut scheme, surfer.damping, recipe, options.goal(), &method_work)?;
    let per_rank = vec![RankReport::new(&counters, scheme.vector_memory_bytes())];
    let run = Run {
        solution,
        seconds: start.elapsed().as_secs_f64(),
        threads: work.threads,
        synchronizations: 0,
        per_rank,
    };
    Ranking::new(scheme.into_scores(solution.total)?, numbering, &work, run.report(graph, options))
}
