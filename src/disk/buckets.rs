//! Many append-only lists in one scratch file, with memory for one chunk of each.
//!
//! A chunk starts with the offset of its list's next chunk, which is reserved when the chunk is
//! written. So nothing in memory grows with the amount of data.

use std::marker::PhantomData;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use byteorder::{ByteOrder, LittleEndian};

use super::{ALIGNMENT, DataFile, Workspace};
use crate::budget::KIB;
use crate::counters::Meter;
use crate::error::Result;
use crate::machine::Buffer;

/// Holds the link to the next chunk, and keeps the items aligned.
const HEADER: usize = 16;

#[derive(Clone, Copy)]
struct List {
    len: u64,
    filled: usize,
    chunk_offset: u64,
}

/// Deals items into buckets, within its workspace's budget.
pub struct BucketWriter<T> {
    buckets: Buckets<T>,
    chunks: Buffer<u8>,
    next_offset: u64,
}

/// Lists that can be read any number of times.
pub struct Buckets<T> {
    file: DataFile,
    chunk_bytes: usize,
    lists: Vec<List>,
    item: PhantomData<T>,
}

impl<T: Pod> BucketWriter<T> {
    pub fn new(count: usize, work: &Workspace) -> Result<Self> {
        let chunk_bytes = (work.budget.bytes() / count.max(1)).clamp(ALIGNMENT, 256 * KIB)
            / ALIGNMENT
            * ALIGNMENT;
        let lists = (0..count).map(|list| List {
            len: 0,
            filled: 0,
            chunk_offset: (list * chunk_bytes) as u64,
        });
        let buckets = Buckets {
            file: work.scratch_file()?,
            chunk_bytes,
            lists: lists.collect(),
            item: PhantomData,
        };
        Ok(Self {
            buckets,
            chunks: Buffer::zeroed(count * chunk_bytes)?,
            next_offset: (count * chunk_bytes) as u64,
        })
    }

    #[inline]
    pub fn push(&mut self, bucket: usize, item: T) -> Result<()> {
        if self.buckets.lists[bucket].filled == self.buckets.chunk_items() {
            self.flush(bucket)?;
        }
        let list = &mut self.buckets.lists[bucket];
        let at = bucket * self.buckets.chunk_bytes + HEADER + list.filled * size_of::<T>();
        self.chunks[at..at + size_of::<T>()].copy_from_slice(bytemuck::bytes_of(&item));
        list.filled += 1;
        Ok(())
    }

    pub fn len(&self, bucket: usize) -> u64 {
        self.buckets.lists[bucket].len + self.buckets.lists[bucket].filled as u64
    }

    pub fn finish(mut self) -> Result<Buckets<T>> {
        (0..self.buckets.lists.len()).try_for_each(|bucket| self.flush(bucket))?;
        Ok(self.buckets)
    }

    #[cold]
    fn flush(&mut self, bucket: usize) -> Result<()> {
        let Buckets { file, chunk_bytes, lists, .. } = &mut self.buckets;
        let list = &mut lists[bucket];
        let chunk =
            &mut self.chunks[bucket * *chunk_bytes..][..HEADER + list.filled * size_of::<T>()];
        LittleEndian::write_u64(chunk, self.next_offset);
        file.write_at(chunk, list.chunk_offset)?;
        *list =
            List { len: list.len + list.filled as u64, filled: 0, chunk_offset: self.next_offset };
        self.next_offset += *chunk_bytes as u64;
        Ok(())
    }
}

impl<T: Pod> Buckets<T> {
    pub fn len(&self, bucket: usize) -> u64 {
        self.lists[bucket].len
    }

    /// The same lists, with reads from here on counted on `meter`.
    pub fn counted_on(self, meter: &Meter) -> Result<Self> {
        Ok(Self { file: self.file.counted_on(meter)?, ..self })
    }

    /// Hands a bucket's items to `visit` in the order they were pushed.
    pub fn scan(&self, bucket: usize, mut visit: impl FnMut(&[T]) -> Result<()>) -> Result<()> {
        let mut chunk = Buffer::<u8>::zeroed(self.chunk_bytes)?;
        let (mut offset, mut left) = ((bucket * self.chunk_bytes) as u64, self.len(bucket));
        while left > 0 {
            let count = left.min(self.chunk_items() as u64);
            let bytes = &mut chunk[..HEADER + count as usize * size_of::<T>()];
            self.file.read_at(cast_slice_mut(bytes), offset)?;
            visit(cast_slice(&bytes[HEADER..]))?;
            (offset, left) = (LittleEndian::read_u64(bytes), left - count);
        }
        Ok(())
    }

    #[inline]
    fn chunk_items(&self) -> usize {
        (self.chunk_bytes - HEADER) / size_of::<T>()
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
