//! The block-based scheme: a rank streams L̂ᵢ, the in-links of its own pages by source, beside its
//! own disk copy of the whole vector. All ranks first gather the vector into their copies.

use bytemuck::cast_slice;

use super::lists::add_to_each;
use super::{Flow, Plan, Product, Rank};
use crate::blocks::Blocks;
use crate::comm::Purpose;
use crate::disk::{ALIGNMENT, CheckedReader, Checksums, DataFile};
use crate::error::Result;
use crate::store::Score;
use crate::store::parts::Record;
use crate::sum::Sum;

pub struct Block {
    /// The paper's V.
    vector: DataFile,
    /// Each rank's stretch of it, which starts on a disk block so that all can send at once.
    stretches: Blocks,
}

impl Block {
    pub fn new<S: Score>(rank: &Rank) -> Result<Self> {
        let bytes = rank
            .ranges
            .ranges()
            .map(|pages| (pages.len() * size_of::<S>()).next_multiple_of(ALIGNMENT));
        Ok(Self {
            vector: rank.create("vector", &rank.comm.counters.vectors)?,
            stretches: Blocks::of_lengths(bytes),
        })
    }

    /// Returns the checksums of each rank's stretch.
    fn gather<S: Score>(&self, rank: &mut Rank, scores: &[S]) -> Result<Vec<Checksums>> {
        let (ranks, bytes) = (rank.comm.size(), cast_slice(scores));
        let piece_bytes = Plan::piece_bytes(rank.chunk_bytes, ranks);
        let (mut pieces, mut written) =
            (bytes.chunks(piece_bytes), vec![Checksums::default(); ranks]);
        for offset in (0..self.stretches.longest()).step_by(piece_bytes) {
            let mut write = |owner: usize, piece: &[u8]| {
                written[owner].append(piece);
                self.vector.write_at(piece, (self.stretches.start(owner) + offset) as u64)
            };
            let own = pieces.next().unwrap_or_default();
            rank.comm.announce(Purpose::Pass, own, &mut write)?;
            write(rank.comm.rank(), own)?;
        }
        Ok(written)
    }
}

impl<S: Score> Product<S> for Block {
    fn multiply(&mut self, rank: &mut Rank, inflow: &mut [S]) -> Result<Flow> {
        let written = self.gather(rank, inflow)?;
        inflow.fill(S::default());
        let (mut stretches, mut reader) =
            (written.iter().zip(self.stretches.ranges()), None::<CheckedReader>);
        // Leaves nothing at the end.
        let mut read_on = |scores: &mut Vec<S>| loop {
            if let Some(reader) = reader.as_mut().filter(|reader| reader.has_more()) {
                return reader.chunk().map(|chunk| chunk.clone_into(scores));
            }
            let Some((checksums, stretch)) = stretches.next() else {
                scores.clear();
                return Ok(());
            };
            reader = Some(
                CheckedReader::new(&self.vector, checksums, rank.chunk_bytes)?
                    .starting_at(stretch.start as u64),
            );
        };
        let (first, mut carried, mut results) = (rank.links.own_pages().start, Sum::default(), 0.0);
        // The scores of the pages from `first_score` on.
        let (mut scores, mut first_score) = (Vec::<S>::new(), 0);
        rank.links.for_each_record(
            |_| rank.comm.check_peers(),
            #[inline(always)]
            |Record { page, degree, list, .. }| {
                while page as usize >= first_score + scores.len() {
                    first_score += scores.len();
                    read_on(&mut scores)?;
                }
                let share = scores[page as usize - first_score].into() / f64::from(degree);
                carried.add(share * f64::from(list.len() as u32));
                let (own_results, strays) =
                    add_to_each(inflow, first as u32, S::rounded(share), list);
                results += own_results.into();
                Ok(strays.is_empty())
            },
        )?;
        // The paper reads all of V, and only its end shows that the last span was sound.
        while read_on(&mut scores).map(|()| !scores.is_empty())? {}
        Ok(Flow { carried: carried.value(), rounding: results * S::UNIT_ROUNDOFF })
    }
}
