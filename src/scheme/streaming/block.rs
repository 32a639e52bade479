//! The block-based scheme: a rank streams L̂ᵢ, the in-links of its own pages by source, beside its
//! own disk copy of the whole vector. All ranks first gather the vector into their copies.

use bytemuck::cast_slice;

use super::lists::add_to_each;
use super::{Flow, Product, Rank};
use crate::comm::Purpose;
use crate::disk::{CheckedReader, CheckedWriter, Checksums, DataFile};
use crate::error::Result;
use crate::store::Score;
use crate::store::parts::Record;
use crate::sum::Sum;

pub struct Block {
    /// The paper's V.
    vector: DataFile,
    written: Checksums,
}

impl Block {
    pub fn new(rank: &Rank) -> Result<Self> {
        Ok(Self {
            vector: rank.create("vector", &rank.comm.counters.vectors)?,
            written: Checksums::default(),
        })
    }

    fn gather<S: Score>(&mut self, rank: &mut Rank, scores: &[S]) -> Result<()> {
        let (mut vector, mut chunk) =
            (CheckedWriter::new(&self.vector, rank.chunk_bytes)?, vec![0; rank.chunk_bytes]);
        for (owner, pages) in rank.ranges.ranges().enumerate() {
            let bytes = pages.len() * size_of::<S>();
            for start in (0..bytes).step_by(chunk.len()) {
                let chunk = &mut chunk[..rank.chunk_bytes.min(bytes - start)];
                if owner == rank.comm.rank() {
                    chunk.copy_from_slice(&cast_slice(scores)[start..start + chunk.len()]);
                }
                rank.comm.broadcast(Purpose::Pass, owner, chunk)?;
                vector.write(chunk)?;
            }
        }
        self.written = vector.finish()?;
        Ok(())
    }
}

impl<S: Score> Product<S> for Block {
    fn multiply(&mut self, rank: &mut Rank, inflow: &mut [S]) -> Result<Flow> {
        self.gather(rank, inflow)?;
        inflow.fill(S::default());
        let mut vector = CheckedReader::new(&self.vector, &self.written, rank.chunk_bytes)?;
        let (first, mut carried, mut results) = (rank.links.own_pages().start, Sum::default(), 0.0);
        // The scores of the pages from `first_score` on.
        let (mut scores, mut first_score) = (Vec::<S>::new(), 0);
        rank.links.for_each_record(
            |_| rank.comm.check_peers(),
            #[inline(always)]
            |Record { page, degree, list, .. }| {
                while page as usize >= first_score + scores.len() {
                    first_score += scores.len();
                    vector.chunk()?.clone_into(&mut scores);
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
        while vector.has_more() {
            vector.chunk::<S>()?;
        }
        Ok(Flow { carried: carried.value(), rounding: results * S::UNIT_ROUNDOFF })
    }
}
