//! Moving any amount of data between ranks, within bounded memory.

use std::ops::Range;

use bytemuck::{Pod, cast_slice, pod_read_unaligned};

use super::{Cluster, Comm, MAX_MESSAGE, Purpose, Receiver};
use crate::blocks::Blocks;
use crate::budget::KIB;
use crate::disk::{BucketWriter, Sequence, Spool, Workspace};
use crate::error::Result;

/// A round starts once so much is waiting, and no record is longer.
const ROUND_BYTES: usize = MAX_MESSAGE / 2;

/// The items in a message, which need not be aligned.
pub fn items<T: Pod>(bytes: &[u8]) -> impl Iterator<Item = T> {
    bytes.chunks_exact(size_of::<T>()).map(pod_read_unaligned)
}

/// Records on their way to their ranks.
pub struct Outbox<'a> {
    comm: &'a mut Comm,
    /// For each rank, this one too.
    waiting: Vec<Vec<u8>>,
    bytes: usize,
    receive: &'a mut Receiver<'a>,
    /// The first failure of this rank, which then only keeps step with the others.
    outcome: Result<()>,
}

impl Outbox<'_> {
    /// A record arrives whole, and after all that this rank pushed for the same rank before it.
    #[inline]
    pub fn push<T: Pod>(&mut self, to: usize, record: &[T]) -> Result<()> {
        self.push_joined(to, &[cast_slice(record)])
    }

    /// The same for a record in `pieces`.
    #[inline]
    pub fn push_joined(&mut self, to: usize, pieces: &[&[u8]]) -> Result<()> {
        for piece in pieces {
            self.waiting[to].extend_from_slice(piece);
            self.bytes += piece.len();
        }
        if self.bytes < ROUND_BYTES {
            return Ok(());
        }
        self.round(true)?;
        self.outcome.clone()
    }

    /// Returns whether any rank has `more`.
    #[cold]
    fn round(&mut self, more: bool) -> Result<bool> {
        let Self { comm, waiting, bytes, receive, outcome } = self;
        let mut outgoing = std::mem::replace(waiting, vec![Vec::new(); comm.size]);
        let mut take = |from, message: &[u8]| {
            if outcome.is_ok() && !message.is_empty() {
                *outcome = receive(from, message);
            }
            Ok(())
        };
        *bytes = 0;
        take(comm.rank, &std::mem::take(&mut outgoing[comm.rank]))?;
        comm.transport.rest()?;
        comm.exchange(Purpose::Setup, outgoing, more, &mut take)
    }
}

impl Comm {
    /// Every rank sends what its `produce` pushes, and hands `receive` what comes, some records at a
    /// time and in an order that does not depend on timing. Neither may call a collective. If either
    /// fails, all ranks [agree](Comm::agree) on that.
    pub fn shuffle<R>(
        &mut self,
        produce: impl FnOnce(&mut Outbox) -> Result<R>,
        mut receive: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<R> {
        let waiting = vec![Vec::new(); self.size];
        let mut outbox =
            Outbox { comm: self, waiting, bytes: 0, receive: &mut receive, outcome: Ok(()) };
        let produced = produce(&mut outbox);
        while outbox.round(false)? {}
        let outcome = outbox.outcome.and(produced);
        self.agree(outcome)
    }

    /// Gives each rank its piece of `own`. Returns the pieces that all had for this one, in rank
    /// order, and where each of them lies.
    pub fn swap<T: Pod>(
        &mut self,
        own: &Sequence<T>,
        pieces: impl Iterator<Item = Range<usize>>,
        work: &Workspace,
    ) -> Result<(Sequence<T>, Blocks)> {
        let (rank, size, mut unsent) = (self.rank, self.size, pieces.collect::<Vec<_>>());
        let kept = std::mem::take(&mut unsent[rank]);
        let kept = own.slice(kept.start as u64, kept.len() as u64);
        let (mut arrived, mut room) = (None, vec![T::zeroed(); 32 * KIB / size_of::<T>()]);
        let produce = |outbox: &mut Outbox| {
            // A little for each in turn, so that all links are busy.
            while unsent.iter().any(|piece| !piece.is_empty()) {
                for to in (rank..size).chain(0..rank) {
                    let count = unsent[to].len().min(room.len());
                    own.read_at(unsent[to].start as u64, &mut room[..count])?;
                    unsent[to].start += count;
                    outbox.push(to, &room[..count])?;
                }
            }
            Ok(())
        };
        self.shuffle(produce, |from, bytes| {
            let arrived = match &mut arrived {
                Some(arrived) => arrived,
                None => arrived.insert(BucketWriter::new(size, &work.share(1, 8))?),
            };
            items::<T>(bytes).try_for_each(|item| arrived.push(from, item))
        })?;
        let arrived = arrived.map(BucketWriter::finish).transpose()?;
        let len = |from: usize| match &arrived {
            _ if from == rank => kept.len() as usize,
            arrived => arrived.as_ref().map_or(0, |arrived| arrived.len(from) as usize),
        };
        let lengths = Blocks::of_lengths((0..size).map(len));
        let Some(arrived) = arrived else { return Ok((kept, lengths)) };
        let mut all = Spool::new(work)?;
        for from in 0..size {
            if from == rank {
                kept.scan_in_place(work, |items| all.extend(items))?;
            }
            arrived.scan(from, |items| all.extend(items))?;
        }
        Ok((all.finish()?, lengths))
    }
}

impl Cluster {
    /// [`Comm::shuffle`] among the processes.
    pub fn shuffle<R>(
        self,
        produce: impl FnOnce(&mut Outbox) -> Result<R>,
        receive: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<R> {
        self.together(|comm| comm.shuffle(produce, receive))
    }

    /// [`Comm::swap`] among the processes.
    pub fn swap<T: Pod>(
        self,
        own: &Sequence<T>,
        pieces: &Blocks,
        work: &Workspace,
    ) -> Result<(Sequence<T>, Blocks)> {
        self.together(|comm| comm.swap(own, pieces.ranges(), work))
    }
}
