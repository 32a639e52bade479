//! What crosses between ranks in a step: for each [ghost](crate::store::tiled), the sum of all that a
//! rank's links carry to it.
//!
//! The ghosts' numbers are sent once, so a letter holds only sums. A step sums the ghosts' blocks when the
//! [schedule](super::schedule) says, and a [courier](super::courier) sends them on while the work goes on. A
//! visit waits only for the sums for its own block, and adds them in rank order, whenever they came.

use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Schedule;
use super::kernel::Real;
use crate::blocks::Blocks;
use crate::budget::MIB;
use crate::comm::{Comm, Letter};
use crate::counters::{Counter, Meter};
use crate::disk::{BlockVector, Sequence, Spool, Workspace};
use crate::error::{Error, ErrorKind, Result};
use crate::machine::{cores, lock};
use crate::store::PageOrder;
use crate::store::tiled::Tiled;

/// The letters to one peer that may be on their way at once.
pub const LETTERS_AHEAD: usize = 4;

/// The memory of all letters on their way to and from a rank, and of setting up.
pub const MAIL_BYTES: usize = 2 * MIB;

/// Who sends what to this rank, and is sent what by it.
pub struct Neighbours {
    /// For each rank, the ghosts in each letter to it.
    pub to: Vec<Vec<Range<usize>>>,
    /// For each rank, its entries among all that come here, and its letters among all.
    from: Blocks,
    pub letters_from: Blocks,
    /// The entries in each of those letters.
    letters: Blocks,
    /// For each rank, and in it for each block and one more: the first of those entries.
    starts: Vec<Vec<usize>>,
    /// The slot that each entry is for.
    slots: Sequence<u16>,
    /// Those count as links, whether they come from a file or not.
    link_bytes: Counter,
}

impl Neighbours {
    /// Tells each rank which of its pages are ghosts here, and learns the same from it.
    pub fn meet(
        layout: &Tiled,
        schedule: &Schedule,
        vectors: usize,
        comm: &mut Comm,
        work: &Workspace,
    ) -> Result<Self> {
        let (to, own) = (layout.ghosts_by_part()?, layout.ranges.range(layout.part));
        let (numbers, from) = comm.swap(&layout.ghost_numbers, to.iter().cloned(), work)?;
        let (blocks, mut slots, mut starts) =
            (&layout.blocks, Spool::new(&work.counted_on(&Meter::default()))?, Vec::new());
        for (rank, entries) in from.ranges().enumerate() {
            let (mut firsts, mut later) = (vec![entries.start], own.clone());
            // With classes, a number is a position already.
            let is_by_page = matches!(layout.order, PageOrder::WithinBlocks { .. });
            let mut locator = layout.order.locator(work)?;
            numbers.part(entries.clone()).scan_in_place(work, |numbers| {
                numbers.iter().try_for_each(|&number| {
                    if !later.contains(&(number as usize)) {
                        let cause = format!(
                            "rank {rank} has ghosts that are not rank {}'s pages",
                            layout.part
                        );
                        return Err(Error::new(ErrorKind::Store, cause));
                    }
                    later.start = number as usize + 1;
                    let page = (number as usize - own.start) as u64;
                    let position =
                        if is_by_page { locator.position_of(page)? } else { page } as usize;
                    while position >= blocks.start(firsts.len()) {
                        firsts.push(slots.len() as usize);
                    }
                    slots.push((position - blocks.start(firsts.len() - 1)) as u16)
                })
            })?;
            firsts.resize(blocks.count() + 1, entries.end);
            starts.push(firsts);
        }
        let in_flight = 2 * LETTERS_AHEAD * comm.size() * vectors * size_of::<f64>();
        let letter_len = (MAIL_BYTES / in_flight).clamp(64, Letter::MOST_VALUES / vectors);
        let to: Vec<_> = to
            .into_iter()
            .map(|ghosts| letters(ghosts, &layout.ghosts, schedule, letter_len))
            .collect();
        let lengths: Vec<Vec<_>> =
            to.iter().map(|letters| letters.iter().map(Range::len).collect()).collect();
        let coming = comm.swap_lists::<usize>(&lengths)?;
        Ok(Self {
            to,
            from,
            letters_from: Blocks::of_lengths(coming.iter().map(Vec::len)),
            letters: Blocks::of_lengths(coming.concat()),
            starts,
            slots: slots.finish()?,
            link_bytes: comm.counters.links.read.clone(),
        })
    }

    /// The sums that one vector sends and is sent in a step.
    pub fn entries(&self) -> usize {
        self.to.iter().flatten().map(Range::len).sum::<usize>() + self.from.total()
    }
}

