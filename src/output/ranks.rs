//! Finished rankings, and which of their rows the user asks for.

use super::rows::{Column, Order, Rows};
use crate::comm::Cluster;
use crate::disk::Workspace;
use crate::error::Result;
use crate::page::Name;
use crate::store::Names;

/// What the scores add up to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Scale {
    /// They sum to 1.
    #[default]
    Sum,
    /// They average 1.
    Mean,
}

impl Scale {
    /// What scores that sum to 1 are multiplied by.
    pub(crate) fn factor(self, pages: u64) -> f64 {
        if self == Self::Mean { pages as f64 } else { 1.0 }
    }
}

/// Which pages to list, and how.
#[derive(Clone, Copy, Debug, Default)]
pub struct Selection {
    pub top: Option<u64>,
    pub order: Order,
    /// One column in place of all. The first that is listed says which pages are best.
    pub column: Option<usize>,
}

/// This process's scores with their pages' names, and room to sort them. The leading process
/// [merges](super::merge) in those of any others.
pub struct Ranks {
    pub columns: Vec<Column>,
    /// What the scores are multiplied by on their way out.
    pub factor: f64,
    pub names: Names,
    pub work: Workspace,
}

impl Ranks {
    /// Those of all processes.
    pub fn pages(&self) -> u64 {
        self.names.spread().pages() as u64
    }

    pub fn cluster(&self) -> Cluster {
        self.names.spread().cluster
    }

    /// Hands `visit` each selected page of this process with its score in each selected column.
    pub(super) fn for_each_own_row(
        &self,
        Selection { top, order, column }: Selection,
        mut visit: impl FnMut(Name, &[f64]) -> Result<()>,
    ) -> Result<()> {
        let columns = column.map_or(&self.columns[..], |column| &self.columns[column..=column]);
        let (lead, others) = columns.split_first().expect("there is a column");
        let Self { factor, names, work, .. } = self;
        Rows { lead: &lead.scores, others, factor: *factor, names, work }
            .list(top, order, &mut visit)
    }
}
