//! The layouts that a store can hold, and how to ask for one.

use serde::{Deserialize, Serialize};

use super::parts::{Kind, PartsEntry};
use super::tiled::TiledEntry;
use crate::blocks::Blocks;
use crate::error::{Error, Result};
use crate::ownership::Direction;

/// How the links are laid out and applied to the rank vector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum SchemeName {
    /// Cache-sized blocks under any memory cap: the fastest.
    #[default]
    Tiled,
    /// Each rank streams the out-links of its pages, and sends packets.
    Partition,
    /// Each rank streams the in-links of its pages beside the whole vector.
    Block,
    /// Each rank streams the out-links of its pages by destination, and sends packets.
    SplitAccumulate,
    /// Each rank holds the in-links of its pages in memory, and is sent the scores that they need.
    Rowwise,
    /// Each rank holds the out-links of its pages in memory, and sends their sums.
    Columnwise,
}

impl SchemeName {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Tiled => "tiled",
            Self::Partition => "partition",
            Self::Block => "block",
            Self::SplitAccumulate => "split-accumulate",
            Self::Rowwise => "rowwise",
            Self::Columnwise => "columnwise",
        }
    }

    /// Whether it holds each rank's links in memory.
    pub(crate) fn is_in_memory(self) -> bool {
        matches!(self.kind(), Some(Kind::Matrix(_)))
    }

    /// The records of the three disk-streaming schemes are exactly their paper's.
    pub(crate) fn has_room_for_weights(self) -> bool {
        self == Self::Tiled || self.is_in_memory()
    }

    pub(crate) fn check_weights(self, is_weighted: bool) -> Result<()> {
        if is_weighted && !self.has_room_for_weights() {
            return Err(Error::input(format!(
                "the {} layout has no room for weights; use --scheme tiled, rowwise or columnwise",
                self.name()
            )));
        }
        Ok(())
    }

    /// Which end of a link decides the part that holds it.
    pub(crate) fn direction(self) -> Direction {
        self.kind().map_or(Direction::Columnwise, Kind::direction)
    }

    pub(crate) fn default_split(self) -> Split {
        if self == Self::Tiled || self.is_in_memory() { Split::Links } else { Split::Pages }
    }

    /// The kind of link file that each of the scheme's ranks reads.
    pub(crate) fn kind(self) -> Option<Kind> {
        match self {
            Self::Tiled => None,
            Self::Partition => Some(Kind::Partition),
            Self::Block => Some(Kind::Block),
            Self::SplitAccumulate => Some(Kind::SplitAccumulate),
            Self::Rowwise => Some(Kind::Matrix(Direction::Rowwise)),
            Self::Columnwise => Some(Kind::Matrix(Direction::Columnwise)),
        }
    }
}

/// How the pages are cut into one range for each part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Split {
    /// Equal numbers of pages.
    Pages,
    /// About equal numbers of links.
    Links,
}

impl Split {
    pub(crate) fn name(self) -> &'static str {
        if self == Self::Pages { "pages" } else { "links" }
    }
}

/// A layout to build or to look for.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    pub scheme: SchemeName,
    pub parts: usize,
    /// `None` takes any that is there, and builds the default.
    pub split: Option<Split>,
}

/// The links, arranged for one scheme.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "scheme", rename_all = "kebab-case")]
pub enum Layout {
    Tiled(TiledEntry),
    Partition(PartsEntry),
    Block(PartsEntry),
    SplitAccumulate(PartsEntry),
    Rowwise(PartsEntry),
    Columnwise(PartsEntry),
}

impl Layout {
    pub(super) fn of_parts(kind: Kind, entry: PartsEntry) -> Self {
        match kind {
            Kind::Partition => Self::Partition(entry),
            Kind::Block => Self::Block(entry),
            Kind::SplitAccumulate => Self::SplitAccumulate(entry),
            Kind::Matrix(Direction::Rowwise) => Self::Rowwise(entry),
            Kind::Matrix(Direction::Columnwise) => Self::Columnwise(entry),
        }
    }

    pub fn scheme(&self) -> SchemeName {
        match self {
            Self::Tiled(_) => SchemeName::Tiled,
            Self::Partition(_) => SchemeName::Partition,
            Self::Block(_) => SchemeName::Block,
            Self::SplitAccumulate(_) => SchemeName::SplitAccumulate,
            Self::Rowwise(_) => SchemeName::Rowwise,
            Self::Columnwise(_) => SchemeName::Columnwise,
        }
    }

    pub fn parts(&self) -> Option<(Kind, &PartsEntry)> {
        match self {
            Self::Tiled(_) => None,
            Self::Partition(entry)
            | Self::Block(entry)
            | Self::SplitAccumulate(entry)
            | Self::Rowwise(entry)
            | Self::Columnwise(entry) => Some((self.scheme().kind()?, entry)),
        }
    }

    /// Each part's pages.
    pub fn ranges(&self) -> Blocks {
        match self {
            Self::Tiled(entry) => entry.ranges(),
            _ => self.parts().map_or(Blocks::of_lengths([]), |(_, entry)| entry.ranges()),
        }
    }

    /// `None` if the ranges are those of the store's placement.
    pub fn split(&self) -> Option<Split> {
        match self {
            Self::Tiled(entry) => entry.split,
            _ => self.parts().and_then(|(_, entry)| entry.split),
        }
    }

    pub fn is(&self, wanted: &Wanted) -> bool {
        let is_cut = self.parts().is_some() || wanted.parts > 1;
        self.scheme() == wanted.scheme
            && self.ranges().count() == wanted.parts
            && wanted.split.is_none_or(|split| Some(split) == self.split() || !is_cut)
    }

    pub(super) fn is_sound(&self, pages: u64, is_weighted: bool) -> bool {
        match self {
            Self::Tiled(entry) => {
                let mut parts = entry.parts.iter();
                parts.try_fold(0, |sum: u64, part| sum.checked_add(part.pages)) == Some(pages)
            }
            _ => self.parts().is_some_and(|(kind, entry)| entry.is_sound(kind, pages, is_weighted)),
        }
    }
}
