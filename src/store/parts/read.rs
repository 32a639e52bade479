//! Streaming a part's records. The reader drives the loop and hands each to a closure, so that
//! decoding inlines into a scheme's kernel.

use std::ops::Range;
use std::path::Path;

use super::{Kind, PartEntry};
use crate::counters::Meter;
use crate::disk::{CheckedReader, DataFile, FileMode};
use crate::error::{Error, Result};
use crate::machine::Buffer;
use crate::store::check_size;

/// A record, or one piece of a record that spans chunks of the file.
#[derive(Clone, Copy)]
pub struct Record<'a> {
    /// The source; in a split-accumulate file, the target. It is in range and ascends.
    pub page: u32,
    /// The second number: a source's out-degree, or a target's count. Never 0.
    pub degree: u32,
    /// The pages at the links' other ends, which nothing has checked yet.
    pub list: &'a [u32],
    pub is_last_piece: bool,
}

pub struct PartReader {
    kind: Kind,
    part: PartEntry,
    all_pages: usize,
    records: DataFile,
    out_degrees: Option<DataFile>,
    chunk_bytes: usize,
}

impl PartReader {
    /// The files are opened for each read, so any number of readers need few descriptors.
    pub fn new(
        kind: Kind,
        part: PartEntry,
        all_pages: usize,
        folder: &Path,
        mode: &FileMode,
        chunk_bytes: usize,
    ) -> Self {
        let open = |file: &super::PartFile| DataFile::by_path(&folder.join(&file.file), mode);
        let (records, out_degrees) = (open(&part.records), part.out_degrees.as_ref().map(open));
        Self { kind, part, all_pages, records, out_degrees, chunk_bytes: chunk_bytes / 4 * 4 }
    }

    /// Finds a missing or cut-off file before the first pass.
    pub fn check_sizes(&self) -> Result<()> {
        let files = std::iter::once(&self.records).chain(&self.out_degrees);
        let entries = std::iter::once(&self.part.records).chain(&self.part.out_degrees);
        files.zip(entries).try_for_each(|(file, entry)| {
            check_size(file.path(), file.len()?, entry.checksums.bytes)
        })
    }

    pub fn own_pages(&self) -> Range<usize> {
        self.part.first_page as usize..(self.part.first_page + self.part.pages) as usize
    }

    /// The pages that a record's list may name.
    pub fn listed_pages(&self) -> Range<usize> {
        if self.kind == Kind::Partition { 0..self.all_pages } else { self.own_pages() }
    }

    /// Oᵢ, which is empty unless the part has it. The read is counted on `meter`.
    pub fn load_out_degrees(&self, meter: &Meter) -> Result<Buffer<u32>> {
        let Some((file, entry)) = self.out_degrees.as_ref().zip(self.part.out_degrees.as_ref())
        else {
            return Buffer::zeroed(0);
        };
        let (file, mut degrees) = (file.counted_on(meter), Buffer::zeroed(self.own_pages().len())?);
        if entry.checksums.bytes != 4 * self.part.pages {
            return Err(Error::damaged(file.path(), "it does not match the manifest"));
        }
        let mut reader = CheckedReader::new(&file, &entry.checksums, self.chunk_bytes)?;
        for piece in degrees.chunks_mut(self.chunk_bytes / 4) {
            piece.copy_from_slice(reader.chunk()?);
        }
        Ok(degrees)
    }

    /// Streams the file once. `on_chunk` is told of each read's bytes. `visit` returns false if a
    /// list names a page outside [`PartReader::listed_pages`].
    #[inline(always)]
    pub fn for_each_record(
        &self,
        on_chunk: impl FnMut(usize) -> Result<()>,
        visit: impl FnMut(Record) -> Result<bool>,
    ) -> Result<()> {
        let header_words = if self.kind == Kind::Block { 3 } else { 2 };
        let heading_pages =
            if self.kind == Kind::Partition { self.own_pages() } else { 0..self.all_pages };
        self.stream(header_words, heading_pages, on_chunk, visit)
    }

    #[inline(always)]
    fn stream(
        &self,
        header_words: usize,
        mut pages_left: Range<usize>,
        mut on_chunk: impl FnMut(usize) -> Result<()>,
        mut visit: impl FnMut(Record) -> Result<bool>,
    ) -> Result<()> {
        let mut reader =
            CheckedReader::new(&self.records, &self.part.records.checksums, self.chunk_bytes)?;
        let damaged = |offset: u64, cause: &str| {
            Error::damaged(self.records.path(), format!("the record at offset {offset} {cause}"))
        };
        // The header so far, how much of its list is to come, and where its record starts.
        let (mut header, mut header_len, mut unread, mut offset) = ([0; 3], 0, 0, 0);
        while reader.has_more() {
            let mut words: &[u32] = reader.chunk()?;
            on_chunk(size_of_val(words))?;
            while let Some(&word) = words.first() {
                if unread == 0 {
                    if header_len == 0 && words.len() > 3 {
                        (header, words) =
                            ([word, words[1], words[header_words - 1]], &words[header_words..]);
                    } else {
                        header[header_len..].fill(word);
                        (header_len, words) = ((header_len + 1) % header_words, &words[1..]);
                        if header_len > 0 {
                            continue;
                        }
                    }
                    let [page, degree, count] = header;
                    if !pages_left.contains(&(page as usize)) || count == 0 || count > degree {
                        return Err(damaged(offset, "is out of order, or has an impossible count"));
                    }
                    (pages_left.start, unread) = (page as usize + 1, count as usize);
                }
                let list;
                (list, words) = words.split_at(unread.min(words.len()));
                unread -= list.len();
                if !visit(Record {
                    page: header[0],
                    degree: header[1],
                    list,
                    is_last_piece: unread == 0,
                })? {
                    return Err(damaged(offset, "names a page that is out of range"));
                }
                offset +=
                    if unread == 0 { 4 * (header_words as u64 + u64::from(header[2])) } else { 0 };
            }
        }
        if offset != reader.offset() { Err(damaged(offset, "is cut off")) } else { Ok(()) }
    }
}
