//! Names on their way between processes: each a [key](Name::append_key) after its length (u32).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::Names;
use crate::blocks::Blocks;
use crate::budget::KIB;
use crate::comm::Cluster;
use crate::disk::{BucketWriter, Reader, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::page::Name;

/// The names that each process has sent to this one.
pub struct Runs {
    cluster: Cluster,
    bytes: Sequence<u8>,
    by_sender: Blocks,
}

impl Runs {
    /// Sends each name to the process that `owner` gives for its place and key, which never falls.
    pub fn swap(
        names: &Names,
        cluster: Cluster,
        mut owner: impl FnMut(u64, &[u8]) -> usize,
        work: &Workspace,
    ) -> Result<Self> {
        let (mut reader, mut bytes, mut key) = (names.reader(work)?, Spool::new(work)?, Vec::new());
        let mut lengths = vec![0; cluster.processes()];
        for place in 0..names.len() {
            key.clear();
            reader.name_of(place)?.append_key(&mut key);
            bytes.extend(&(key.len() as u32).to_le_bytes()).and_then(|()| bytes.extend(&key))?;
            lengths[owner(place, &key)] += size_of::<u32>() + key.len();
        }
        let (bytes, by_sender) =
            cluster.swap(&bytes.finish()?, &Blocks::of_lengths(lengths), work)?;
        Ok(Self { cluster, bytes, by_sender })
    }

    /// One run after another.
    pub fn for_each(
        &self,
        work: &Workspace,
        mut visit: impl FnMut(Name) -> Result<()>,
    ) -> Result<()> {
        let (mut reader, mut key) = (self.bytes.reader(work)?, Vec::new());
        while read_key(&mut reader, &mut key)? {
            visit(Name::from_key(&key))?;
        }
        Ok(())
    }

    /// Merges runs that ascend, and asks `answer` once about each different name, in order.
    pub fn merge(
        self,
        work: &Workspace,
        mut answer: impl FnMut(Name) -> Result<u64>,
    ) -> Result<Answers> {
        let (count, mut heads) = (self.by_sender.count(), BinaryHeap::new());
        let buffer_bytes = work.budget.share(1, 4 * count).bytes().min(256 * KIB);
        let readers =
            self.by_sender.ranges().map(|run| self.bytes.part(run).reader_of(buffer_bytes));
        let mut readers: Vec<_> = readers.collect::<Result<_>>()?;
        for (run, reader) in readers.iter_mut().enumerate() {
            let mut key = Vec::new();
            heads.extend(read_key(reader, &mut key)?.then_some(Reverse((key, run))));
        }
        let (mut answers, mut last) =
            (BucketWriter::new(count, &work.share(1, 4))?, (Vec::new(), 0));
        while let Some(mut head) = heads.peek_mut() {
            let Reverse((key, run)) = &mut *head;
            if *key != last.0 {
                last.1 = answer(Name::from_key(key))?;
                key.clone_into(&mut last.0);
            }
            answers.push(*run, last.1)?;
            if !read_key(&mut readers[*run], key)? {
                PeekMut::pop(head);
            }
        }
        Ok(Answers { cluster: self.cluster, by_sender: answers })
    }
}

pub struct Answers {
    cluster: Cluster,
    by_sender: BucketWriter<u64>,
}

impl Answers {
    /// Sends them back as `finish` makes them. Returns the answers about this process's own names.
    pub fn send(self, work: &Workspace, finish: impl Fn(u64) -> u64) -> Result<Sequence<u64>> {
        let (buckets, mut all) = (self.by_sender.finish()?, Spool::new(work)?);
        let senders = 0..self.cluster.processes();
        for sender in senders.clone() {
            buckets.scan(sender, |some| {
                some.iter().try_for_each(|&answer| all.push(finish(answer)))
            })?;
        }
        let pieces = Blocks::of_lengths(senders.map(|sender| buckets.len(sender) as usize));
        Ok(self.cluster.swap(&all.finish()?, &pieces, work)?.0)
    }
}

/// False at the end, which leaves `key` as it was.
fn read_key(reader: &mut Reader<u8>, key: &mut Vec<u8>) -> Result<bool> {
    if reader.peek()?.is_empty() {
        return Ok(false);
    }
    let mut len = [0; 4];
    reader.take_into(&mut len)?;
    key.resize(u32::from_le_bytes(len) as usize, 0);
    reader.take_into(key).map(|()| true)
}

/// The process where all records about a name meet, when their order does not matter.
pub fn home_of(key: &[u8], cluster: Cluster) -> usize {
    match cluster.processes() {
        1 => 0,
        processes => crc32fast::hash(key) as usize % processes,
    }
}