/// Cuts one rank's `ghosts` into letters of at most `len`, none of which waits for a later turn.
fn letters(
    ghosts: Range<usize>,
    blocks: &Blocks,
    schedule: &Schedule,
    len: usize,
) -> Vec<Range<usize>> {
    let (mut letters, mut first) = (Vec::new(), ghosts.start);
    while first < ghosts.end {
        let (block, most) = (blocks.find(first), ghosts.end.min(first + len));
        let same_turn = (block..blocks.count()).take_while(|&later| {
            blocks.start(later) < most && schedule.turns[later] == schedule.turns[block]
        });
        let end = most.min(blocks.start(block + same_turn.count()));
        letters.push(std::mem::replace(&mut first, end)..end);
    }
    letters
}

/// How far a step has come.
#[derive(Default)]
pub struct Crossing {
    /// Which of the ghosts' blocks are summed.
    pub is_summed: Vec<bool>,
    /// For each rank, the end of its entries that have come.
    pub arrived: Vec<usize>,
    /// The workers that are held up for them.
    pub waiting: usize,
    pub announcements: usize,
    pub failure: Option<Error>,
}

pub struct Border {
    pub neighbours: Neighbours,
    pub ghosts: Blocks,
    /// One of each for every lane of a step.
    pub outgoing: Vec<BlockVector<f64>>,
    pub incoming: Vec<BlockVector<f64>>,
    crossing: Mutex<Crossing>,
    changed: Condvar,
}

impl Border {
    /// The sums stay in memory as far as `work` allows.
    pub fn new(
        layout: &Tiled,
        neighbours: Neighbours,
        vectors: usize,
        work: &Workspace,
    ) -> Result<Self> {
        let mut left = work.clone();
        let mut lanes = |blocks: &Blocks| {
            let lane = |_| {
                BlockVector::new(blocks, &left)
                    .inspect(|lane| left = left.less(lane.resident_bytes()))
            };
            (0..vectors).map(lane).collect::<Result<Vec<_>>>()
        };
        Ok(Self {
            incoming: lanes(&neighbours.letters)?,
            outgoing: lanes(&layout.ghosts)?,
            ghosts: layout.ghosts.clone(),
            neighbours,
            crossing: Mutex::default(),
            changed: Condvar::new(),
        })
    }

    pub fn begin_step(&self) {
        let arrived = self.neighbours.from.ranges().map(|entries| entries.start).collect();
        *self.crossing() = Crossing {
            is_summed: vec![false; self.ghosts.count()],
            arrived,
            ..Crossing::default()
        };
    }

    pub fn crossing(&self) -> MutexGuard<'_, Crossing> {
        lock(&self.crossing)
    }

    /// Changes the crossing, and wakes whoever waits for that.
    pub fn announce(&self, change: impl FnOnce(&mut Crossing)) {
        let mut crossing = self.crossing();
        change(&mut crossing);
        crossing.announcements += 1;
        drop(crossing);
        self.changed.notify_all();
    }

    /// Returns once there have been more announcements than `seen`, or after the `pause`.
    pub fn rest(&self, seen: usize, pause: Duration) {
        drop(
            self.changed
                .wait_timeout_while(self.crossing(), pause, |now| now.announcements == seen),
        );
    }

    /// Ends the step for the workers and the courier alike.
    pub fn fail(&self, error: &Error) {
        self.announce(|crossing| _ = crossing.failure.get_or_insert_with(|| error.clone()));
    }

    /// Adds what the other ranks send to a block's `inflow`, in the first so many `lanes`.
    pub fn add_arrivals<T: Real, const WIDTH: usize>(
        &self,
        block: usize,
        lanes: usize,
        inflow: &mut [[T; WIDTH]],
    ) -> Result<()> {
        const BATCH: usize = 4096;
        let (mut slots, mut sums) = ([0; BATCH], [0.0; BATCH]);
        for (rank, starts) in self.neighbours.starts.iter().enumerate() {
            for first in (starts[block]..starts[block + 1]).step_by(BATCH) {
                let len = BATCH.min(starts[block + 1] - first);
                self.neighbours.slots.read_at(first as u64, &mut slots[..len])?;
                self.neighbours.link_bytes.add(size_of_val(&slots[..len]));
                self.wait_for(rank, first + len)?;
                for (lane, incoming) in self.incoming[..lanes].iter().enumerate() {
                    incoming.read_at(first, &mut sums[..len])?;
                    for (&slot, &sum) in slots[..len].iter().zip(&sums) {
                        let inflow = &mut inflow[usize::from(slot)][lane % WIDTH];
                        *inflow = *inflow + T::rounded(sum);
                    }
                }
            }
        }
        Ok(())
    }

    fn wait_for(&self, rank: usize, end: usize) -> Result<()> {
        let is_missing =
            |crossing: &mut Crossing| crossing.arrived[rank] < end && crossing.failure.is_none();
        if is_missing(&mut self.crossing()) {
            self.announce(|crossing| crossing.waiting += 1);
            cores::lend(|| {
                drop(
                    self.changed
                        .wait_while(self.crossing(), is_missing)
                        .unwrap_or_else(PoisonError::into_inner),
                );
            });
            self.crossing().waiting -= 1;
        }
        self.crossing().failure.clone().map_or(Ok(()), Err)
    }
}
