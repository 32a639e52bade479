//! The result of a run.

use std::fmt;
use std::path::Path;
use std::time::Instant;

use super::numbering::Numbering;
use super::topics::Topic;
use super::{RankOptions, Report};
use crate::comm::Cluster;
use crate::disk::Workspace;
use crate::error::{Error, Result};
use crate::machine::{peak_memory, release_freed_memory};
use crate::output::{Column, Order, RankFile, Ranks, Selection};
use crate::page::Name;
use crate::scheme::Scores;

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

/// Every page's score. The scores are not negative, and sum to 1 unless [scaled](RankOptions::scale).
/// They stay on disk if they do not fit in memory. Of several [processes](crate::Process), each gets
/// the top pages, and rank 0 alone visits or writes all.
pub struct Ranking {
    pub(crate) ranks: Ranks,
    report: Report,
}

impl Ranking {
    /// `scores` has those of each of the options' topics. What of the time since `start` was not for the solve
    /// went into putting them in page order, and counts as writing.
    pub(super) fn new(
        scores: Vec<Scores>,
        numbering: Numbering,
        options: &RankOptions,
        work: &Workspace,
        mut report: Report,
        start: Instant,
    ) -> Result<Self> {
        release_freed_memory();
        // The scores that are still in memory leave the rest.
        let (are_several, spare) =
            (scores.len() > 1, &work.less(scores.iter().map(Scores::resident_bytes).sum()));
        let column = |(scores, Topic { name, .. }): (Scores, Topic)| {
            let scores = match numbering.restore(scores, spare)? {
                short @ Scores::ByPage(_) if are_several && short.resident_bytes() > 0 => {
                    short.on_disk(spare)?
                }
                scores => scores,
            };
            Ok(Column { name, scores })
        };
        let columns: Vec<_> =
            scores.into_iter().zip(options.topics()).map(column).collect::<Result<_>>()?;
        // Resident vectors can leave little for sorting, but then the scheme's buffers have gone.
        let work = work
            .less(columns.iter().map(|column| column.scores.resident_bytes()).sum())
            .share(3, 4);
        report.seconds.write = start.elapsed().as_secs_f64() - report.seconds.solve;
        let (factor, names) = (options.scale.factor(report.pages), numbering.names);
        Ok(Self { ranks: Ranks { columns, factor, names, work }, report })
    }

    /// The names of the rankings: `score`, or with [several teleport files](RankOptions::teleports)
    /// each one's stem. The methods that give one score for a page give that in the first.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.ranks.columns.iter().map(|column| column.name.as_str())
    }

    /// The error bound, the passes, and what they cost.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The `count` best pages with their scores, best first and ties in page order.
    pub fn top(&self, count: usize) -> Result<Vec<(Page, f64)>> {
        self.top_in(0, count)
    }

    /// The same in one of the [columns](Ranking::columns), counted from 0.
    pub fn top_in(&self, column: usize, count: usize) -> Result<Vec<(Page, f64)>> {
        if column >= self.ranks.columns.len() {
            return Err(Error::input(format!(
                "there is no column {column}; the ranking has {}",
                self.ranks.columns.len()
            )));
        }
        let (mut rows, top) = (Vec::new(), Some(count as u64));
        let selection = Selection { top, order: Order::Score, column: Some(column) };
        self.visit(selection, |name, scores| {
            let mut key = Vec::new();
            name.append_key(&mut key);
            rows.push((key, scores[0].to_bits()));
        })?;
        let rows = self.ranks.cluster().share_from_leader(Some(rows))?.into_iter();
        Ok(rows.map(|(key, score)| (Name::from_key(&key).into(), f64::from_bits(score))).collect())
    }

    /// Calls `visit` with every page and its score, within the memory cap.
    pub fn for_each(&self, order: Order, mut visit: impl FnMut(Page, f64)) -> Result<()> {
        self.visit(Selection { top: None, order, column: Some(0) }, |name, scores| {
            visit(name.into(), scores[0])
        })
    }

    /// The same with the page's score in each of the [columns](Ranking::columns).
    pub fn for_each_row(&self, order: Order, mut visit: impl FnMut(Page, &[f64])) -> Result<()> {
        self.visit(Selection { top: None, order, column: None }, |name, scores| {
            visit(name.into(), scores)
        })
    }

    /// Writes every page, whole or not at all: as `.tsv`, `.csv` or `.parquet`, best first, or as
    /// `.npy`, in page order.
    pub fn write(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let file = self.ranks.cluster().lead(|| RankFile::create(path.as_ref(), None, None))?;
        self.timing_write(|ranks| file.expect("the leader has made it").write(ranks))
    }

    /// Runs `write` in the leading process, which the others must call this for too. Adds its time,
    /// and what each process has used by now, to the report.
    pub(crate) fn timing_write(&mut self, write: impl FnOnce(&Ranks) -> Result<()>) -> Result<()> {
        let (start, cluster) = (Instant::now(), self.ranks.cluster());
        let result = match self.ranks.through_leader(|| write(&self.ranks)) {
            Err(error) if cluster.processes() > 1 && !error.is_known_to_all_ranks() => {
                return Err(error);
            }
            result => result.map(drop),
        };
        self.report.seconds.write += start.elapsed().as_secs_f64();
        let sent = if cluster.processes() > 1 { Cluster::take_bytes_sent_together() } else { 0 };
        for (report, (peak, sent)) in
            self.report.per_rank.iter_mut().zip(cluster.gather((peak_memory(), sent))?)
        {
            (report.peak_memory_bytes, report.setup_bytes_sent) =
                (peak, report.setup_bytes_sent + sent);
        }
        result
    }

    fn visit(&self, selection: Selection, mut visit: impl FnMut(Name, &[f64])) -> Result<()> {
        let read = || {
            self.ranks.for_each_row(selection, |name, scores| {
                visit(name, scores);
                Ok(())
            })
        };
        self.ranks.through_leader(read).map(drop)
    }
}

impl fmt::Debug for Ranking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ranking").field("report", &self.report).finish_non_exhaustive()
    }
}
