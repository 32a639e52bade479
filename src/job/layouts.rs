//! What a store is to be converted for.

use super::placing::{Partition, Placing};
use crate::comm::Cluster;
use crate::error::{Error, Result};
use crate::ownership::check_count;
use crate::store::{SchemeName, Split};

/// Which layouts a store is to hold.
#[derive(Clone, Debug)]
pub struct Layouts {
    pub(super) schemes: Vec<SchemeName>,
    pub(super) parts: Option<usize>,
    pub(super) placing: Placing,
}

impl Layouts {
    /// The layout for `scheme`.
    pub fn of(scheme: SchemeName) -> Self {
        Self { schemes: vec![scheme], parts: None, placing: Placing::default() }
    }

    /// The layout for another scheme too.
    pub fn and(mut self, scheme: SchemeName) -> Self {
        self.schemes.extend(Some(scheme).filter(|scheme| !self.schemes.contains(scheme)));
        self
    }

    /// The number of ranks to cut the layouts for; by default a partition's parts, or else the
    /// [ranks](crate::Resources::ranks) of the resources.
    pub fn parts(self, parts: usize) -> Self {
        Self { parts: Some(parts), ..self }
    }

    /// How to cut the pages into ranges; by default, with equal pages for the disk-streaming
    /// schemes and equal links for the others.
    pub fn split(mut self, split: Split) -> Self {
        self.placing.split = Some(split);
        self
    }

    /// Which part owns each page, in place of ranges.
    pub fn partition(mut self, partition: Partition) -> Self {
        self.placing.partition = Some(partition);
        self
    }

    /// The number of parts, if it is set. Each of several processes makes one.
    pub(super) fn parts_on(&self, cluster: Cluster) -> Result<Option<usize>> {
        cluster.leads().then(|| self.placing.check()).transpose()?;
        self.parts.map_or(Ok(()), |parts| check_count(parts, "parts")).map_err(Error::input)?;
        match (self.parts, cluster.processes()) {
            (parts, 1) => Ok(parts),
            (Some(parts), processes) if parts != processes => Err(Error::input(format!(
                "--parts is {parts}, but the launcher started {processes} ranks, and each makes one part"
            ))),
            (_, processes) => Ok(Some(processes)),
        }
    }
}
