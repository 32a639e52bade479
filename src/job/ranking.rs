//! The result of a run.

use std::fmt;
use std::path::Path;
use std::time::Instant;

use super::{RankOptions, Report};
use crate::disk::Workspace;
use crate::error::Result;
use crate::machine::{peak_memory, release_freed_memory};
use crate::output::{Order, RankFile, Ranks, Selection};
use crate::page::Name;
use crate::scheme::{Scores, Surfer};
use crate::store::{Names, PageOrder, Store};

/// A page, as the input called it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Page {
    /// A number.
    Id(u64),
    /// Any other text, which need not be UTF-8.
    Label(Vec<u8>),
}

impl From<Name<'_>> for Page {
    fn from(name: Name) -> Self {
        match name {
            Name::Id(id) => Self::Id(id),
            Name::Label(label) => Self::Label(label.to_vec()),
        }
    }
}

/// Control characters and bytes that are not UTF-8 are escaped.
impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Id(id) => Name::Id(*id),
            Self::Label(label) => Name::Label(label),
        };
        f.pad(&name.to_string())
    }
}

/// Every page's score. The scores are not negative and sum to 1; they stay on disk if they do not
/// fit in memory.
pub struct Ranking {
    pub(crate) ranks: Ranks,
    report: Report,
}

/// What leads from the user's pages to a store's numbers, and back.
pub(super) struct Numbering {
    names: Names,
    /// Set if the layouts number the pages part by part.
    order: Option<PageOrder>,
}

impl Numbering {
    pub fn open(store: &Store, work: &Workspace) -> Result<Self> {
        Ok(Self {
            names: store.names(work)?,
            order: store.placement(work)?.map(|placement| placement.order()),
        })
    }

    pub fn surfer(&self, options: &RankOptions, work: &Workspace) -> Result<Surfer> {
        options.surfer(&self.names, self.order.as_ref(), work)
    }
}

impl Ranking {
    pub(super) fn new(
        mut scores: Scores,
        Numbering { names, order }: Numbering,
        work: &Workspace,
        report: Report,
    ) -> Result<Self> {
        release_freed_memory();
        if let Some(order) = order {
            scores = scores.restore(&order, work)?;
        }
        // A resident vector can leave little for sorting, but then the scheme's buffers have gone.
        let work = work.less(scores.resident_bytes()).share(3, 4);
        Ok(Self { ranks: Ranks { scores, names, work }, report })
    }

    /// The error bound, the passes, and what they cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The `count` best pages with their scores, best first and ties in page order.
    pub fn top(&self, count: usize) -> Result<Vec<(Page, f64)>> {
        let mut rows = Vec::new();
        self.visit(Selection { top: Some(count as u64), order: Order::Score }, |page, score| {
            rows.push((page, score))
        })?;
        Ok(rows)
    }

    /// Calls `visit` with every page and its score, within the memory cap.
    pub fn for_each(&self, order: Order, visit: impl FnMut(Page, f64)) -> Result<()> {
        self.visit(Selection { top: None, order }, visit)
    }

    /// Writes every page, whole or not at all: as `.tsv`, best first, or as `.npy`, in page order.
    pub fn write(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let file = RankFile::create(path.as_ref(), None, None)?;
        self.timing_write(|ranks| file.write(ranks))
    }

    /// Runs `write`, and adds its time and memory to the report.
    pub(crate) fn timing_write(&mut self, write: impl FnOnce(&Ranks) -> Result<()>) -> Result<()> {
        let start = Instant::now();
        let result = write(&self.ranks);
        self.report.seconds.write += start.elapsed().as_secs_f64();
        self.report.per_rank[0].peak_memory_bytes = peak_memory();
        result
    }

    fn visit(&self, selection: Selection, mut visit: impl FnMut(Page, f64)) -> Result<()> {
        self.ranks.for_each_row(selection, |name, score| {
            visit(name.into(), score);
            Ok(())
        })
    }
}

impl fmt::Debug for Ranking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ranking").field("report", &self.report).finish_non_exhaustive()
    }
}
