//! The name of each page, in page order: first the ids, ascending, then the labels.

use serde::{Deserialize, Serialize};

use super::{Store, StoreWriter};
use crate::disk::{Reader, Sequence, Spool, Workspace};
use crate::error::{Error, Result};
use crate::page::{MAX_PAGES, Name};

const IDS_FILE: &str = "names.ids";
const LABELS_FILE: &str = "names.labels";
pub const FILES: [&str; 2] = [IDS_FILE, LABELS_FILE];

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct NameCounts {
    pub ids: u64,
    /// Set when the ids are consecutive, and so need no file.
    pub first_id: Option<u64>,
    pub labels: u64,
}

/// All pages' names. Cheap to clone.
#[derive(Clone)]
pub struct Names {
    counts: NameCounts,
    ids: Option<Sequence<u64>>,
    /// Each label as its length (u16) and its bytes.
    labels: Option<Sequence<u8>>,
}

impl Names {
    pub fn consecutive(first_id: u64, ids: u64) -> Self {
        Self {
            counts: NameCounts { ids, first_id: Some(first_id), labels: 0 },
            ids: None,
            labels: None,
        }
    }

    pub(super) fn open(store: &Store, work: &Workspace) -> Result<Self> {
        let counts = store.manifest.names;
        let ids = counts.first_id.is_none().then(|| store.sequence(IDS_FILE, work)).transpose()?;
        let labels = (counts.labels > 0).then(|| store.sequence(LABELS_FILE, work)).transpose()?;
        Ok(Self { counts, ids, labels })
    }

    pub(super) fn write(self, store: &mut StoreWriter, work: &Workspace) -> Result<NameCounts> {
        self.ids.iter().try_for_each(|ids| store.add_copy(IDS_FILE, ids, work))?;
        self.labels.iter().try_for_each(|labels| store.add_copy(LABELS_FILE, labels, work))?;
        Ok(self.counts)
    }

    pub fn len(&self) -> u64 {
        self.counts.ids + self.counts.labels
    }

    pub fn has_labels(&self) -> bool {
        self.counts.labels > 0
    }

    /// If page `k` is called `first + k` throughout, `first`.
    pub fn first_if_consecutive(&self) -> Option<u64> {
        self.counts.first_id.filter(|_| !self.has_labels())
    }

    /// The bytes that all the [keys](Name::append_key) take together, at most.
    pub fn key_bytes(&self) -> u64 {
        9 * self.counts.ids + self.labels.as_ref().map_or(0, Sequence::len)
    }

    pub fn reader(&self, work: &Workspace) -> Result<NameReader> {
        Ok(NameReader {
            counts: self.counts,
            ids: self.ids.as_ref().map(|ids| ids.reader(work)).transpose()?,
            labels: self.labels.as_ref().map(|labels| labels.reader(work)).transpose()?,
            next_page: 0,
            id: 0,
            label: Vec::new(),
            in_place: 0,
        })
    }
}

/// Reads names in page order.
pub struct NameReader {
    counts: NameCounts,
    ids: Option<Reader<u64>>,
    labels: Option<Reader<u8>>,
    next_page: u64,
    id: u64,
    /// The last label, unless it lies whole at the front of the reader, which then has yet to pass
    /// so many bytes.
    label: Vec<u8>,
    in_place: usize,
}

impl NameReader {
    /// The name of `page`, which must not come before the page last asked for.
    #[inline]
    pub fn name_of(&mut self, page: u64) -> Result<Name<'_>> {
        debug_assert!(page + 1 >= self.next_page);
        if let Some(first_id) = self.counts.first_id {
            if page < self.counts.ids {
                return Ok(Name::Id(first_id.wrapping_add(page)));
            }
            self.next_page = self.next_page.max(self.counts.ids);
        }
        while self.next_page <= page {
            match (&mut self.ids, &mut self.labels) {
                (Some(ids), _) if self.next_page < self.counts.ids => self.id = ids.take()?,
                (_, Some(labels)) => {
                    labels.consume(std::mem::take(&mut self.in_place));
                    match labels
                        .peek()?
                        .split_first_chunk()
                        .map(|(len, rest)| (usize::from(u16::from_le_bytes(*len)), rest))
                    {
                        Some((len, rest)) if len <= rest.len() => self.in_place = 2 + len,
                        _ => {
                            let len = u16::from_le_bytes([labels.take()?, labels.take()?]);
                            self.label.resize(len.into(), 0);
                            labels.take_into(&mut self.label)?;
                        }
                    }
                }
                _ => unreachable!("page {page} is past the last"),
            }
            self.next_page += 1;
        }
        Ok(match &mut self.labels {
            _ if page < self.counts.ids => Name::Id(self.id),
            Some(labels) if self.in_place > 0 => Name::Label(&labels.peek()?[2..self.in_place]),
            _ => Name::Label(&self.label),
        })
    }
}

/// Takes names in page order.
pub struct NamesWriter {
    counts: NameCounts,
    ids: Spool<u64>,
    labels: Spool<u8>,
}

impl NamesWriter {
    pub fn new(work: &Workspace) -> Result<Self> {
        let counts = NameCounts { first_id: Some(0), ..NameCounts::default() };
        Ok(Self { counts, ids: Spool::new(work)?, labels: Spool::new(work)? })
    }

    /// Adds the next page, and returns its number.
    pub fn push(&mut self, name: Name) -> Result<u32> {
        let NameCounts { ids, first_id, labels } = &mut self.counts;
        let page = *ids + *labels;
        if page == MAX_PAGES {
            return Err(Error::input(format!(
                "the graph has more than {MAX_PAGES} pages, the most that can be ranked"
            )));
        }
        match name {
            Name::Id(id) => {
                *first_id =
                    if page == 0 { Some(id) } else { first_id.filter(|first| id - first == page) };
                *ids += 1;
                self.ids.push(id)?;
            }
            Name::Label(label) => {
                *labels += 1;
                self.labels.extend(&(label.len() as u16).to_le_bytes())?;
                self.labels.extend(label)?;
            }
        }
        Ok(page as u32)
    }

    pub fn finish(self) -> Result<Names> {
        let ids = self.counts.first_id.is_none().then(|| self.ids.finish()).transpose()?;
        let labels = (self.counts.labels > 0).then(|| self.labels.finish()).transpose()?;
        Ok(Names { counts: self.counts, ids, labels })
    }
}
