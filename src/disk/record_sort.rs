//! External sort of records of any length: a key that compares by its bytes, and a value.
//!
//! A record is `key length (u32), value length (u32), key, value`, in memory and in runs alike.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};
use byteorder::{ByteOrder, LittleEndian};

use super::sort::merge_in_stages;
use super::{Reader, Sequence, Spool, Workspace};
use crate::budget::KIB;
use crate::error::Result;
use crate::machine::threads::Tasks;
use crate::machine::{Buffer, simd::prefetch, sort_in_parallel};
use crate::page::MAX_LABEL;
use crate::progress::Phase;

const HEADER: usize = 8;

/// Room for two labels and some numbers: the largest record that anyone makes.
const MAX_RECORD: usize = 2 * MAX_LABEL + 64;

/// A record's place in the arena, under seven bytes of its key.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    word: u64,
    offset: u64,
}

/// Collects records within its workspace's budget.
pub struct RecordSorter {
    work: Workspace,
    /// Records from the front; at the back, room for an [`Entry`] each.
    arena: Buffer<u8>,
    used: usize,
    count: usize,
    total: u64,
    longest: usize,
    spool: Spool<u8>,
    runs: Vec<Range<u64>>,
}

impl RecordSorter {
    pub fn new(work: &Workspace) -> Result<Self> {
        let arena = Buffer::zeroed(work.budget.bytes().max(2 * MAX_RECORD) / 16 * 16)?;
        let spool = Spool::new(work)?;
        Ok(Self {
            work: work.clone(),
            arena,
            used: 0,
            count: 0,
            total: 0,
            longest: 0,
            spool,
            runs: Vec::new(),
        })
    }

    /// Whether `records` more, with `bytes` of keys and values, fit without a spill.
    pub fn has_room(&self, records: usize, bytes: usize) -> bool {
        self.used + bytes + records * HEADER + (self.count + records) * size_of::<Entry>()
            <= self.arena.len()
    }

    /// Adds a record, and returns where [`RecordSorter::get`] finds it until the next spill.
    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<usize> {
        if !self.has_room(1, key.len() + value.len()) {
            self.spill()?;
        }
        let (offset, len) = (self.used, HEADER + key.len() + value.len());
        let (header, body) = self.arena[offset..offset + len].split_at_mut(HEADER);
        LittleEndian::write_u32_into(&[key.len() as u32, value.len() as u32], header);
        body[..key.len()].copy_from_slice(key);
        body[key.len()..].copy_from_slice(value);
        self.used += len;
        self.count += 1;
        self.total += 1;
        self.longest = self.longest.max(len);
        Ok(offset)
    }

    #[inline]
    pub fn get(&self, offset: usize) -> (&[u8], &[u8]) {
        split(&self.arena[offset..])
    }

    #[inline]
    pub fn prefetch(&self, offset: usize) {
        prefetch(&self.arena, offset);
        prefetch(&self.arena, offset + 64);
    }

    /// Where each record in memory is.
    pub fn offsets(&self) -> impl Iterator<Item = usize> {
        offsets(&self.arena[..self.used])
    }

    /// Writes the records in memory as one sorted run, and forgets them.
    pub fn spill(&mut self) -> Result<()> {
        let start = self.spool.len();
        let back = self.sort()?;
        let entries: &[Entry] = cast_slice(&self.arena[back..]);
        for (index, entry) in entries.iter().enumerate() {
            entries.get(index + 8).inspect(|later| self.prefetch(later.offset as usize));
            let record = &self.arena[entry.offset as usize..];
            self.spool.extend(&record[..record_len(record)])?;
        }
        self.runs.push(start..self.spool.len());
        (self.used, self.count) = (0, 0);
        Ok(())
    }

