//! Many append-only lists in one scratch file, with memory for one chunk of each.
//!
//! A chunk starts with the offset of its list's next chunk, which is reserved when the chunk is
//! written. So nothing in memory grows with the amount of data.

use std::marker::PhantomData;
use std::sync::Arc;

use bytemuck::{Pod, cast_slice};
use byteorder::{ByteOrder, LittleEndian};

use super::{ALIGNMENT, DataFile, Workspace};
use crate::budget::KIB;
use crate::counters::{Counter, Meter};
use crate::error::Result;
use crate::machine::Buffer;

/// Holds the link to the next chunk, and keeps the items aligned.
const HEADER: usize = 16;

#[derive(Clone, Copy)]
struct List {
    written: u64,
    /// The bytes in the chunk in memory, header included.
    filled: usize,
    chunk_offset: u64,
}

/// Deals items into buckets, within its workspace's budget.
pub struct BucketWriter<T> {
    file: DataFile,
    chunk_bytes: usize,
    lists: Vec<List>,
    chunks: Buffer<u8>,
    next_offset: u64,
    item: PhantomData<T>,
}

impl<T: Pod> BucketWriter<T> {
    pub fn new(count: usize, work: &Workspace) -> Result<Self> {
        // Just under a power of two, so that the lists' write positions spread over the cache.
        let chunk_bytes = (work.budget.bytes() / count.max(1)).clamp(ALIGNMENT, 252 * KIB)
            / ALIGNMENT
            * ALIGNMENT;
        let list = |list: usize| List {
            written: 0,
            filled: HEADER,
            chunk_offset: (list * chunk_bytes) as u64,
        };
        Ok(Self {
            file: work.scratch_file()?,
            chunk_bytes,
            lists: (0..count).map(list).collect(),
            chunks: Buffer::zeroed(count * chunk_bytes)?,
            next_offset: (count * chunk_bytes) as u64,
            item: PhantomData,
        })
    }

    #[inline]
    pub fn push(&mut self, bucket: usize, item: T) -> Result<()> {
        if self.lists[bucket].filled + size_of::<T>() > self.chunk_bytes {
            self.flush(bucket)?;
        }
        let list = &mut self.lists[bucket];
        self.chunks[bucket * self.chunk_bytes + list.filled..][..size_of::<T>()]
            .copy_from_slice(bytemuck::bytes_of(&item));
        list.filled += size_of::<T>();
        Ok(())
    }

    pub fn len(&self, bucket: usize) -> u64 {
        self.lists[bucket].written + ((self.lists[bucket].filled - HEADER) / size_of::<T>()) as u64
    }

    pub fn finish(mut self) -> Result<Buckets<T>> {
        for bucket in 0..self.lists.len() {
            if self.lists[bucket].filled > HEADER {
                self.flush(bucket)?;
            }
        }
        let lens = self.lists.iter().map(|list| list.written).collect();
        Ok(Buckets {
            payload: Counter::default(),
            file: Arc::new(self.file),
            chunk_bytes: self.chunk_bytes,
            lens,
            item: PhantomData,
        })
    }

    #[cold]
    fn flush(&mut self, bucket: usize) -> Result<()> {
        let (written, list) = (self.len(bucket), &mut self.lists[bucket]);
        let chunk = &mut self.chunks[bucket * self.chunk_bytes..][..list.filled];
        LittleEndian::write_u64(chunk, self.next_offset);
        self.file.write_at(chunk, list.chunk_offset)?;
        *list = List { written, filled: HEADER, chunk_offset: self.next_offset };
        self.next_offset += self.chunk_bytes as u64;
        Ok(())
    }
}

/// Lists that can be read any number of times.
pub struct Buckets<T> {
    file: Arc<DataFile>,
    payload: Counter,
    chunk_bytes: usize,
    lens: Vec<u64>,
    item: PhantomData<T>,
}

impl<T: Pod> Buckets<T> {
    pub fn len(&self, bucket: usize) -> u64 {
        self.lens[bucket]
    }

    /// The same lists, with reads from here on counted on `meter`, less their framing.
    pub fn counted_on(self, meter: &Meter) -> Self {
        Self {
            file: Arc::new(self.file.counted_on(&Meter::default())),
            payload: meter.read.clone(),
            ..self
        }
    }

    pub fn reader(&self, bucket: usize) -> Result<BucketReader<T>> {
        let (file, chunk) = (self.file.clone(), Buffer::zeroed(self.chunk_bytes)?);
        Ok(BucketReader {
            payload: self.payload.clone(),
            file,
            chunk,
            offset: (bucket * self.chunk_bytes) as u64,
            unread: self.len(bucket),
            ready: 0..0,
            item: PhantomData,
        })
    }

    /// Hands a bucket's items to `visit` in the order they were pushed.
    pub fn scan(&self, bucket: usize, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        let mut reader = self.reader(bucket)?;
        while let items @ [_, ..] = reader.peek()? {
            let count = items.len();
            visit(items)?;
            reader.consume(count);
        }
        Ok(())
    }
}

/// Reads one bucket's items in the order they were pushed.
pub struct BucketReader<T> {
    file: Arc<DataFile>,
    payload: Counter,
    chunk: Buffer<u8>,
    offset: u64,
    unread: u64,
    /// The bytes of `chunk` that have not been passed.
    ready: std::ops::Range<usize>,
    item: PhantomData<T>,
}

impl<T: Pod> BucketReader<T> {
    /// The items that are at hand, without passing them; empty only at the end.
    pub fn peek(&mut self) -> Result<&[T]> {
        if self.ready.is_empty() && self.unread > 0 {
            let count = self.unread.min(((self.chunk.len() - HEADER) / size_of::<T>()) as u64);
            self.ready = HEADER..HEADER + count as usize * size_of::<T>();
            self.file.read_at(&mut self.chunk[..self.ready.end], self.offset)?;
            self.payload.add(self.ready.len());
            (self.offset, self.unread) = (LittleEndian::read_u64(&self.chunk), self.unread - count);
        }
        Ok(cast_slice(&self.chunk[self.ready.clone()]))
    }

    /// Passes `count` of the items that [`BucketReader::peek`] showed.
    pub fn consume(&mut self, count: usize) {
        self.ready.start += count * size_of::<T>();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bucket_gives_back_its_items_in_order() {
        let bucket_of = |item: u64| (item * item % 7) as usize;
        let mut writer = BucketWriter::new(7, &Workspace::for_test(4096, 1)).unwrap();
        (0..20_000).for_each(|item| writer.push(bucket_of(item), item).unwrap());
        let buckets = writer.finish().unwrap();
        for bucket in 0..7 {
            let mut items = Vec::<u64>::new();
            let keep = |batch: &[u64]| {
                items.extend(batch);
                Ok(())
            };
            buckets.scan(bucket, keep).unwrap();
            assert!(items.into_iter().eq((0..20_000).filter(|&item| bucket_of(item) == bucket)));
        }
    }
}
