//! A rank's own pages and the other ranks' that it deals with, and which of them are iterated.

use crate::blocks::Blocks;
use crate::comm::Comm;
use crate::error::Result;
use crate::machine::Buffer;

/// The slot of a page that is not iterated.
pub const SET_ASIDE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It has an entry in the iterated vector. Without lumping all pages do, and with it the
    /// *core*: those with links both ways.
    Iterated,
    /// It has out-links only.
    Source,
    Dangling,
}

/// Indexed from the rank's first page.
pub struct OwnPages {
    pub first: usize,
    pub out_degrees: Buffer<u32>,
    /// Each page's place in the iterated vector, which keeps their order.
    pub slots: Buffer<u32>,
    pub iterated: usize,
}

impl OwnPages {
    /// `unlinked` lists the pages without in-links.
    pub fn new(
        first: usize,
        out_degrees: Buffer<u32>,
        unlinked: &[u32],
        lumps: bool,
    ) -> Result<Self> {
        let (mut slots, mut iterated) = (Buffer::zeroed(out_degrees.len())?, 0);
        let mut unlinked = unlinked.iter().peekable();
        for ((slot, &degree), page) in slots.iter_mut().zip(out_degrees.iter()).zip(first..) {
            let is_unlinked = unlinked.next_if_eq(&&(page as u32)).is_some();
            let is_iterated = !(lumps && (is_unlinked || degree == 0));
            *slot = if is_iterated { iterated as u32 } else { SET_ASIDE };
            iterated += usize::from(is_iterated);
        }
        Ok(Self { first, out_degrees, slots, iterated })
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    pub fn role(&self, index: usize) -> Role {
        match (self.slots[index], self.out_degrees[index]) {
            (SET_ASIDE, 0) => Role::Dangling,
            (SET_ASIDE, _) => Role::Source,
            _ => Role::Iterated,
        }
    }

    /// The indices of the iterated pages, by slot.
    pub fn iterated_indices(&self) -> impl Iterator<Item = usize> {
        self.slots
            .iter()
            .enumerate()
            .filter(|(_, slot)| **slot != SET_ASIDE)
            .map(|(index, _)| index)
    }

    /// What `value` gives for each iterated page's index, by slot.
    pub fn of_iterated<T: bytemuck::Zeroable>(
        &self,
        value: impl Fn(usize) -> T,
    ) -> Result<Buffer<T>> {
        let mut values = Buffer::zeroed(self.iterated)?;
        values
            .iter_mut()
            .zip(self.iterated_indices())
            .for_each(|(slot, index)| *slot = value(index));
        Ok(values)
    }
}

/// The other ranks' pages that this rank's links name, in ascending order.
pub struct Halo {
    pub pages: Buffer<u32>,
    pub is_iterated: Vec<bool>,
    /// Where the pages start that agree in all but their lowest `shift` bits.
    starts: Vec<u32>,
    shift: u32,
}

impl Halo {
    /// Asks the owners which of `pages` are iterated, and answers their questions.
    pub fn new(
        pages: Buffer<u32>,
        own: &OwnPages,
        ranges: &Blocks,
        comm: &mut Comm,
    ) -> Result<Self> {
        let questions = comm.swap_lists(&by_owner(&pages, ranges))?;
        let answer = |&page: &u32| u8::from(own.slots[page as usize - own.first] != SET_ASIDE);
        let answers: Vec<Vec<u8>> =
            questions.iter().map(|pages| pages.iter().map(answer).collect()).collect();
        let is_iterated =
            comm.swap_lists::<u8>(&answers)?.iter().flatten().map(|&answer| answer != 0).collect();
        let shift = (2 * ranges.total() / pages.len().max(1)).ilog2();
        let mut starts = vec![0; (ranges.total() >> shift) + 2];
        pages.iter().for_each(|&page| starts[(page as usize >> shift) + 1] += 1);
        (1..starts.len()).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
        Ok(Self { pages, is_iterated, starts, shift })
    }

    #[inline]
    pub fn find(&self, page: u32) -> Option<usize> {
        let bucket = page as usize >> self.shift;
        let (start, end) =
            (*self.starts.get(bucket)? as usize, *self.starts.get(bucket + 1)? as usize);
        self.pages[start..end].binary_search(&page).ok().map(|at| start + at)
    }
}

/// Cuts `pages`, which ascend, into those of each rank.
pub fn by_owner<'a>(mut pages: &'a [u32], ranges: &Blocks) -> Vec<&'a [u32]> {
    let take = |range: std::ops::Range<usize>| {
        let own;
        (own, pages) = pages.split_at(pages.partition_point(|&page| (page as usize) < range.end));
        own
    };
    ranges.ranges().map(take).collect()
}
