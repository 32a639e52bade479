//! The partition-based scheme: a rank streams L̃ᵢ, the out-links of its own pages, and writes what
//! they carry to its packet.

use super::combiner::{Combiner, Room};
use super::delivery::Packet;
use super::lists::add_to_each;
use super::{Flow, Packets, Plan, Product, Rank};
use crate::disk::CheckedWriter;
use crate::error::Result;
use crate::store::parts::Record;
use crate::store::{Entry, Score};
use crate::sum::Sum;

pub struct Partition {
    packet: Packet,
    /// `None` writes an entry for each link.
    combiner: Option<Combiner>,
}

impl Partition {
    pub fn new(rank: &Rank, plan: &Plan, links: u64) -> Result<Self> {
        let combiner = || {
            Combiner::new(Room::new(
                rank.links.own_pages(),
                rank.ranges.total(),
                links,
                plan.combiner,
            ))
        };
        Ok(Self {
            packet: Packet::new(rank)?,
            combiner: (plan.settings.packets == Packets::Combined).then(combiner).transpose()?,
        })
    }
}

impl<S: Score> Product<S> for Partition {
    fn multiply(&mut self, rank: &mut Rank, scores: &mut [S]) -> Result<Flow> {
        let mut packet = self.packet.writer(rank)?;
        let mut flow = match &mut self.combiner {
            Some(combiner) => combine(rank, scores, combiner, &mut packet)?,
            None => {
                let pages = rank.ranges.total();
                let carried = scatter(rank, scores, |share, targets| {
                    targets
                        .iter()
                        .try_for_each(|&target| Entry::<S>::write(target, share, &mut packet))?;
                    Ok(targets.iter().all(|&target| (target as usize) < pages))
                })?;
                Flow { carried, rounding: 0.0 }
            }
        };
        flow.rounding += self.packet.deliver(&packet.finish()?, rank, scores)?;
        Ok(flow)
    }
}

fn combine<S: Score>(
    rank: &Rank,
    scores: &[S],
    combiner: &mut Combiner,
    packet: &mut CheckedWriter,
) -> Result<Flow> {
    let (pages, first, window, mut results) =
        (rank.ranges.total(), combiner.first_in_window as u32, &mut combiner.window[..], 0.0);
    let carried = scatter(
        rank,
        scores,
        #[inline(always)]
        |share, mut targets| loop {
            let (in_window, rest) = add_to_each(window, first, share, targets);
            results += in_window;
            let Some((&target, rest)) = rest.split_first() else { return Ok(true) };
            if target as usize >= pages {
                return Ok(false);
            }
            (results, targets) = (results + combiner.table.add::<S>(target, share, packet)?, rest);
        },
    )?;
    combiner.flush::<S>(packet)?;
    Ok(Flow { carried, rounding: results * f64::UNIT_ROUNDOFF })
}

/// Hands `send` each source's share with its targets, and returns the sum of those sources' scores.
#[inline(always)]
fn scatter<S: Score>(
    rank: &Rank,
    scores: &[S],
    mut send: impl FnMut(f64, &[u32]) -> Result<bool>,
) -> Result<f64> {
    let (first, mut carried) = (rank.links.own_pages().start, Sum::default());
    rank.links.for_each_record(
        |_| rank.comm.check_peers(),
        #[inline(always)]
        |Record { page, degree, list, is_last_piece }| {
            let score = scores[page as usize - first].into();
            if is_last_piece {
                carried.add(score);
            }
            send(score / f64::from(degree), list)
        },
    )?;
    Ok(carried.value())
}