    /// Ends the input. From here on only the budget of `keep` is used.
    pub fn finish(mut self, keep: &Workspace) -> Result<SortedRecords> {
        let len = self.total;
        if self.runs.is_empty()
            && self.used + self.count * size_of::<Entry>() <= keep.budget.share(3, 4).bytes()
        {
            let next = self.sort()?;
            return Ok(SortedRecords { len, source: Source::Memory { arena: self.arena, next } });
        }
        self.spill()?;
        let Self { arena, spool, runs, longest, .. } = self;
        drop(arena);
        let fan_in = keep.budget.count(32 * KIB + 4 * longest);
        let (all, runs) =
            merge_in_stages(spool.finish()?, runs, fan_in, keep, |all, group, write| {
                let mut merge = Merge::new(all, group, keep)?;
                while let Some(record) = merge.next()? {
                    write(record)?;
                }
                Ok(())
            })?;
        Ok(SortedRecords { len, source: Source::Runs(Merge::new(&all, &runs, keep)?) })
    }

    /// Fills the back of the arena with entries in key order, and returns where they start.
    fn sort(&mut self) -> Result<usize> {
        let back = self.arena.len() - self.count * size_of::<Entry>();
        let (records, entries) = self.arena.split_at_mut(back);
        let (records, entries): (&[u8], &mut [Entry]) =
            (&records[..self.used], cast_slice_mut(entries));
        for (entry, offset) in entries.iter_mut().zip(offsets(records)) {
            entry.offset = offset as u64;
        }
        sort_from(0, entries, records, self.work.threads)?;
        Ok(back)
    }
}

/// Sorts keys that agree in their first `depth` bytes. Each round compares seven more bytes held
/// in the entries, so long shared prefixes, as URLs have, cost one cache miss a round.
fn sort_from(depth: usize, entries: &mut [Entry], records: &[u8], threads: usize) -> Result<()> {
    let rest = |entry: &Entry| &split(&records[entry.offset as usize..]).0[depth..];
    if entries.len() < 8 || depth > 500 {
        entries.sort_unstable_by(|a, b| rest(a).cmp(rest(b)));
        return Ok(());
    }
    for entry in entries.iter_mut() {
        let (rest, mut word) = (rest(entry), [0; 8]);
        word[..rest.len().min(7)].copy_from_slice(&rest[..rest.len().min(7)]);
        word[7] = rest.len().min(8) as u8;
        entry.word = u64::from_be_bytes(word);
    }
    sort_in_parallel(entries, threads, &Phase::default());
    let (len, tied) = (entries.len(), |a: &Entry, b: &Entry| a.word == b.word);
    let unsettled = |group: &&mut [Entry]| group.len() > 1 && group[0].word & 0xFF == 8;
    if threads == 1 || len < 16 * KIB {
        return entries
            .chunk_by_mut(tied)
            .filter(unsettled)
            .try_for_each(|g| sort_from(depth + 7, g, records, 1));
    }
    // A large group gets every thread; the small ones are dealt out among them.
    let large = |group: &[Entry]| group.len() > len / threads;
    for group in entries.chunk_by_mut(tied).filter(unsettled).filter(|group| large(group)) {
        sort_from(depth + 7, group, records, threads)?;
    }
    let small = std::sync::Mutex::new(
        entries.chunk_by_mut(tied).filter(unsettled).filter(|group| !large(group)),
    );
    let next = || crate::machine::lock(&small).next();
    Tasks::run(0..threads, &mut vec![(); threads], |(), _, _| {
        std::iter::from_fn(next).try_for_each(|group| sort_from(depth + 7, group, records, 1))
    })
}

fn offsets(records: &[u8]) -> impl Iterator<Item = usize> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let offset = Some(next).filter(|&offset| offset < records.len())?;
        next += record_len(&records[offset..]);
        Some(offset)
    })
}

#[inline]
fn record_len(record: &[u8]) -> usize {
    HEADER + LittleEndian::read_u32(record) as usize + LittleEndian::read_u32(&record[4..]) as usize
}

