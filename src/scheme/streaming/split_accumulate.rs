//! The split-accumulate scheme: a rank streams L̄ᵢ, the out-links of its own pages grouped by
//! target, so its packet comes out combined and in order with no memory for it.

use super::delivery::Packet;
use super::lists::sum_of_each;
use super::{Flow, Packets, Plan, Product, Rank};
use crate::error::Result;
use crate::machine::Buffer;
use crate::machine::simd::vectorized;
use crate::store::parts::Record;
use crate::store::{Entry, Score};
use crate::sum::sum_pairs;

pub struct SplitAccumulate {
    packet: Packet,
    packets: Packets,
    /// The paper's Oᵢ.
    out_degrees: Buffer<u32>,
}

impl SplitAccumulate {
    pub fn new(rank: &Rank, plan: &Plan) -> Result<Self> {
        let out_degrees = rank.links.load_out_degrees(&rank.comm.counters.setup)?;
        Ok(Self { packet: Packet::new(rank)?, packets: plan.settings.packets, out_degrees })
    }
}

impl<S: Score> Product<S> for SplitAccumulate {
    fn multiply(&mut self, rank: &mut Rank, scores: &mut [S]) -> Result<Flow> {
        // The scores are not needed again, so they become shares in place.
        let carried = vectorized(
            #[inline(always)]
            || {
                let carried = sum_pairs(scores, &self.out_degrees, |score, degree| {
                    if degree > 0 { score.into() } else { 0.0 }
                });
                for (score, &degree) in scores.iter_mut().zip(self.out_degrees.iter()) {
                    *score = S::rounded((*score).into() / f64::from(degree.max(1)));
                }
                carried
            },
        );
        let (first, mut packet) = (rank.links.own_pages().start as u32, self.packet.writer(rank)?);
        let (check_peers, mut earlier_pieces, mut results) =
            (|_| rank.comm.check_peers(), 0.0, 0.0);
        match self.packets {
            Packets::Combined => rank.links.for_each_record(
                check_peers,
                #[inline(always)]
                |Record { page, list, is_last_piece, .. }| {
                    let Some(piece) = sum_of_each(scores, first, list) else { return Ok(false) };
                    let sum = std::mem::take(&mut earlier_pieces) + piece;
                    results += sum * f64::from(list.len() as u32 / 4 + 6);
                    if is_last_piece {
                        Entry::<S>::write(page, sum, &mut packet)?;
                    } else {
                        earlier_pieces = sum;
                    }
                    Ok(true)
                },
            )?,
            Packets::PerLink => {
                rank.links.for_each_record(check_peers, |Record { page, list, .. }| {
                    for &source in list {
                        let Some(share) = sum_of_each(scores, first, &[source]) else {
                            return Ok(false);
                        };
                        Entry::<S>::write(page, share, &mut packet)?;
                    }
                    Ok(true)
                })?
            }
        }
        let rounding =
            results * f64::UNIT_ROUNDOFF + self.packet.deliver(&packet.finish()?, rank, scores)?;
        Ok(Flow { carried, rounding })
    }

    fn vector_bytes(&self) -> usize {
        size_of_val(&self.out_degrees[..])
    }
}
