//! What each page is called. Its *own* name, which the links use, decides page order: first the ids,
//! ascending, then the labels. A file of names can *give* every page another, which is then the
//! one that users see; those come in any order, and may repeat.

mod find;
mod keys;
mod read;
mod spread;
mod write;

use std::sync::{Arc, Mutex};

pub use find::{AMBIGUOUS, UNKNOWN};
pub use keys::home_of;
pub use read::NameReader;
use serde::{Deserialize, Serialize};
pub use write::{NamesWriter, append_label};

use super::{NewFiles, Share, Spread};
use crate::disk::{Sequence, Workspace};
use crate::error::Result;

const IDS_FILE: &str = "names.ids";
const LABELS_FILE: &str = "names.labels";
const GIVEN_FILE: &str = "names.given";
pub const FILES: [&str; 3] = [IDS_FILE, LABELS_FILE, GIVEN_FILE];

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct NameCounts {
    pub ids: u64,
    /// Set when the ids are consecutive, and so need no file.
    pub first_id: Option<u64>,
    pub labels: u64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub given: bool,
}

/// The names of all pages, or of this process's if they are spread. Cheap to clone.
#[derive(Clone)]
pub struct Names {
    counts: NameCounts,
    ids: Option<Sequence<u64>>,
    labels: Option<Sequence<u8>>,
    given: Option<Arc<Given>>,
    spread: Option<Spread>,
}

struct Given {
    /// Labels in page order, and so not sorted.
    names: Names,
    /// Made when a name is first looked up.
    index: Mutex<Option<find::Index>>,
}

impl Names {
    pub fn consecutive(first_id: u64, ids: u64) -> Self {
        let counts = NameCounts { ids, first_id: Some(first_id), ..NameCounts::default() };
        Self { counts, ids: None, labels: None, given: None, spread: None }
    }

    pub(super) fn open(share: &Share, work: &Workspace) -> Result<Self> {
        let counts = NameCounts { given: false, ..share.manifest.names };
        let ids = counts.first_id.is_none().then(|| share.sequence(IDS_FILE, work)).transpose()?;
        let labels = (counts.labels > 0).then(|| share.sequence(LABELS_FILE, work)).transpose()?;
        let own = Self { counts, ids, labels, given: None, spread: None };
        if share.manifest.names.given {
            return Ok(own.with_given(share.sequence(GIVEN_FILE, work)?));
        }
        Ok(own)
    }

    /// `labels` has [one](append_label) for each page.
    pub(super) fn with_given(self, labels: Sequence<u8>) -> Self {
        let counts = NameCounts { labels: self.len(), ..NameCounts::default() };
        let names = Self { counts, ids: None, labels: Some(labels), given: None, spread: None };
        Self { given: Some(Arc::new(Given { names, index: Mutex::default() })), ..self }
    }

    pub(super) fn write(self, store: &mut NewFiles, work: &Workspace) -> Result<NameCounts> {
        self.ids.iter().try_for_each(|ids| store.add_copy(IDS_FILE, ids, work))?;
        self.labels.iter().try_for_each(|labels| store.add_copy(LABELS_FILE, labels, work))?;
        let mut given = self.given.iter().flat_map(|given| &given.names.labels);
        given.try_for_each(|labels| store.add_copy(GIVEN_FILE, labels, work))?;
        Ok(NameCounts { given: self.given.is_some(), ..self.counts })
    }

    /// The names that the links use.
    pub fn own(&self) -> Self {
        Self { given: None, ..self.clone() }
    }

    fn seen(&self) -> &Self {
        self.given.as_ref().map_or(self, |given| &given.names)
    }

    pub fn len(&self) -> u64 {
        self.counts.ids + self.counts.labels
    }

    pub fn has_labels(&self) -> bool {
        self.seen().counts.labels > 0
    }

    /// If page `k` is called `first + k` throughout, `first`.
    pub fn first_if_consecutive(&self) -> Option<u64> {
        self.counts.first_id.filter(|_| !self.has_labels())
    }

    /// The bytes that all the [keys](crate::page::Name::append_key) take together, at most.
    pub fn key_bytes(&self) -> u64 {
        9 * self.seen().counts.ids + self.seen().labels.as_ref().map_or(0, Sequence::len)
    }

    pub fn reader(&self, work: &Workspace) -> Result<NameReader> {
        NameReader::new(self.seen(), work)
    }
}