#[inline]
fn split(record: &[u8]) -> (&[u8], &[u8]) {
    record[HEADER..record_len(record)].split_at(LittleEndian::read_u32(record) as usize)
}

/// The records in key order, to be read once. Equal keys come in no particular order.
pub struct SortedRecords {
    len: u64,
    source: Source,
}

enum Source {
    Memory { arena: Buffer<u8>, next: usize },
    Runs(Merge),
}

impl SortedRecords {
    pub fn len(&self) -> u64 {
        self.len
    }

    /// The next key and value.
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        match &mut self.source {
            Source::Memory { arena, next } => {
                let entries: &[Entry] = cast_slice(&arena[*next..]);
                let Some(entry) = entries.first() else { return Ok(None) };
                entries.get(8).inspect(|later| prefetch(arena, later.offset as usize));
                *next += size_of::<Entry>();
                Ok(Some(split(&arena[entry.offset as usize..])))
            }
            Source::Runs(merge) => Ok(merge.next()?.map(split)),
        }
    }
}

/// The next record of a run.
struct Head {
    record: Vec<u8>,
    run: usize,
}

impl Head {
    fn load(&mut self, reader: &mut Reader<u8>) -> Result<bool> {
        if reader.peek()?.is_empty() {
            return Ok(false);
        }
        self.record.resize(HEADER, 0);
        reader.take_into(&mut self.record)?;
        self.record.resize(record_len(&self.record), 0);
        reader.take_into(&mut self.record[HEADER..])?;
        Ok(true)
    }
}

impl Ord for Head {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        split(&self.record).0.cmp(split(&other.record).0)
    }
}

impl PartialOrd for Head {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Head {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Head {}

struct Merge {
    readers: Vec<Reader<u8>>,
    heads: BinaryHeap<Reverse<Head>>,
    current: Vec<u8>,
}

impl Merge {
    fn new(all: &Sequence<u8>, runs: &[Range<u64>], work: &Workspace) -> Result<Self> {
        let buffer_bytes = (work.budget.bytes() / 2 / runs.len()).min(512 * KIB);
        let (mut readers, mut heads) = (Vec::new(), BinaryHeap::new());
        for (run, range) in runs.iter().enumerate() {
            let mut reader =
                all.slice(range.start, range.end - range.start).reader_of(buffer_bytes)?;
            let mut head = Head { record: Vec::new(), run };
            if head.load(&mut reader)? {
                heads.push(Reverse(head));
            }
            readers.push(reader);
        }
        Ok(Self { readers, heads, current: Vec::new() })
    }

    fn next(&mut self) -> Result<Option<&[u8]>> {
        let Some(mut top) = self.heads.peek_mut() else { return Ok(None) };
        let head = &mut top.0;
        std::mem::swap(&mut self.current, &mut head.record);
        if !head.load(&mut self.readers[head.run])? {
            head.record.clone_from(&self.current);
            PeekMut::pop(top);
        }
        Ok(Some(&self.current))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(12))]
        #[test]
        fn keys_with_long_shared_prefixes_sort_by_their_bytes(
            tails in prop::collection::vec(prop::collection::vec(0..3u8, 0..12), 0..30_000),
            shared in prop::sample::select(vec![0, 7, 30, 600]),
            budget in prop::sample::select(vec![4096, 64 << 20]),
        ) {
            let mut keys: Vec<Vec<u8>> = tails.iter().map(|tail| [&vec![b'x'; shared][..], tail].concat()).collect();
            let work = Workspace::for_test(budget, 3);
            let mut sorter = RecordSorter::new(&work).unwrap();
            for key in &keys {
                sorter.push(key, &key[shared..]).unwrap();
            }
            let mut sorted = sorter.finish(&work).unwrap();
            keys.sort();
            for key in &keys {
                prop_assert_eq!(sorted.next().unwrap(), Some((&key[..], &key[shared..])));
            }
            prop_assert_eq!(sorted.next().unwrap(), None);
        }
    }
}
