//! Where each block's records are in the links file, and the layout's entry in the manifest.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TiledEntry {
    pub blocks: u64,
    pub inner_links: u64,
    /// The number of pages in each class; empty if pages move only within their blocks.
    pub classes: Vec<u32>,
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

/// Every block has a head, a core and a tail. These come first, block by block; then all outer tiles.
pub const FIXED_RECORDS: usize = 3;
