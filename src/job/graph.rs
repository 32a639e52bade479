//! A graph that is ready to be ranked.

use std::path::Path;
use std::time::Instant;

use super::{Links, RankOptions, RankReport, Ranking, Report, Resources, Seconds};
use crate::counters::Counters;
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::release_freed_memory;
use crate::output::Ranks;
use crate::scheme::Scheme;
use crate::scheme::tiled::TiledScheme;
use crate::solve::solve;
use crate::store::tiled::Shape;
use crate::store::{Store, StoreWriter};

/// A graph on disk, with the resources to work on it.
#[derive(Debug)]
pub struct Graph {
    pub(super) store: Store,
    work: Workspace,
    import_seconds: f64,
}

impl Graph {
    /// Opens a store, or imports link files into a temporary one that lasts as long as the graph.
    pub fn open(links: &Links, resources: &Resources) -> Result<Self> {
        let work = resources.workspace()?;
        match links.store()? {
            Some(store) => Ok(Self { store, work, import_seconds: 0.0 }),
            None => Self::build(links, StoreWriter::temporary(&work)?, work),
        }
    }

    /// Imports links into a store at `destination`, to be opened again and again. The store appears
    /// whole or not at all, and takes the place of any store that is there.
    pub fn convert(
        links: &Links,
        destination: impl AsRef<Path>,
        resources: &Resources,
    ) -> Result<Self> {
        let work = resources.workspace()?;
        Self::build(links, StoreWriter::new(destination.as_ref())?, work)
    }

    fn build(links: &Links, writer: StoreWriter, work: Workspace) -> Result<Self> {
        let start = Instant::now();
        let store = writer.write(links.import(&work)?, Shape::default(), &work)?;
        Ok(Self { store, work, import_seconds: start.elapsed().as_secs_f64() })
    }

    /// The number of pages.
    pub fn pages(&self) -> u64 {
        self.store.manifest.pages
    }

    /// The number of links, after merging repeats or dropping self links.
    pub fn links(&self) -> u64 {
        self.store.manifest.links
    }

    /// Computes the ranks. Running out of passes is not an error: see [`Report::converged`].
    pub fn rank(&self, options: &RankOptions) -> Result<Ranking> {
        options.check()?;
        let (start, counters) = (Instant::now(), Counters::default());
        let work = self.work.counted_on(&counters.setup);
        let names = self.store.names(&work)?;
        let (surfer, (method, goal)) = (options.surfer(&names, &work)?, options.method_and_goal());
        let (mut scheme, method_work) =
            TiledScheme::new(&self.store, &surfer, method.bytes_per_page(), &counters, &work)?;
        let solution = solve(&mut scheme, &surfer, method, goal, &method_work)?;
        let report = Report {
            pages: self.pages(),
            links: self.links(),
            scheme: "tiled".into(),
            method: method.name().into(),
            ranks: 1,
            threads: work.threads,
            passes: solution.passes,
            synchronizations: 0,
            resumed_from_pass: 0,
            converged: goal.tolerance.is_none_or(|tolerance| solution.error_bound <= tolerance),
            error_bound: solution.error_bound,
            seconds: Seconds {
                import: self.import_seconds,
                solve: start.elapsed().as_secs_f64(),
                write: 0.0,
            },
            per_rank: vec![RankReport::new(&counters, scheme.vector_memory_bytes())],
        };
        let scores = Box::new(scheme).into_scores(solution.total)?;
        release_freed_memory();
        // A resident vector can leave little for sorting, but then the scheme's workers have gone.
        let work = work.less(scores.resident_bytes()).share(3, 4);
        Ok(Ranking::new(Ranks { scores, names, work }, report))
    }
}
