//! Moving a vector between rank 0, which deals with the user's files, and the ranks that own its
//! parts. It goes a chunk at a time, so no rank holds more than its own.

use std::ops::Range;

use bytemuck::{cast_slice, pod_read_unaligned};

use super::{Jump, Scores, Surfer};
use crate::comm::{Comm, Purpose};
use crate::disk::{Blocks, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::store::Score;

/// Rank 0's `surfer` without its vectors, and which of the two have weights.
pub(super) fn share_surfer(surfer: &Surfer, comm: &mut Comm) -> Result<(Surfer, [bool; 2])> {
    let [teleport, dangling] = surfer.weights().map(|weights| weights.is_some());
    let first = comm.all_gather(&[teleport, dangling, surfer.dangling.is_some()].map(u64::from))?;
    let dangling = (first[2] != 0).then_some(Jump::Uniform);
    Ok((
        Surfer { damping: surfer.damping, teleport: Jump::Uniform, dangling },
        [first[0] != 0, first[1] != 0],
    ))
}

/// Hands each rank's `take` its own part of rank 0's `weights`.
pub(super) fn scatter_weights(
    comm: &mut Comm,
    ranges: &Blocks,
    weights: Option<&Sequence<f64>>,
    chunk_bytes: usize,
    mut take: impl FnMut(&[f64]) -> Result<()>,
) -> Result<()> {
    chunks(ranges, chunk_bytes).into_iter().try_for_each(|(owner, pages)| {
        let read = || {
            let mut values = vec![0.0; pages.len()];
            weights
                .expect("rank 0 has the weights")
                .read_at(pages.start as u64, &mut values)
                .map(|()| values)
        };
        hand_over(comm, 0, owner, read, &mut take)
    })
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
