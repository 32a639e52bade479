//! Counting what a cost report needs to know of its subject.

use std::sync::Arc;

use super::Question;
use crate::blocks::Blocks;
use crate::budget::MIB;
use crate::cost::{
    Core, CoreCounts, Counts, Machines, Prediction, Rate, bracket_tiled, predict, predict_tiled,
    spread_tiled,
};
use crate::disk::Workspace;
use crate::error::Result;
use crate::job::pairing::Engine;
use crate::machine::parallel;
use crate::ownership::Direction;
use crate::store::{Imported, SchemeName, SortedLinks, Split, Store};

type Ranges<'a> = dyn Fn(Direction, Split, &Workspace) -> Result<Vec<Blocks>> + 'a;

/// One scheme on one rank count, with its pages placed.
pub struct Placed {
    pub scheme: SchemeName,
    pub ranks: usize,
    /// For that rank count alone.
    pub survey: Arc<Survey>,
    /// From the scheme's ranges.
    pub links_moved: u64,
    /// 0 for a partition that was given.
    pub partitioning_seconds: f64,
}

/// What is known of the subject.
pub struct Survey {
    pub pages: u64,
    pub links: u64,
    pub is_weighted: bool,
    /// For each rank count, if a disk-streaming scheme is asked about.
    pub counts: Vec<Counts>,
    /// The same for the tiled scheme, whose ranges differ.
    tiled_counts: Vec<Counts>,
    /// The same for the in-memory schemes, by direction.
    core_counts: [Vec<CoreCounts>; 2],
    pub link_rates: Option<[Rate; 2]>,
    /// Kept, on disk, to build layouts from if there is measuring to do.
    pub graph: Option<Imported>,
    /// Has the tiled layout in one part, if that scheme is asked about.
    pub tiled: Option<Store>,
    pub placed: Vec<Placed>,
}

impl Survey {
    pub fn of_totals(pages: u64, links: u64, rank_counts: &[usize]) -> Self {
        let [counts, tiled_counts] = [(); 2].map(|()| {
            rank_counts.iter().map(|&ranks| Counts::from_totals(pages, links, ranks)).collect()
        });
        let core_counts = [(); 2].map(|()| {
            rank_counts.iter().map(|&ranks| CoreCounts::from_totals(pages, links, ranks)).collect()
        });
        Self {
            pages,
            links,
            is_weighted: false,
            counts,
            tiled_counts,
            core_counts,
            link_rates: None,
            graph: None,
            tiled: None,
            placed: Vec::new(),
        }
    }

    /// Replaces the estimates by exact counts for `schemes`. `ranges` gives those of each rank count.
    pub fn count(
        &mut self,
        links: &SortedLinks,
        schemes: &[SchemeName],
        question: &Question,
        ranges: &Ranges,
        work: &Workspace,
    ) -> Result<()> {
        let ranges = |direction, scheme| {
            ranges(direction, question.split_for(scheme), &work.less(links.pages / 8))
        };
        let (mut streams, mut directions) = (false, Vec::new());
        for engine in schemes.iter().filter_map(|&scheme| question.engine(scheme)) {
            match engine {
                Engine::Streaming(_) => streams = true,
                Engine::InMemory(settings) => directions.push(settings.direction),
            }
        }
        if streams {
            let by_source = ranges(Direction::Columnwise, SchemeName::Partition)?.into_iter();
            let both: Vec<_> = by_source
                .zip(ranges(Direction::Rowwise, SchemeName::Partition)?)
                .map(Into::into)
                .collect();
            self.counts = Counts::take(links, &both, work)?;
        }
        if schemes.contains(&SchemeName::Tiled) {
            let several = ranges(Direction::Columnwise, SchemeName::Tiled)?
                .into_iter()
                .filter(|ranges| ranges.count() > 1);
            let several: Vec<_> = several.map(|ranges| [ranges.clone(), ranges]).collect();
            self.tiled_counts.truncate(self.tiled_counts.len() - several.len());
            self.tiled_counts.extend(Counts::take(links, &several, work)?);
        }
        let spare = links.beside(work);
        let Some(core) =
            (!directions.is_empty()).then(|| Core::find(links, &spare)).transpose()?.flatten()
        else {
            return Ok(());
        };
        let phase = work.progress.phase("Counting", (directions.len() * self.counts.len()) as u64);
        for direction in directions {
            let (ranges, threads) = (
                ranges(direction, SchemeName::Rowwise)?,
                spare.less(links.pages / 8).threads_of(links.pages / 4 + MIB),
            );
            let count = |index: usize| {
                core.count(direction, &ranges[index], work).inspect(|_| phase.advance(1))
            };
            self.core_counts[direction as usize] =
                parallel::map(ranges.len(), threads, count).into_iter().collect::<Result<_>>()?;
        }
        Ok(())
    }

    /// For the rank count with that `index` among those of `placed`, which is this survey or one under a
    /// partition. Each rank that has threads has those of `work`.
    pub fn predict(
        &self,
        engine: Option<Engine>,
        (placed, index): (&Self, usize),
        machines: Machines,
        work: &Workspace,
    ) -> Result<Prediction> {
        let (Machines::Shared(budget) | Machines::Separate(budget)) = machines;
        let whole = match (engine, &self.tiled) {
            (Some(Engine::Streaming(settings)), _) => {
                return Ok(predict(&placed.counts[index], settings, machines));
            }
            (Some(Engine::InMemory(settings)), _) => {
                let counts = &placed.core_counts[settings.direction as usize][index];
                return Ok(counts.predict(settings, machines, work.threads));
            }
            (None, Some(store)) => predict_tiled(store, 1, Machines::Shared(budget), work)?,
            (None, None) => bracket_tiled(self.pages, self.links, budget),
        };
        let counts = &placed.tiled_counts[index];
        Ok(if counts.extremes()[0].senders.len() > 1 {
            spread_tiled(&whole, counts, machines)
        } else {
            whole
        })
    }
}
