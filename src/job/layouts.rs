//! What a store is to be converted for.

use super::placing::{Partition, Placing};
use crate::error::{Error, Result};
use crate::store::parts::MAX_PARTS;
use crate::store::{SchemeName, Split};

/// Which layouts a store is to hold.
#[derive(Clone, Debug)]
pub struct Layouts {
    pub(super) schemes: Vec<SchemeName>,
    pub(super) parts: Option<usize>,
    pub(super) placing: Placing,
}

impl Layouts {
    /// The layout for `scheme`, in one part.
    pub fn of(scheme: SchemeName) -> Self {
        Self { schemes: vec![scheme], parts: None, placing: Placing::default() }
    }

    /// The layout for another scheme too.
    pub fn and(mut self, scheme: SchemeName) -> Self {
        self.schemes.extend(Some(scheme).filter(|scheme| !self.schemes.contains(scheme)));
        self
    }

    /// The number of ranks to cut the layouts for; by default a partition's parts, or else 1. The
    /// tiled layout is never cut.
    pub fn parts(self, parts: usize) -> Self {
        Self { parts: Some(parts), ..self }
    }

    /// How to cut the pages into ranges; by default, with equal links for the in-memory schemes
    /// and equal pages for the others.
    pub fn split(mut self, split: Split) -> Self {
        self.placing.split = Some(split);
        self
    }

    /// Which part owns each page, in place of ranges.
    pub fn partition(mut self, partition: Partition) -> Self {
        self.placing.partition = Some(partition);
        self
    }

    pub(super) fn check(&self) -> Result<()> {
        match self.parts {
            Some(parts) if !(1..=MAX_PARTS).contains(&parts) => Err(Error::input(format!(
                "the number of parts must be from 1 to {MAX_PARTS}, not {parts}"
            ))),
            Some(2..)
                if self.schemes == [SchemeName::Tiled] && self.placing.partition.is_none() =>
            {
                Err(Error::input(
                    "the tiled layout has one part; for more, choose another --scheme",
                ))
            }
            _ => self.placing.check(),
        }
    }
}
