//! Where each block's records are in the links file, and the layout's entry in the manifest.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::blocks::Blocks;
use crate::store::Split;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TiledEntry {
    /// `None` if the ranges are those of the store's placement.
    pub split: Option<Split>,
    pub parts: Vec<TiledPart>,
}

impl TiledEntry {
    /// Each part's pages.
    pub fn ranges(&self) -> Blocks {
        Blocks::of_lengths(self.parts.iter().map(|part| part.pages as usize))
    }

    pub fn inner_links(&self) -> u64 {
        self.parts.iter().map(|part| part.inner_links).sum()
    }

    /// All parts are ordered in the same way.
    pub fn has_classes(&self) -> bool {
        !self.parts[0].classes.is_empty()
    }

    /// What the pages are ordered by.
    pub fn order_name(&self) -> &'static str {
        match self.parts[0].clustered {
            true => "cluster",
            false if self.has_classes() => "degree",
            false => "page",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TiledPart {
    pub pages: u64,
    pub links: u64,
    pub blocks: u64,
    pub ghost_blocks: u64,
    pub inner_links: u64,
    /// The number of pages in each class, if they are ordered by degree.
    pub classes: Vec<u32>,
    /// Whether they are ordered by their links. With neither, they move only within their blocks.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub clustered: bool,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct BlockEntry {
    pub pages: u16,
    /// The pages that have out-links, which take the first slots.
    pub linking: u16,
    pub exports: u32,
    pub outer_tiles: u32,
    /// The most additions that a link's value goes through within one of the block's tiles.
    pub depth: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RecordEntry {
    pub offset: u64,
    pub bytes: u32,
    pub crc32: u32,
}

/// One of a block's tiles.
#[derive(Clone, Copy)]
pub enum Part {
    /// Inner links to pages that have out-links, and shared sums. Unless the block has no inner links,
    /// it has a row for every such page.
    Core,
    /// Inner links to dangling pages.
    Tail,
    Outer(usize),
}

/// Every block but the ghosts' has a head, a core and a tail. These come first, block by block; then all outer tiles.
pub const FIXED_RECORDS: usize = 3;
