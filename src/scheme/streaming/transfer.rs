//! Moving a vector between rank 0, which deals with the user's files, and the ranks that own its
//! parts. It goes a chunk at a time, so no rank holds more than its own.

use std::ops::Range;

use bytemuck::{cast_slice, pod_read_unaligned};

use super::Rank;
use crate::comm::{Comm, Purpose};
use crate::disk::{Blocks, CheckedWriter, DataFile, Spool, Workspace};
use crate::error::Result;
use crate::scheme::{Jump, Scores};
use crate::store::Score;

/// Gives each rank a file with its part of rank 0's `jump`, unless that has no weights.
pub(super) fn scatter_weights(
    rank: &mut Rank,
    name: &str,
    jump: Option<&Jump>,
) -> Result<Option<DataFile>> {
    let weights = if let Some(Jump::Weighted(weights)) = jump { Some(weights) } else { None };
    if rank.comm.all_gather(&[weights.is_some().into()])?[0] == 0 {
        return Ok(None);
    }
    let file = rank.create(name, &rank.comm.counters.setup)?;
    let mut own = CheckedWriter::new(&file, rank.chunk_bytes)?;
    for (owner, pages) in chunks(&rank.ranges, rank.chunk_bytes) {
        let read = || {
            let mut values = vec![0.0; pages.len()];
            weights
                .map_or(Ok(()), |weights| weights.read_at(pages.start as u64, &mut values))
                .map(|()| values)
        };
        hand_over(rank.comm, 0, owner, read, |values| own.write(cast_slice(values)))?;
    }
    own.finish()?;
    Ok(Some(file.counted_on(&rank.comm.counters.jumps)))
}

/// Collects every rank's scores, divided by `total`, in a scratch file of rank 0's.
pub fn gather_scores<S: Score>(
    comm: &mut Comm,
    ranges: &Blocks,
    own: &[S],
    total: f64,
    chunk_bytes: usize,
    work: &Workspace,
) -> Result<Option<Scores>> {
    let (first, mut all) =
        (ranges.start(comm.rank()), (comm.rank() == 0).then(|| Spool::new(work)).transpose()?);
    for (owner, pages) in chunks(ranges, chunk_bytes) {
        let read = || {
            Ok(own[pages.start - first..pages.end - first]
                .iter()
                .map(|&score| score.into() / total)
                .collect())
        };
        hand_over(comm, owner, 0, read, |scores| {
            all.iter_mut().try_for_each(|all| all.extend(scores))
        })?;
    }
    all.map(|all| all.finish().map(Scores::ByPage)).transpose()
}

/// Each rank's pages in turn, as many at a time as make `chunk_bytes` of f64.
fn chunks(ranges: &Blocks, chunk_bytes: usize) -> Vec<(usize, Range<usize>)> {
    let len = chunk_bytes / size_of::<f64>();
    let of_owner = |(owner, pages): (usize, Range<usize>)| {
        pages.clone().step_by(len).map(move |start| (owner, start..pages.end.min(start + len)))
    };
    ranges.ranges().enumerate().flat_map(of_owner).collect()
}

/// One round, in which rank `from` reads some values and rank `to` takes them.
fn hand_over(
    comm: &mut Comm,
    from: usize,
    to: usize,
    read: impl FnOnce() -> Result<Vec<f64>>,
    mut take: impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    let values = if comm.rank() == from { read()? } else { Vec::new() };
    if from == to {
        return take(&values);
    }
    let mut outgoing = vec![Vec::new(); comm.size()];
    outgoing[to] = cast_slice(&values).to_vec();
    comm.exchange(Purpose::Setup, outgoing, false, &mut |_, bytes| {
        take(&bytes.chunks(8).map(pod_read_unaligned).collect::<Vec<_>>())
    })
    .map(drop)
}
