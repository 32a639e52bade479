//! A rank's packet file, the paper's Pᵢ: read back after it is written, and each entry added to its
//! destination's score on whichever rank owns that.

use bytemuck::{bytes_of, cast_slice};

use super::Rank;
use crate::comm::Purpose;
use crate::disk::{CheckedReader, CheckedWriter, Checksums, DataFile};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{Entry, Score};

pub struct Packet(DataFile);

impl Packet {
    pub fn new(rank: &Rank) -> Result<Self> {
        rank.create("packet", &rank.comm.counters.packets).map(Self)
    }

    pub fn writer(&self, rank: &Rank) -> Result<CheckedWriter<'_>> {
        CheckedWriter::new(&self.0, rank.chunk_bytes)
    }

    /// Sets `inflow` to the sums of all ranks' entries for this rank's pages, a chunk of each packet
    /// in each round. Returns a bound on the error of the additions.
    pub fn deliver<S: Score>(
        &self,
        written: &Checksums,
        rank: &mut Rank,
        inflow: &mut [S],
    ) -> Result<f64> {
        inflow.fill(S::default());
        let (first, mut results) = (rank.links.own_pages().start, 0.0);
        let mut packet = CheckedReader::new(&self.0, written, rank.chunk_bytes)?;
        loop {
            let (offset, mut outgoing) = (packet.offset(), vec![Vec::new(); rank.comm.size()]);
            let entries: &[Entry<S>] = packet.chunk()?;
            let (mut owner, mut owned) = (0, 0..0);
            results += add_own(entries, first, inflow, |index, entry| {
                let destination = entry.destination as usize;
                if !owned.contains(&destination) {
                    if destination >= rank.ranges.total() {
                        let offset = offset + (index * size_of::<Entry<S>>()) as u64;
                        return Err(Error::damaged(
                            self.0.path(),
                            format!("the entry at offset {offset} names no page"),
                        ));
                    }
                    owner = rank.ranges.find(destination);
                    owned = rank.ranges.range(owner);
                }
                outgoing[owner].extend_from_slice(bytes_of(entry));
                Ok(())
            })?;
            let more = rank.comm.exchange(
                Purpose::Pass,
                outgoing,
                packet.has_more(),
                &mut |from, bytes| {
                    let stray = |_, _: &_| {
                        Err(Error::new(
                            ErrorKind::Io,
                            format!("rank {from} sent an entry for another rank's page"),
                        ))
                    };
                    results += add_own(cast_slice(bytes), first, inflow, stray)?;
                    Ok(())
                },
            )?;
            if !more {
                return Ok(results * S::UNIT_ROUNDOFF);
            }
        }
    }
}

/// Adds the entries for the pages from `first` on that `inflow` has, and hands the others, with
/// their indices, to `other`. Returns the sum of the additions' results.
#[inline]
fn add_own<S: Score>(
    entries: &[Entry<S>],
    first: usize,
    inflow: &mut [S],
    mut other: impl FnMut(usize, &Entry<S>) -> Result<()>,
) -> Result<f64> {
    let mut results = S::default();
    for (index, entry) in entries.iter().enumerate() {
        match inflow.get_mut((entry.destination as usize).wrapping_sub(first)) {
            Some(sum) => {
                *sum += entry.score;
                results += *sum;
            }
            None => other(index, entry)?,
        }
    }
    Ok(results.into())
}
