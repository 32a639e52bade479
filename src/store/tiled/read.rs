//! Reading the tiled layout. A record is checked against its checksum, and for everything that is
//! later used as an index, whenever it comes from the file.

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytemuck::cast_slice;

use super::index::{BlockEntry, FIXED_RECORDS, Part, RecordEntry};
use super::{Files, Head, Tile, WINDOW};
use crate::blocks::Blocks;
use crate::budget::MIB;
use crate::disk::{ALIGNMENT, DataFile, Sequence, Workspace};
use crate::error::{Error, Result};
use crate::machine::Buffer;
use crate::store::{Layout, PageOrder, Store, WEIGHT_ROUNDINGS};

/// Above any record that the writer makes.
const MAX_RECORD_BYTES: u32 = 8 * MIB as u32;

/// One part of a store's tiled layout, with its index in memory.
pub struct Tiled {
    /// Every part's pages.
    pub ranges: Blocks,
    pub part: usize,
    /// Each block's positions.
    pub blocks: Blocks,
    /// As long as each block has pages with out-links.
    pub linking: Blocks,
    /// Each block's export numbers.
    pub exports: Blocks,
    /// The ghosts in each of the blocks that follow the part's own, and each one's number.
    pub ghosts: Blocks,
    pub ghost_numbers: Sequence<u32>,
    pub order: PageOrder,
    /// The share of all parts' links that are inner.
    pub inner_share: f64,
    /// The most roundings that a link's value goes through on its way into a page's sum.
    pub depth: u32,
    pub records: Records,
}

/// The records of the links file.
pub struct Records {
    blocks: Blocks,
    linking: Blocks,
    exports: Blocks,
    outer_tiles: Blocks,
    entries: Vec<RecordEntry>,
    file: DataFile,
    /// The start of the file, and which of the records in it have been checked.
    resident: Box<dyn Deref<Target = [u8]> + Send + Sync>,
    checked: Vec<AtomicBool>,
}

/// Room for one record that is not resident.
pub struct RecordBuffer(Buffer<u8>);

impl Tiled {
    pub fn open(store: &Store, part: usize, work: &Workspace) -> Result<Self> {
        let (share, manifest) = (store.share_of(part), store.manifest());
        let Some(Layout::Tiled(all)) =
            manifest.layouts.iter().find(|layout| layout.parts().is_none())
        else {
            unreachable!("the store has the layout");
        };
        let (entry, files) = (&all.parts[part], Files::of(part, all.parts.len()));
        let mismatch = |file: &str| share.damaged(file, "it does not match the manifest");
        let index = share.sequence::<BlockEntry>(&files.index, work)?.load()?;
        let (block_entries, records) = index
            .split_at_checked(entry.blocks.saturating_add(entry.ghost_blocks) as usize)
            .ok_or_else(|| mismatch(&files.index))?;
        let (own, of_ghosts) = block_entries.split_at(entry.blocks as usize);
        let lengths = |entries: &[BlockEntry], field: fn(&BlockEntry) -> u32| {
            Blocks::of_lengths(entries.iter().map(|b| field(b) as usize))
        };
        let [blocks, ghosts] = [own, of_ghosts].map(|entries| lengths(entries, |b| b.pages.into()));
        let (linking, exports) = (lengths(own, |b| b.linking.into()), lengths(own, |b| b.exports));
        let outer_tiles = lengths(block_entries, |b| b.outer_tiles);
        let ghost_numbers = match &files.ghosts {
            Some(name) => share.sequence(name, work)?,
            None => Sequence::of([], work)?,
        };
        let (file, entries): (_, &[RecordEntry]) =
            (share.file(&files.links, work)?, cast_slice(records));
        let file_len = file.len()?;
        let in_file = |e: &RecordEntry| {
            e.bytes <= MAX_RECORD_BYTES && e.offset.saturating_add(e.bytes.into()) <= file_len
        };
        let is_sound = blocks.total() as u64 == entry.pages
            && ghosts.total() as u64 == ghost_numbers.len()
            && block_entries.iter().all(|block| block.pages >= block.linking.max(1))
            && entries.len() == FIXED_RECORDS * blocks.count() + outer_tiles.total()
            && entries.iter().all(in_file);
        if !is_sound {
            return Err(mismatch(&files.index));
        }
        let order = if entry.clustered {
            PageOrder::Listed { position_of: share.sequence(&files.order, work)? }
        } else if entry.classes.is_empty() {
            PageOrder::WithinBlocks {
                slots: share.sequence(&files.order, work)?,
                blocks: blocks.clone(),
            }
        } else {
            let positions = Blocks::of_lengths(entry.classes.iter().map(|&pages| pages as usize));
            PageOrder::Classes { class_of: share.sequence(&files.order, work)?, positions }
        };
        if !order.covers(blocks.total(), work)? || entry.clustered && all.parts.len() > 1 {
            return Err(mismatch(&files.order));
        }
        let records = Records {
            blocks: blocks.clone(),
            linking: linking.clone(),
            exports: exports.clone(),
            outer_tiles,
            entries: entries.to_vec(),
            file,
            resident: Box::new(Vec::new()),
            checked: entries.iter().map(|_| AtomicBool::new(false)).collect(),
        };
        let depth = block_entries
            .iter()
            .map(|block| block.depth.saturating_add(block.outer_tiles))
            .max()
            .unwrap_or(0)
            .saturating_add(if manifest.rules.weighted { WEIGHT_ROUNDINGS } else { 0 });
        Ok(Self {
            ranges: all.ranges(),
            part,
            ghosts,
            ghost_numbers,
            blocks,
            linking,
            exports,
            order,
            inner_share: all.inner_links() as f64 / manifest.links.max(1) as f64,
            depth,
            records,
        })
    }

