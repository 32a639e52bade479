//! Random access to an array that may not fit in memory, one range of it at a time.

use std::ops::Range;

use bytemuck::Pod;

use super::{BucketWriter, Workspace};
use crate::error::Result;

/// Hands its items, in batches, to the function that it is given.
pub type Feed<'a, T> = dyn FnMut(&mut dyn FnMut(&[T]) -> Result<()>) -> Result<()> + 'a;

/// Cuts `0..len` into ranges for which `slot_bytes` per index fit the budget, and calls `visit`
/// for each in turn with a feed of the items whose `index` is in it. Nothing goes to disk if one
/// range is enough.
pub fn for_each_range<T: Pod>(
    len: usize,
    slot_bytes: usize,
    work: &Workspace,
    items: &mut Feed<T>,
    index: impl Fn(&T) -> usize,
    mut visit: impl FnMut(Range<usize>, &mut Feed<T>) -> Result<()>,
) -> Result<()> {
    if len <= work.budget.count(slot_bytes) {
        return visit(0..len, items);
    }
    let shift = work.budget.count(slot_bytes).ilog2();
    let (count, mut total) = (len.div_ceil(1 << shift), 0);
    let mut writer = BucketWriter::new(count, work)?;
    items(&mut |batch| {
        total += batch.len() as u64;
        batch.iter().try_for_each(|item| writer.push(index(item) >> shift, *item))
    })?;
    let (buckets, phase) = (writer.finish()?, work.progress.phase("Reading back", total));
    (0..count).try_for_each(|bucket| {
        visit(bucket << shift..len.min((bucket + 1) << shift), &mut |take| {
            buckets.scan(bucket, |batch| take(batch).inspect(|()| phase.advance(batch.len())))
        })
    })
}
