//! A vector cut into blocks that threads work on side by side. As many blocks as fit stay in
//! memory; the others live in a scratch file and pass through a worker's [`Staging`].

use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::{ALIGNMENT, DataFile, Workspace};
use crate::blocks::Blocks;
use crate::error::Result;
use crate::machine::{Buffer, lock};

/// One worker's room for a block that is not resident.
pub struct Staging(Buffer<u8>);

impl Staging {
    /// Room for up to four vectors' blocks, with `item_bytes` for each item in all.
    pub fn new(blocks: &Blocks, item_bytes: usize) -> Result<Self> {
        Buffer::zeroed(blocks.longest() * item_bytes + 4 * ALIGNMENT).map(Self)
    }

    pub fn items<T: Pod>(&mut self, len: usize) -> &mut [T] {
        cast_slice_mut(&mut self.0[..len * size_of::<T>()])
    }
}

/// A block must be written before it is read.
pub struct BlockVector<T: 'static> {
    blocks: Blocks,
    /// The first blocks. Each slice points into `memory`, so this field must be dropped first.
    resident: Vec<Mutex<&'static mut [T]>>,
    memory: Buffer<T>,
    /// Where each later block starts in `file`.
    slots: Blocks,
    file: Option<DataFile>,
}

impl<T: Pod> BlockVector<T> {
    /// Keeps as many blocks in memory as the workspace's budget holds.
    pub fn new(blocks: &Blocks, work: &Workspace) -> Result<Self> {
        let fits = |range: &Range<usize>| range.end * size_of::<T>() <= work.budget.bytes();
        let count = blocks.ranges().take_while(fits).count();
        let mut memory = Buffer::<T>::zeroed(blocks.start(count))?;
        let start = memory.as_mut_ptr();
        let resident = blocks.ranges().take(count).map(|range| {
            // SAFETY: the ranges are disjoint and inside `memory`, whose mapping never moves, is
            // not otherwise read or written, and outlives the slices, which never leave `self`.
            Mutex::new(unsafe {
                std::slice::from_raw_parts_mut(start.add(range.start), range.len())
            })
        });
        let slots = blocks
            .ranges()
            .skip(count)
            .map(|range| (range.len() * size_of::<T>()).next_multiple_of(ALIGNMENT));
        let file = (count < blocks.count()).then(|| work.scratch_file()).transpose()?;
        Ok(Self {
            blocks: blocks.clone(),
            resident: resident.collect(),
            memory,
            slots: Blocks::of_lengths(slots),
            file,
        })
    }

    pub fn blocks(&self) -> &Blocks {
        &self.blocks
    }

    pub fn resident_bytes(&self) -> usize {
        self.memory.len() * size_of::<T>()
    }

    pub fn read<R>(
        &self,
        block: usize,
        staging: &mut Staging,
        look: impl FnOnce(&[T]) -> R,
    ) -> Result<R> {
        Self::read_together([self], block, 0..self.blocks.range(block).len(), staging, |[items]| {
            look(items)
        })
    }

    /// Reads the same `part` of a block of several different vectors. It starts on a disk block.
    pub fn read_together<const N: usize, R>(
        vectors: [&Self; N],
        block: usize,
        part: Range<usize>,
        staging: &mut Staging,
        look: impl FnOnce([&[T]; N]) -> R,
    ) -> Result<R> {
        let guards = vectors.map(|vector| vector.resident.get(block).map(lock));
        let (mut room, mut blocks): (&mut [u8], [&[T]; N]) = (&mut staging.0, [&[]; N]);
        for ((vector, guard), items) in vectors.iter().zip(&guards).zip(&mut blocks) {
            let bytes = part.len() * size_of::<T>();
            *items = if let Some(resident) = guard {
                &resident[part.clone()]
            } else {
                let staged = room
                    .split_off_mut(..bytes.next_multiple_of(ALIGNMENT))
                    .expect("the staging has room");
                let (file, offset) = vector.place(block, part.start);
                cast_slice(file.read_span(staged, offset, bytes)?)
            };
        }
        Ok(look(blocks))
    }

