//! Gauss-Seidel sweeps. Each thread has a *lane* of consecutive pieces, in which it reads the new
//! shares. It reads those of other lanes and other ranks as they were at the start, so no result
//! depends on timing.

use std::ops::Range;

use super::InMemory;
use super::product::Product;
use super::rows::{Amounts, Tally};
use crate::blocks::Blocks;
use crate::comm::Purpose;
use crate::disk::Staging;
use crate::error::Result;
use crate::machine::simd::vectorized;
use crate::machine::threads::share_out;
use crate::scheme::{Accelerator, Effort, Mass, Outcome, Relaxation, Stretch};

/// Cuts the pieces into lanes of about equal work.
pub fn lanes(product: &Product, pieces: &Blocks, threads: usize) -> Blocks {
    /// The vector work for a row, in links.
    const ROW_WORK: usize = 6;
    let work = Blocks::of_lengths(pieces.ranges().enumerate().map(|(piece, rows)| {
        product.local.words_in(piece)
            + product.incoming.matrix.words_in(piece)
            + ROW_WORK * rows.len()
    }));
    let mut lengths = vec![0; threads];
    work.ranges()
        .for_each(|piece| lengths[piece.start.midpoint(piece.end) * threads / work.total()] += 1);
    Blocks::of_lengths(lengths.into_iter().filter(|&pieces| pieces > 0))
}

/// One thread's part of a vector.
pub struct Lane<'a> {
    pub pieces: Range<usize>,
    all_pieces: &'a Blocks,
    first: usize,
    values: &'a mut [f64],
}

impl Lane<'_> {
    /// A piece's slots and values.
    pub fn piece(&mut self, piece: usize) -> (Range<usize>, &mut [f64]) {
        let slots = self.all_pieces.range(piece);
        (slots.clone(), &mut self.values[slots.start - self.first..slots.end - self.first])
    }
}

/// Runs `task` for each lane of `vector` on a thread of its own, and joins the results in order.
pub fn for_each_lane<R: Send>(
    lanes: &Blocks,
    all_pieces: &Blocks,
    mut vector: &mut [f64],
    task: impl Fn(&mut Lane, &mut Staging) -> Result<Vec<R>> + Sync,
) -> Result<Vec<R>> {
    let mut results: Vec<_> = lanes.ranges().map(|_| Ok(Vec::new())).collect();
    let cut = |pieces: Range<usize>| {
        let (first, end) = (all_pieces.start(pieces.start), all_pieces.start(pieces.end));
        Lane {
            pieces,
            all_pieces,
            first,
            values: vector.split_off_mut(..end - first).expect("the lanes cover the vector"),
        }
    };
    let run = |(mut lane, result): (Lane, &mut Result<_>)| {
        *result =
            Staging::new(all_pieces, 16).and_then(|mut staging| task(&mut lane, &mut staging));
    };
    share_out(lanes.ranges().map(cut).zip(&mut results), lanes.count(), run, || ());
    Ok(results.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

impl Relaxation for InMemory<'_> {
    fn has_one_jump_vector(&self) -> bool {
        self.surfer.dangling.is_none()
    }

    /// More sweeps for one exchange saved no time, so the best effort is one sweep too.
    fn relax(&mut self, from: Mass, _: Effort, accelerator: &dyn Accelerator) -> Result<()> {
        let (jumps, shares) = (self.surfer.jumps(from), &self.shares[..]);
        (self.lumps.held, self.lumps.read) = (jumps, jumps);
        for_each_lane(&self.lanes, &self.pieces, &mut self.before, |lane, staging| {
            let pieces = lane.pieces.clone();
            let start = |piece| {
                let (slots, start) = lane.piece(piece);
                accelerator.start(Stretch::whole(piece), &shares[slots], None, start, staging)
            };
            pieces.map(start).collect()
        })?;
        self.product.start_exchange(self.comm, Purpose::Pass, &self.before)?;
        self.product.finish_exchange(self.comm)?;

        let (Product { local, incoming, .. }, rows, start) =
            (&self.product, &self.rows, &self.before[..]);
        let (damping, longest) = (rows.damping, self.pieces.longest());
        let tallies =
            for_each_lane(&self.lanes, &self.pieces, &mut self.shares, |lane, staging| {
                let (mut buffers, mut tallies) = ([(); 3].map(|()| vec![0.0; longest]), Vec::new());
                for piece in lane.pieces.clone() {
                    let (slots, shares) = lane.piece(piece);
                    let [old, inflow, scales] =
                        buffers.each_mut().map(|buffer| &mut buffer[..slots.len()]);
                    old.copy_from_slice(shares);
                    shares.copy_from_slice(&start[slots.clone()]);
                    inflow.fill(0.0);
                    incoming.matrix.multiply(piece, &incoming.entries, inflow);
                    vectorized(
                        #[inline(always)]
                        || {
                            rows.add_jumps(
                                slots.clone(),
                                Amounts { jumps, on_sources: jumps },
                                inflow,
                            );
                            for (scale, degree) in
                                scales.iter_mut().zip(&rows.degrees[slots.clone()])
                            {
                                *scale = degree.scale(damping);
                            }
                        },
                    );
                    let fresh = (lane.first, &mut lane.values[..slots.end - lane.first]);
                    local.sweep(piece, start, fresh, slots.len(), |row, sum| {
                        (damping * sum + inflow[row]) * scales[row]
                    });
                    let (slots, shares) = lane.piece(piece);
                    tallies.push(rows.tally(slots.clone(), &start[slots.clone()], shares));
                    accelerator.replace(
                        Stretch::whole(piece),
                        old,
                        (shares, &rows.degrees[slots]),
                        staging,
                    )?;
                }
                Ok(tallies)
            })?;
        self.has_swept = true;
        self.settle(Tally::of(&tallies), jumps);
        Ok(())
    }

    fn conclude(&mut self, terms: &mut [f64]) -> Result<Outcome> {
        self.reduce(terms)
    }
}