    /// For each part, its pages among this one's ghosts.
    pub fn ghosts_by_part(&self) -> Result<Vec<Range<usize>>> {
        // The ghosts ascend from this part's pages on, and round the end.
        let (all, first) = (self.ranges.total(), self.ranges.start(self.part));
        let turned = |page: usize| (page + all - first) % all;
        let place = |end| self.ghost_numbers.partition_point(|page| turned(page as usize) < end);
        let of_part = |pages: Range<usize>| {
            let start = turned(pages.start);
            Ok(place(start)? as usize..place(start + pages.len())? as usize)
        };
        self.ranges.ranges().map(of_part).collect()
    }

    /// The numbers of the ghosts' blocks.
    pub fn ghost_blocks(&self) -> Range<usize> {
        self.blocks.count()..self.blocks.count() + self.ghosts.count()
    }
}

impl Records {
    pub fn file_bytes(&self) -> usize {
        self.entries.last().map_or(0, |last| last.offset as usize + last.bytes as usize)
    }

    pub fn head_bytes(&self, block: usize) -> usize {
        self.entries[FIXED_RECORDS * block].bytes as usize
    }

    pub fn index_bytes(&self) -> usize {
        self.entries.len() * (size_of::<RecordEntry>() + 1)
            + self.outer_tiles.count() * 4 * size_of::<usize>()
    }

    /// The memory that a [`Records::head_buffer`] and a [`Records::tile_buffer`] take together.
    pub fn buffer_bytes(&self) -> usize {
        self.largest(true) + self.largest(false)
    }

    pub fn head_buffer(&self) -> Result<RecordBuffer> {
        Buffer::zeroed(self.largest(true)).map(RecordBuffer)
    }

    pub fn tile_buffer(&self) -> Result<RecordBuffer> {
        Buffer::zeroed(self.largest(false)).map(RecordBuffer)
    }

