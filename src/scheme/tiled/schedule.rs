//! When a rank sums each block of its ghosts: as late as it can without keeping their owner waiting, so
//! that the sums carry as many new shares as there are.
//!
//! All ranks go through their pages at about one pace, in [`STAGES`] stages. Ghosts are summed at the start
//! of a stage before the one in which their owner can reach them. So a visit waits only for work that comes
//! before it on every rank, and no ranks can wait for each other in a ring.

use std::ops::Range;

use crate::blocks::Blocks;
use crate::error::Result;
use crate::store::tiled::Tiled;

const STAGES: usize = 32;

/// The stages that sums have for their way.
const LEAD: usize = 1;

pub struct Schedule {
    /// For each block of ghosts, the own block that it is summed just before.
    pub turns: Vec<usize>,
    /// All blocks in that order.
    pub tasks: Vec<usize>,
    /// Those in each own block's turn.
    pub by_turn: Blocks,
}

impl Schedule {
    /// No block of any rank is longer than `longest`.
    pub fn new(layout: &Tiled, longest: usize) -> Result<Self> {
        let (ranges, own) = (&layout.ranges, &layout.blocks);
        let turn = |ghosts: Range<usize>| {
            let mut first = [0];
            layout.ghost_numbers.read_at(ghosts.start as u64, &mut first)?;
            let pages = ranges.range(ranges.find((first[0] as usize).min(ranges.total() - 1)));
            let reached = (first[0] as usize - pages.start).saturating_sub(longest);
            let stage =
                (reached * STAGES / pages.len().max(1)).min(STAGES - 1).saturating_sub(LEAD);
            Ok(own.find(stage * own.total() / STAGES))
        };
        let turns: Vec<_> = layout.ghosts.ranges().map(turn).collect::<Result<_>>()?;
        let mut tasks: Vec<_> = layout.ghost_blocks().zip(turns.iter().copied()).collect();
        tasks.extend((0..own.count()).map(|block| (block, block)));
        tasks.sort_by_key(|&(_, turn)| turn);
        let by_turn = Blocks::of_lengths(tasks.chunk_by(|a, b| a.1 == b.1).map(<[_]>::len));
        Ok(Self { turns, tasks: tasks.into_iter().map(|(block, _)| block).collect(), by_turn })
    }

    /// The own block in whose turn `block` comes.
    pub fn turn_of(&self, block: usize) -> usize {
        block.checked_sub(self.by_turn.count()).map_or(block, |ghosts| self.turns[ghosts])
    }
}