    /// Replaces `part` of a block with what `fill` writes, which must be every item. The part starts
    /// on a disk block, and ends on one or with its block.
    pub fn write(
        &self,
        block: usize,
        part: Range<usize>,
        staging: &mut Staging,
        fill: impl FnOnce(&mut [T]),
    ) -> Result<()> {
        if let Some(items) = self.resident.get(block) {
            fill(&mut lock(items)[part]);
            return Ok(());
        }
        fill(staging.items(part.len()));
        self.write_staged(block, part, staging)
    }

    fn write_staged(&self, block: usize, part: Range<usize>, staging: &Staging) -> Result<()> {
        let (file, offset) = self.place(block, part.start);
        file.write_span(&staging.0, offset, part.len() * size_of::<T>())
    }

    pub fn update<R>(
        &self,
        block: usize,
        staging: &mut Staging,
        change: impl FnOnce(&mut [T]) -> Result<R>,
    ) -> Result<R> {
        let mut held = self.hold(block, self.blocks.range(block).len(), staging)?;
        let result = change(held.items())?;
        held.put_back().map(|()| result)
    }

    /// A block to change, which must then be [put back](Held::put_back). Only its first `kept` items are
    /// read, so all later ones must be written.
    pub fn hold<'a>(
        &'a self,
        block: usize,
        kept: usize,
        staging: &'a mut Staging,
    ) -> Result<Held<'a, T>> {
        if let Some(items) = self.resident.get(block) {
            return Ok(Held::Resident(lock(items)));
        }
        let (file, offset) = self.place(block, 0);
        file.read_span(&mut staging.0, offset, kept * size_of::<T>())?;
        Ok(Held::Staged { vector: self, block, staging })
    }

    pub fn set(&self, block: usize, items: &[T]) -> Result<()> {
        match self.resident.get(block) {
            Some(resident) => lock(resident).copy_from_slice(items),
            None => {
                let (file, offset) = self.place(block, 0);
                file.write_at(cast_slice(items), offset)?;
            }
        }
        Ok(())
    }

    /// Copies the items from `index` on, across the ends of blocks.
    pub fn read_at(&self, mut index: usize, mut items: &mut [T]) -> Result<()> {
        while !items.is_empty() {
            let block = self.blocks.find(index);
            let range = self.blocks.range(block);
            let (now, later) = items.split_at_mut(items.len().min(range.end - index));
            self.read_part(block, index - range.start, now)?;
            (index, items) = (index + now.len(), later);
        }
        Ok(())
    }

    fn read_part(&self, block: usize, skip: usize, items: &mut [T]) -> Result<()> {
        match self.resident.get(block) {
            Some(resident) => items.copy_from_slice(&lock(resident)[skip..skip + items.len()]),
            None => {
                let (file, offset) = self.place(block, skip);
                file.read_at(cast_slice_mut(items), offset)?;
            }
        }
        Ok(())
    }

    /// Where an item of a block that is not resident is.
    fn place(&self, block: usize, item: usize) -> (&DataFile, u64) {
        let file = self.file.as_ref().expect("blocks that are not resident have a file");
        (file, (self.slots.start(block - self.resident.len()) + item * size_of::<T>()) as u64)
    }
}

pub enum Held<'a, T: 'static> {
    Resident(MutexGuard<'a, &'static mut [T]>),
    Staged { vector: &'a BlockVector<T>, block: usize, staging: &'a mut Staging },
}

impl<T: Pod> Held<'_, T> {
    pub fn items(&mut self) -> &mut [T] {
        match self {
            Self::Resident(items) => items,
            Self::Staged { vector, block, staging } => {
                staging.items(vector.blocks.range(*block).len())
            }
        }
    }

    pub fn put_back(self) -> Result<()> {
        match self {
            Self::Resident(_) => Ok(()),
            Self::Staged { vector, block, staging } => {
                vector.write_staged(block, 0..vector.blocks.range(block).len(), staging)
            }
        }
    }
}
