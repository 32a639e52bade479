//! One headerless file of records for each range of pages: the layouts of Manaskasemsak and
//! Rungsawang, "An Efficient Partition-Based Parallel PageRank Algorithm", and the rows or columns
//! that the in-memory schemes load. `formats/parts.md` specifies them.

mod files;
mod ranges;
mod read;
mod write;
mod write_matrix;

use serde::{Deserialize, Serialize};

pub use ranges::{choose_ranges, equal_pages};
pub use read::{PartReader, Record};
pub use write::{for_each_source_record, write};

use super::{Layout, SortedLinks, Split, Store};
use crate::blocks::Blocks;
use crate::disk::{Checksums, Sorter, Workspace};
use crate::error::Result;
use crate::ownership::Direction;
use crate::page::Link;

/// In the order of how quickly they decode to sorted links.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// L̃ᵢ: `source, out-degree, targets…` for the part's own sources.
    Partition,
    /// L̂ᵢ: `source, out-degree, count, targets…` for the part's own targets.
    Block,
    /// L̄ᵢ: `target, count, sources…` for the part's own sources, with Oᵢ, their out-degrees.
    SplitAccumulate,
    /// `target, count, sources…` for the part's rows or columns, with what a rank needs to plan
    /// its messages.
    Matrix(Direction),
}

impl Kind {
    const ALL: [Self; 5] = [
        Self::Partition,
        Self::Block,
        Self::SplitAccumulate,
        Self::Matrix(Direction::Rowwise),
        Self::Matrix(Direction::Columnwise),
    ];

    pub fn direction(self) -> Direction {
        match self {
            Self::Block => Direction::Rowwise,
            Self::Partition | Self::SplitAccumulate => Direction::Columnwise,
            Self::Matrix(direction) => direction,
        }
    }

    /// Whether a record lists a target's sources, and not a source's targets.
    fn is_by_target(self) -> bool {
        matches!(self, Self::SplitAccumulate | Self::Matrix(_))
    }

    /// Whether a record is headed by one of the part's own pages; if not, it lists them.
    fn heads_own_pages(self) -> bool {
        self.is_by_target() == (self.direction() == Direction::Rowwise)
    }

    fn file_prefix(self) -> &'static str {
        match self {
            Self::Partition => "partition-",
            Self::Block => "block-",
            Self::SplitAccumulate => "split-accumulate-",
            Self::Matrix(Direction::Rowwise) => "rowwise-",
            Self::Matrix(Direction::Columnwise) => "columnwise-",
        }
    }
}

/// Whether one of these layouts could have a file of this name.
pub fn is_file_name(name: &str) -> bool {
    let numbered =
        Kind::ALL.iter().find_map(|kind| name.strip_prefix(kind.file_prefix())?.split_once('.'));
    numbered.is_some_and(|(part, extension)| {
        part.parse::<u16>().is_ok()
            && ["bin", "factors", "degrees", "unlinked", "halo"].contains(&extension)
    })
}

/// The name of each kind's file for part 0.
pub fn first_file_names() -> [String; 5] {
    Kind::ALL.map(|kind| format!("{}0.bin", kind.file_prefix()))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PartsEntry {
    /// `None` if the ranges are those of the store's placement.
    pub split: Option<Split>,
    pub parts: Vec<PartEntry>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PartEntry {
    pub first_page: u64,
    pub pages: u64,
    pub links: u64,
    pub records: PartFile,
    /// If the graph has weights: the factor of each link in the records.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub factors: Option<PartFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub out_degrees: Option<PartFile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub border: Option<Border>,
}

/// What a part of the matrix has to do with the others.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Border {
    /// Its pages that no link leads to.
    pub unlinked: PartFile,
    /// The other parts' pages that its records name.
    pub halo: PartFile,
    /// How often its pages stand in the others' halos.
    pub shared: u64,
}

impl PartEntry {
    pub fn files(&self) -> impl Iterator<Item = &PartFile> {
        let border = self.border.iter().flat_map(|border| [&border.unlinked, &border.halo]);
        std::iter::once(&self.records).chain(&self.factors).chain(&self.out_degrees).chain(border)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PartFile {
    pub file: String,
    #[serde(flatten)]
    pub checksums: Checksums,
}

impl PartsEntry {
    /// Each part's pages.
    pub fn ranges(&self) -> Blocks {
        Blocks::of_lengths(self.parts.iter().map(|part| part.pages as usize))
    }

    pub fn files(&self) -> impl Iterator<Item = &PartFile> {
        self.parts.iter().flat_map(PartEntry::files)
    }

    /// Whether the parts cover `pages` pages in order, and have the files that their kind needs.
    pub(super) fn is_sound(&self, kind: Kind, pages: u64, is_weighted: bool) -> bool {
        let next = |end: u64, part: &PartEntry| {
            end.checked_add(part.pages).filter(|_| part.first_page == end)
        };
        self.parts.iter().try_fold(0, next) == Some(pages)
            && self.parts.iter().all(|part| {
                part.out_degrees.is_some() == kind.is_by_target()
                    && part.factors.is_some() == is_weighted
                    && part.border.is_some() == matches!(kind, Kind::Matrix(_))
            })
            && self.files().all(|file| is_file_name(&file.file))
    }
}

/// The links in this process's parts of a `layout` of `store`.
pub(super) fn decode(store: &Store, layout: &Layout, work: &Workspace) -> Result<SortedLinks> {
    let (kind, entry) = layout.parts().expect("the layout has such parts");
    let own = store.spread_in(layout).own_parts(entry.parts.len());
    let (pages, mut links) = (store.pages(), Sorter::new(&work.share(7, 8))?);
    let phase = work.progress.phase(
        "Reading parts",
        entry.parts[own.clone()].iter().map(|part| part.records.checksums.bytes).sum::<u64>(),
    );
    for part in own {
        let reader = PartReader::new(
            kind,
            entry.parts[part].clone(),
            pages,
            &store.share_of(part).folder,
            &work.files,
            work.budget.stream_bytes(),
        );
        let advance = |bytes| {
            phase.advance(bytes);
            Ok(())
        };
        let listed = reader.listed_pages();
        reader.for_each_record(advance, |Record { page, list, .. }| {
            let link = |other: u32| {
                if kind.is_by_target() { Link::new(other, page) } else { Link::new(page, other) }
            };
            list.iter().try_for_each(|&other| links.push(link(other)))?;
            Ok(list.iter().all(|&other| listed.contains(&(other as usize))))
        })?;
    }
    drop(phase);
    SortedLinks::from_sorter(pages, links, work)
}
