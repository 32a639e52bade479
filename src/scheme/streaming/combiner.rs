//! Adding up a rank's contributions to each destination, so that its packet has one entry for each.
//!
//! Destinations in a *window* have a place in an array, and the others share a hash table. A table
//! that is full is written out and cleared, after which a destination may get another entry.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::budget::Budget;
use crate::disk::CheckedWriter;
use crate::error::Result;
use crate::machine::Buffer;
use crate::store::{Entry, Score};

/// Adding even a zero to this clears its sign, so the sign tells which destinations have links.
const UNTOUCHED: f64 = -0.0;

const FIRST_SLOTS: usize = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Slot {
    /// The destination plus 1, or 0 if the slot is empty.
    key: u64,
    sum: f64,
}

pub struct Combiner {
    pub first_in_window: usize,
    pub window: Buffer<f64>,
    pub table: Table,
}

pub struct Table {
    slots: Buffer<Slot>,
    used: usize,
    most_slots: usize,
}

/// How a combiner spends its memory.
pub struct Room {
    pub window: Range<usize>,
    most_slots: usize,
}

impl Room {
    /// For a rank that owns `own` of `pages` pages and has `links` links.
    pub fn new(own: Range<usize>, pages: usize, links: u64, budget: Budget) -> Self {
        // An array for all pages is the fastest, unless few of its entries would be used.
        let window = if 8 * pages <= budget.bytes() && 2 * links >= pages as u64 {
            0..pages
        } else {
            own.start..own.end.min(own.start + budget.share(3, 4).bytes() / 8)
        };
        // While the table doubles, the old one is there too.
        let slots = budget.less(8 * window.len()).count(size_of::<Slot>() * 3 / 2);
        Self { window, most_slots: (1 << slots.ilog2()).max(FIRST_SLOTS) }
    }

    /// The destinations outside the window that can be combined at once.
    pub fn table_entries(&self) -> usize {
        capacity(self.most_slots)
    }
}

fn capacity(slots: usize) -> usize {
    slots / 4 * 3
}

impl Combiner {
    pub fn new(Room { window, most_slots }: Room) -> Result<Self> {
        let mut sums = Buffer::zeroed(window.len())?;
        sums.fill(UNTOUCHED);
        Ok(Self {
            first_in_window: window.start,
            window: sums,
            table: Table { slots: Buffer::zeroed(FIRST_SLOTS)?, used: 0, most_slots },
        })
    }

    /// Writes all sums, by ascending destination, and forgets them.
    pub fn flush<S: Score>(&mut self, packet: &mut CheckedWriter) -> Result<()> {
        let others = self.table.sorted();
        let (below, above) =
            others.split_at(others.partition_point(|slot| slot.key <= self.first_in_window as u64));
        write_slots::<S>(below, packet)?;
        for (sum, destination) in self.window.iter_mut().zip(self.first_in_window..) {
            if sum.is_sign_positive() {
                Entry::<S>::write(destination as u32, std::mem::replace(sum, UNTOUCHED), packet)?;
            }
        }
        write_slots::<S>(above, packet)?;
        self.table.clear();
        Ok(())
    }
}

impl Table {
    /// Returns the destination's sum so far.
    #[inline(never)]
    pub fn add<S: Score>(
        &mut self,
        destination: u32,
        share: f64,
        packet: &mut CheckedWriter,
    ) -> Result<f64> {
        let key = u64::from(destination) + 1;
        let mut index = self.find(key);
        if self.slots[index].key == 0 {
            if self.used == capacity(self.slots.len()) {
                self.make_room::<S>(packet)?;
                index = self.find(key);
            }
            (self.slots[index].key, self.used) = (key, self.used + 1);
        }
        self.slots[index].sum += share;
        Ok(self.slots[index].sum)
    }

    /// The slot that holds `key`, or the empty one where it belongs.
    #[inline]
    fn find(&self, key: u64) -> usize {
        let slots = &self.slots[..];
        let mut index = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15)
            >> (64 - slots.len().trailing_zeros())) as usize;
        while slots[index].key != key && slots[index].key != 0 {
            index = (index + 1) & (slots.len() - 1);
        }
        index
    }

    #[cold]
    fn make_room<S: Score>(&mut self, packet: &mut CheckedWriter) -> Result<()> {
        if self.slots.len() == self.most_slots {
            write_slots::<S>(self.sorted(), packet)?;
            self.clear();
            return Ok(());
        }
        let doubled = Buffer::zeroed(2 * self.slots.len())?;
        for &slot in std::mem::replace(&mut self.slots, doubled).iter().filter(|slot| slot.key != 0)
        {
            let index = self.find(slot.key);
            self.slots[index] = slot;
        }
        Ok(())
    }

    /// The slots in use, by ascending destination. The table must be cleared afterwards.
    fn sorted(&mut self) -> &[Slot] {
        let (slots, mut kept) = (&mut self.slots[..], 0);
        for index in 0..slots.len() {
            slots[kept] = slots[index];
            kept += usize::from(slots[kept].key != 0);
        }
        slots[..kept].sort_unstable_by_key(|slot| slot.key);
        &slots[..kept]
    }

    fn clear(&mut self) {
        self.slots.fill(Slot::zeroed());
        self.used = 0;
    }
}

fn write_slots<S: Score>(slots: &[Slot], packet: &mut CheckedWriter) -> Result<()> {
    slots.iter().try_for_each(|slot| Entry::<S>::write((slot.key - 1) as u32, slot.sum, packet))
}
