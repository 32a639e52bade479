//! One rank's part in multiplying a vector by some of the links.
//!
//! Expanding and folding are the same three steps: *gather* a message from the rank's own entries,
//! multiply by the local links while it travels, and *spread* what arrives over the rank's rows.
//! Rowwise, gathering picks single entries and the links between ranks do the spreading. Columnwise,
//! those links do the gathering, and spreading adds each partial sum to its row.

use std::ops::Range;
use std::sync::OnceLock;

use super::matrix::Matrix;
use crate::blocks::Blocks;
use crate::comm::{Comm, Letter, Purpose};
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::threads::share_out;

/// How a rank shares its rows among threads.
#[derive(Clone, Copy, Debug)]
pub struct Sharing {
    pub threads: usize,
    pub piece_rows: usize,
}

/// The entries that go to the other ranks, or that come from them.
pub struct Messages {
    /// From own entries to those of the messages, or from these to own rows.
    pub matrix: Matrix,
    by_peer: Blocks,
    pub entries: Buffer<f64>,
}

impl Messages {
    pub fn new(matrix: Matrix, by_peer: Blocks) -> Result<Self> {
        Ok(Self { matrix, entries: Buffer::zeroed(by_peer.total())?, by_peer })
    }
}

pub struct Product {
    pub local: Matrix,
    outgoing: Messages,
    pub incoming: Messages,
    sharing: Sharing,
    /// The peers whose messages have yet to arrive whole.
    awaited: Vec<usize>,
}

impl Product {
    pub fn new(local: Matrix, outgoing: Messages, incoming: Messages, sharing: Sharing) -> Self {
        Self { local, outgoing, incoming, sharing, awaited: Vec::new() }
    }

    /// The entries sent and received in one exchange.
    pub fn entries(&self) -> usize {
        self.outgoing.entries.len() + self.incoming.entries.len()
    }

    /// Makes the messages for `x`.
    pub fn gather(&mut self, x: &[f64]) {
        let Messages { matrix, entries, .. } = &mut self.outgoing;
        let gather = |(piece, entries): (usize, &mut [f64])| {
            entries.fill(0.0);
            matrix.multiply(piece, x, entries);
        };
        share_out(
            entries.chunks_mut(self.sharing.piece_rows).enumerate(),
            self.sharing.threads,
            gather,
            || (),
        );
    }

    /// Posts a peer's message, in letters that are labelled with their places in it.
    pub fn send(&self, comm: &mut Comm, purpose: Purpose, peer: usize) -> Result<()> {
        let letters =
            self.outgoing.entries[self.outgoing.by_peer.range(peer)].chunks(Letter::MOST_VALUES);
        letters
            .zip((0..).step_by(Letter::MOST_VALUES))
            .try_for_each(|(entries, place)| comm.post(purpose, peer, place, entries))
    }

    /// Takes in a letter that a peer's [`Product::send`] posted.
    pub fn accept(&mut self, letter: &Letter) {
        accept(&mut self.incoming.entries, &self.incoming.by_peer, letter);
    }

    /// Sends all peers what they need of `x`, as they all do. It ends in [`Product::multiply`] or
    /// [`Product::finish_exchange`].
    pub fn start_exchange(&mut self, comm: &mut Comm, purpose: Purpose, x: &[f64]) -> Result<()> {
        self.gather(x);
        // Each rank starts with another, so that no one is sent to by all at once.
        let (rank, size) = (comm.rank(), comm.size());
        let peers = (1..size).map(|distance| (rank + distance) % size);
        self.awaited =
            peers.clone().filter(|&peer| !self.incoming.by_peer.range(peer).is_empty()).collect();
        peers.into_iter().try_for_each(|peer| self.send(comm, purpose, peer))
    }

    pub fn finish_exchange(&mut self, comm: &mut Comm) -> Result<()> {
        let Messages { by_peer, entries, .. } = &mut self.incoming;
        receive(comm, &mut self.awaited, entries, by_peer, true)
    }

    /// Sets `sums` to the product with `x` and with what the peers sent last, and returns what
    /// `finish` makes of each piece of them. A piece is finished while it is in cache if the
    /// exchange is over by then, and otherwise after it; the bits are the same.
    pub fn multiply<R: Send>(
        &mut self,
        comm: &mut Comm,
        x: &[f64],
        sums: &mut [f64],
        finish: impl Fn(Range<usize>, &mut [f64]) -> R + Sync,
    ) -> Result<Vec<R>> {
        let Self {
            local,
            incoming: Messages { matrix: spread, by_peer, entries },
            awaited,
            sharing,
            ..
        } = self;
        let Sharing { threads, piece_rows } = *sharing;
        let mut results: Vec<Option<R>> = sums.chunks(piece_rows).map(|_| None).collect();
        let (arrived, mut arriving) = (OnceLock::<&[f64]>::new(), Some(&mut entries[..]));
        let mut look = |waits: bool| -> Result<()> {
            arriving
                .iter_mut()
                .try_for_each(|entries| receive(comm, awaited, entries, by_peer, waits))?;
            if let Some(entries) = arriving.take_if(|_| awaited.is_empty()) {
                arrived.get_or_init(|| entries);
            }
            Ok(())
        };
        let try_to_finish = |piece: usize, sums: &mut [f64]| {
            if spread.words_in(piece) > 0 {
                spread.multiply(piece, arrived.get()?, sums);
            }
            Some(finish(piece * piece_rows..piece * piece_rows + sums.len(), sums))
        };
        let mut looked = look(false);
        share_out(
            sums.chunks_mut(piece_rows).zip(&mut results).enumerate(),
            threads,
            |(piece, (sums, result))| {
                sums.fill(0.0);
                local.multiply(piece, x, sums);
                *result = try_to_finish(piece, sums);
            },
            || looked = looked.clone().and_then(|()| look(false)),
        );
        looked.and_then(|()| look(true))?;
        let pieces = sums.chunks_mut(piece_rows).zip(&mut results).enumerate();
        let waiting: Vec<_> = pieces.filter(|(_, (_, result))| result.is_none()).collect();
        share_out(
            waiting.into_iter(),
            threads,
            |(piece, (sums, result))| *result = try_to_finish(piece, sums),
            || (),
        );
        Ok(results.into_iter().map(|result| result.expect("everything has arrived")).collect())
    }
}

/// Takes in the letters of `awaited` peers: all of them if it `waits`, or else those at hand.
fn receive(
    comm: &mut Comm,
    awaited: &mut Vec<usize>,
    entries: &mut [f64],
    by_peer: &Blocks,
    waits: bool,
) -> Result<()> {
    while let Some(&peer) = awaited.last()
        && let Some(letter) = comm.collect(Some(peer), waits)?
    {
        if accept(entries, by_peer, &letter) {
            awaited.pop();
        }
    }
    Ok(())
}

/// Returns whether the letter ends its message.
fn accept(entries: &mut [f64], by_peer: &Blocks, letter: &Letter) -> bool {
    let rest = &mut entries[by_peer.range(letter.from)][letter.label as usize..];
    rest[..letter.values().len()].copy_from_slice(letter.values());
    rest.len() == letter.values().len()
}