    fn largest(&self, of_heads: bool) -> usize {
        let is_head = |record: usize| {
            record < FIXED_RECORDS * self.blocks.count() && record.is_multiple_of(FIXED_RECORDS)
        };
        let sizes =
            self.entries.iter().enumerate().filter(|(record, _)| is_head(*record) == of_heads);
        sizes.map(|(_, entry)| entry.bytes as usize).max().unwrap_or(0) + 2 * ALIGNMENT
    }

    /// Keeps as much of the file in memory as the budget holds, and counts what is read from here
    /// on as the workspace says.
    pub fn keep_resident(&mut self, work: &Workspace) -> Result<()> {
        let len = self.file_bytes().min(work.budget.bytes());
        if len > 0 && self.file.is_direct() {
            let mut bytes = Buffer::zeroed(len)?;
            self.file.read_at(&mut bytes, 0)?;
            self.resident = Box::new(bytes);
        } else if len > 0 {
            let map = self.file.map(len)?;
            // Only a hint, which starts the system reading ahead of the first pass.
            let _ = map.advise(memmap2::Advice::WillNeed);
            self.resident = Box::new(map);
        }
        self.file = self.file.counted_on(&work.files.meter);
        Ok(())
    }

    pub fn outer_tiles(&self, block: usize) -> impl Iterator<Item = Part> + use<> {
        (0..self.outer_tiles.range(block).len()).map(Part::Outer)
    }

    pub fn head<'a>(&'a self, block: usize, buffer: &'a mut RecordBuffer) -> Result<Head<'a>> {
        let (linking, exports) = (self.linking.range(block).len(), self.exports.range(block).len());
        self.load(FIXED_RECORDS * block, buffer, Head::parse, |head| {
            head.is_sound(linking, exports)
        })
    }

    pub fn tile<'a>(
        &'a self,
        block: usize,
        part: Part,
        buffer: &'a mut RecordBuffer,
    ) -> Result<Tile<'a>> {
        let record = match part {
            Part::Core => FIXED_RECORDS * block + 1,
            Part::Tail => FIXED_RECORDS * block + 2,
            Part::Outer(tile) => {
                FIXED_RECORDS * self.blocks.count() + self.outer_tiles.start(block) + tile
            }
        };
        let (pages, linking) =
            (|| self.blocks.range(block).len(), || self.linking.range(block).len());
        self.load(record, buffer, Tile::parse, |tile| {
            tile.row_counts().is_some_and(|[rows, sums]| match part {
                Part::Core => tile.is_empty() || rows == linking() && linking() + sums < WINDOW,
                Part::Tail => sums == 0 && linking() + rows <= pages(),
                Part::Outer(_) => {
                    sums == 0
                        && rows == tile.slots.len()
                        && tile.has_sound_halo(self.exports.total())
                }
            })
        })
    }

    pub(super) fn malformed(&self, block: usize) -> Error {
        Error::damaged(self.file.path(), format!("block {block} names a page that does not exist"))
    }

    fn load<'a, T>(
        &'a self,
        record: usize,
        buffer: &'a mut RecordBuffer,
        parse: fn(&'a [u8]) -> Option<T>,
        is_sound: impl Fn(&T) -> bool,
    ) -> Result<T> {
        let RecordEntry { offset, bytes: len, crc32 } = self.entries[record];
        let damaged = |cause| {
            Error::damaged(self.file.path(), format!("the record at offset {offset} {cause}"))
        };
        let resident = self.resident.get(offset as usize..offset as usize + len as usize);
        let bytes = match resident {
            Some(bytes) => {
                self.file.meter().read.add(bytes.len());
                bytes
            }
            None => self.file.read_span(&mut buffer.0, offset, len as usize)?,
        };
        let is_checked = self.checked[record].load(Relaxed);
        if !is_checked && crc32fast::hash(bytes) != crc32 {
            return Err(damaged("has the wrong checksum"));
        }
        let parsed = parse(bytes)
            .filter(|parsed| is_checked || is_sound(parsed))
            .ok_or_else(|| damaged("is malformed"))?;
        self.checked[record].store(resident.is_some(), Relaxed);
        Ok(parsed)
    }
}
