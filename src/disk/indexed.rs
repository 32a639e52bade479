//! Reading and changing the entries of a table in any order, though it may not fit in memory.

use bytemuck::Pod;

use super::{Feed, Sequence, Spool, Workspace, for_each_range};
use crate::blocks::Blocks;
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::simd::{LOOK_AHEAD, prefetch};

/// Lets each of the `items`, in their order, `change` the entry at its `index` in a table of `len` zeroes.
/// Then hands `visit` the table in batches.
pub fn scatter<I: Pod, T: Pod>(
    len: usize,
    items: &mut Feed<I>,
    index: impl Fn(&I) -> usize,
    change: impl Fn(&mut T, &I),
    work: &Workspace,
    mut visit: impl FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    for_each_range(len, size_of::<T>(), work, items, &index, |range, items| {
        let mut table = Buffer::<T>::zeroed(range.len())?;
        items(&mut |batch| {
            let table = &mut table[..];
            for (place, item) in batch.iter().enumerate() {
                if let Some(later) = batch.get(place + LOOK_AHEAD) {
                    prefetch(table, index(later) - range.start);
                }
                change(&mut table[index(item) - range.start], item);
            }
            Ok(())
        })?;
        visit(&table)
    })
}

/// Hands `visit` the entry at each of the `indices`, in their order and their batches. `read` fetches the
/// table, which has `len` entries, from an index on.
pub fn gather<T: Pod>(
    len: usize,
    read: &dyn Fn(usize, &mut [T]) -> Result<()>,
    indices: &Sequence<u32>,
    work: &Workspace,
    visit: &mut dyn FnMut(&mut [T]) -> Result<()>,
) -> Result<()> {
    let (mut found, mut answers, mut counts, mut shift) =
        (Vec::new(), Spool::new(work)?, Vec::new(), 0);
    let all: &mut Feed<u32> = &mut |take| indices.scan_in_place(work, |batch| take(batch));
    let for_table = &work.share(3, 4);
    for_each_range(
        len,
        size_of::<T>(),
        for_table,
        all,
        |&at| at as usize,
        |range, some| {
            let (mut table, before) = (Buffer::zeroed(range.len())?, answers.len());
            read(range.start, &mut table)?;
            some(&mut |batch| {
                let table = &table[..];
                found.clear();
                found.extend(batch.iter().map(|&index| table[index as usize - range.start]));
                if range.len() == len { visit(&mut found) } else { answers.extend(&found) }
            })?;
            counts.push((answers.len() - before) as usize);
            shift = shift.max(range.len().max(1).ilog2());
            Ok(())
        },
    )?;
    if counts.len() == 1 {
        return Ok(());
    }
    // Each range's answers are in the order that they were asked for.
    let (answers, buffer_bytes) = (
        answers.finish()?,
        (for_table.budget.bytes() / counts.len()).min(work.budget.stream_bytes()),
    );
    let mut readers: Vec<_> = Blocks::of_lengths(counts)
        .ranges()
        .map(|run| answers.part(run).reader_of(buffer_bytes))
        .collect::<Result<_>>()?;
    indices.scan_in_place(work, |batch| {
        found.clear();
        for &index in batch {
            found.push(readers[index as usize >> shift].take()?);
        }
        visit(&mut found)
    })
}

impl<T: Pod> Sequence<T> {
    /// [`gather`] from this table.
    pub fn scan_at(
        &self,
        indices: &Sequence<u32>,
        work: &Workspace,
        visit: &mut dyn FnMut(&mut [T]) -> Result<()>,
    ) -> Result<()> {
        let read = |first: usize, entries: &mut [T]| self.read_at(first as u64, entries);
        gather(self.len() as usize, &read, indices, work, visit)
    }

    /// The items at `indices`.
    pub fn at(&self, indices: &Sequence<u32>, work: &Workspace) -> Result<Self> {
        let mut items = Spool::new(work)?;
        self.scan_at(indices, work, &mut |some| items.extend(some))?;
        items.finish()
    }

    /// A table of `len` zeroes, after each item has let `change` work on the entry that its index names.
    pub fn scattered<E: Pod>(
        &self,
        indices: &Sequence<u32>,
        len: usize,
        change: impl Fn(&mut E, T),
        work: &Workspace,
    ) -> Result<Sequence<E>> {
        let (mut table, mut pairs) = (Spool::new(work)?, Vec::new());
        let items: &mut Feed<Addressed<T>> = &mut |take| {
            let mut indices = indices.reader(work)?;
            self.scan_in_place(work, |items| {
                pairs.clear();
                for &item in items {
                    pairs.push(Addressed { index: indices.take()?, item });
                }
                take(&pairs)
            })
        };
        let change = |entry: &mut E, pair: &Addressed<T>| change(entry, pair.item);
        let index = |pair: &Addressed<T>| pair.index as usize;
        scatter(len, items, index, change, &work.share(3, 4), |some| table.extend(some))?;
        table.finish()
    }
}

impl Sequence<u32> {
    /// The permutation that undoes this one.
    pub fn inverse(&self, work: &Workspace) -> Result<Self> {
        Self::of(0..self.len() as u32, work)?.scattered(
            self,
            self.len() as usize,
            |entry, place| *entry = place,
            work,
        )
    }
}

#[derive(Clone, Copy, Pod, bytemuck::Zeroable)]
#[repr(C, packed)]
struct Addressed<T> {
    index: u32,
    item: T,
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(24))]
        #[test]
        fn any_budget_gives_what_indexing_does(
            len in 1..3000u32,
            picks in prop::collection::vec(any::<u32>(), 0..9000),
            budget in prop::sample::select(vec![256, 5000, 1 << 20]),
        ) {
            let work = &Workspace::for_test(budget, 1);
            let indices = Sequence::of(picks.iter().map(|pick| pick % len), work).unwrap();
            let squares = Sequence::of((0..u64::from(len)).map(|index| index * index), work).unwrap();
            let found = squares.at(&indices, work).unwrap().load().unwrap();
            prop_assert!(found.iter().copied().eq(picks.iter().map(|pick| u64::from(pick % len).pow(2))));

            // This change depends on the order of the items.
            let change = |entry: &mut u32, pick: u32| *entry = entry.wrapping_mul(31) ^ pick;
            let mut expected = vec![0; len as usize];
            picks.iter().for_each(|&pick| change(&mut expected[(pick % len) as usize], pick));
            let table = Sequence::of(picks, work).unwrap().scattered(&indices, len as usize, change, work);
            prop_assert_eq!(&table.unwrap().load().unwrap()[..], &expected[..]);
        }
    }
}
