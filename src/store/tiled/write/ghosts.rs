//! Finding a part's ghosts. The other parts' pages are cut into *windows* no longer than a block, and
//! the pages of a window that links lead to make one block of ghosts.

use crate::blocks::Blocks;
use crate::disk::{BucketReader, Sequence, Spool, Workspace};
use crate::error::Result;
use crate::store::LinkItem;
use crate::store::tiled::Shape;

pub struct Ghosts {
    /// The part's own blocks and then the windows, counted from its first page and round the end.
    pub windows: Blocks,
    pub own_blocks: usize,
    first_page: usize,
    /// Each ghost's number in the whole graph.
    numbers: Spool<u32>,
}

impl Ghosts {
    pub fn new(
        own: &Blocks,
        part: usize,
        ranges: &Blocks,
        shape: Shape,
        work: &Workspace,
    ) -> Result<Self> {
        let others = (part + 1..ranges.count()).chain(0..part);
        let windows = others.flat_map(|other| {
            Blocks::of_size(ranges.range(other).len(), shape.block_pages).lengths()
        });
        Ok(Self {
            windows: Blocks::of_lengths(
                own.lengths().into_iter().chain(windows).map(|len| len as usize),
            ),
            own_blocks: own.count(),
            first_page: ranges.start(part),
            numbers: Spool::new(work)?,
        })
    }

    /// Takes in the `links` to the next window, sets the slot of each of its pages that is a ghost,
    /// and returns their number.
    pub fn add<L: LinkItem>(
        &mut self,
        window: usize,
        mut links: BucketReader<L>,
        slots: &mut [u16],
    ) -> Result<u16> {
        let (first, mut count) = (self.windows.start(window), 0);
        slots.fill(0);
        while let ready @ [_, ..] = links.peek()? {
            ready.iter().for_each(|item| slots[item.link().target() as usize - first] = 1);
            let len = ready.len();
            links.consume(len);
        }
        for (slot, place) in slots.iter_mut().zip(first..).filter(|(slot, _)| **slot != 0) {
            self.numbers.push(((self.first_page + place) % self.windows.total()) as u32)?;
            (*slot, count) = (count, count + 1);
        }
        Ok(count)
    }

    pub fn finish(self) -> Result<Sequence<u32>> {
        self.numbers.finish()
    }
}
