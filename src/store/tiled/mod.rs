//! The tiled layout: pages cut into blocks that fit in cache, and each block's in-links cut into
//! tiles that address their sources with 16 bits. `formats/tiled.md` specifies it.
//!
//! A link is *inner* if both ends are in one block, and otherwise *outer*. A page that is the source
//! of an outer link is an *export*, and exports are numbered block by block. A tile of outer links
//! lists the exports that it reads: its *halo*. A page's place within its block is its *slot*.
//!
//! The layout may have several parts, each with the out-links of a range of pages. Another part's page
//! that those lead to is a *ghost*. Ghosts are in blocks of their own, which have only outer tiles.

mod build;
mod cluster;
mod cuts;
mod decode;
mod degree_order;
mod head;
mod index;
mod read;
mod tile;
mod write;

#[cfg(test)]
pub use build::{InnerBuilder, OuterBuilder, TileLinks};
pub(super) use decode::decode;
pub use head::Head;
pub use index::{Part, TiledEntry};
pub use read::{RecordBuffer, Tiled};
pub use tile::{LANES, Slice, SliceShape, Tile, WIDE_ROUND, WINDOW};
pub use write::write;

const EXTENSIONS: [&str; 4] = ["index", "links", "order", "ghosts"];

/// The names of one part's files. A single part has no ghosts.
pub struct Files {
    pub index: String,
    pub links: String,
    pub order: String,
    pub ghosts: Option<String>,
}

impl Files {
    pub fn of(part: usize, parts: usize) -> Self {
        let stem = if parts == 1 { "tiled".into() } else { format!("tiled-{part}") };
        let [index, links, order, ghosts] =
            EXTENSIONS.map(|extension| format!("{stem}.{extension}"));
        Self { index, links, order, ghosts: (parts > 1).then_some(ghosts) }
    }

    pub fn all(&self) -> impl Iterator<Item = &String> {
        [&self.index, &self.links, &self.order].into_iter().chain(&self.ghosts)
    }
}

/// Whether this layout could have a file of this name.
pub fn is_file_name(name: &str) -> bool {
    name.strip_prefix("tiled").and_then(|rest| rest.split_once('.')).is_some_and(
        |(part, extension)| {
            (part.is_empty()
                || part.strip_prefix('-').is_some_and(|part| part.parse::<u16>().is_ok()))
                && EXTENSIONS.contains(&extension)
        },
    )
}

/// The name of part 0's index, if it is the only part and if not.
pub fn first_file_names() -> [String; 2] {
    [1, 2].map(|parts| Files::of(0, parts).index)
}

/// The limits that a layout is cut to. They do not depend on the memory at hand, so a store is the
/// same however it was built; tests shrink them to get many blocks from a small graph.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// Pages in a block, and exports in a halo.
    pub block_pages: usize,
    pub inner_links: usize,
    pub tile_links: usize,
}

impl Default for Shape {
    fn default() -> Self {
        // A block leaves some of its window to shared sums.
        Self { block_pages: WINDOW - 4096, inner_links: 1 << 20, tile_links: 1 << 19 }
    }
}

impl Shape {
    /// A link with a factor takes five times the room.
    fn for_weights(self) -> Self {
        Self {
            inner_links: self.inner_links.div_ceil(2),
            tile_links: self.tile_links.div_ceil(4),
            ..self
        }
    }
}

/// Appends `items` to a record, then zeroes up to a multiple of 16 bytes.
fn append_section<T: bytemuck::Pod>(record: &mut Vec<u8>, items: &[T]) {
    record.extend_from_slice(bytemuck::cast_slice(items));
    record.resize(record.len().next_multiple_of(16), 0);
}

/// Takes from the front of a record what [`append_section`] wrote.
fn take_section<'a, T: bytemuck::Pod>(record: &mut &'a [u8], count: u32) -> Option<&'a [T]> {
    let bytes = count as usize * size_of::<T>();
    bytemuck::try_cast_slice(&record.split_off(..bytes.next_multiple_of(16))?[..bytes]).ok()
}
