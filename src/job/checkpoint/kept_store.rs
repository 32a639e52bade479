//! The store that is built for a run, and kept in its checkpoint folder.

use std::path::PathBuf;

use super::{Checkpoint, Record, record_path};
use crate::error::{Error, Result};
use crate::machine::lock;
use crate::store::{Store, StoreWriter};

impl Checkpoint {
    /// Where a store that is built for the run is kept.
    fn store_path(&self) -> PathBuf {
        self.folder.join("store")
    }

    /// For a store to keep there.
    pub fn store_writer(&self) -> Result<StoreWriter> {
        let (cluster, path) = (self.cluster, self.store_path());
        let Record { has_store, rounds, .. } = lock(&self.record).clone();
        let is_ours = cluster.any(has_store)?;
        let make_room = || match path.exists() {
            true if !is_ours => {
                let record = record_path(&self.folder, cluster);
                let cause = format!(
                    "{} was missing or does not list this; remove it or name another folder",
                    record.display()
                );
                Err(Error::in_file(&path, cause))
            }
            // It may be for other ranks than these.
            true if rounds.is_empty() && cluster.leads() && Store::is_at(&path) => {
                Store::remove(&path)
            }
            _ => Ok(()),
        };
        cluster.agree(make_room())?;
        cluster.agree(self.update(|record| {
            record.has_store = true;
            record.input = record.input.filter(|_| !rounds.is_empty());
        }))?;
        StoreWriter::new(&path, cluster)
    }

    /// That store, if every process's `input` is what it was built from.
    pub fn kept_store(&self, input: Option<u32>) -> Result<Option<Store>> {
        let Record { graph, input: built_from, .. } = *lock(&self.record);
        if self
            .cluster
            .any(input.is_none() || input != built_from || !self.store_path().exists())?
        {
            return Ok(None);
        }
        let store = Store::open_in(self.cluster, &self.store_path())?;
        let is_ours = |store: &Store| {
            store.is_open_in(self.cluster) && Some(store.manifest().identity()) == graph
        };
        let store = store.filter(is_ours);
        Ok(if self.cluster.any(store.is_none())? { None } else { store })
    }
}
