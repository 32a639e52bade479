//! One run of the tiled scheme.

use std::time::Instant;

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
    let names = graph.store.names(&work)?;
    let (surfer, (method, goal)) = (options.surfer(&names, &work)?, options.method_and_goal());
    let (mut scheme, method_work) =
        TiledScheme::new(&graph.store, &surfer, method.bytes_per_page(), &counters, &work)?;
    let solution = solve(&mut scheme, surfer.damping, method, goal, &method_work)?;
    let per_rank = vec![RankReport::new(&counters, scheme.vector_memory_bytes())];
    let run = Run {
        solution,
        seconds: start.elapsed().as_secs_f64(),
        threads: work.threads,
        synchronizations: 0,
        per_rank,
    };
    Ok(Ranking::new(scheme.into_scores(solution.total)?, names, &work, run.report(graph, options)))
}
