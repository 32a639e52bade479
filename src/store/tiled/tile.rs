//! A tile: rows of 16-bit column numbers, interleaved by eight so that a sum over them needs no
//! branch per row and maps onto vector lanes.

use super::{append_section, take_section};

pub const LANES: usize = 8;

/// How many rows or columns 16 bits can address.
pub const WINDOW: usize = 1 << 16;

/// The row and column that unused lanes name. No page has it, and its value is kept at zero.
pub const PADDING: u16 = u16::MAX;

/// In a slice's shape, the flag of a wide slice; the other bits count its steps.
pub(super) const WIDE: u32 = 1 << 31;

/// A wide slice is summed this many steps at a time, which limits its rounding error.
pub const WIDE_ROUND: usize = 32;

pub type Lanes = [u16; LANES];

#[derive(Clone, Copy)]
pub struct Tile<'a> {
    /// For outer links, the export that each column stands for, ascending. An inner link's column
    /// is its source's row.
    pub halo: &'a [u32],
    pub(super) shapes: &'a [u32],
    pub(super) rows: &'a [Lanes],
    pub(super) steps: &'a [Lanes],
}

/// Eight short rows, one to a lane; or, if wide, one long row spread over all lanes.
pub struct Slice<'a> {
    pub is_wide: bool,
    pub rows: &'a Lanes,
    pub steps: &'a [Lanes],
}

impl<'a> Tile<'a> {
    pub(super) fn encode(&self, record: &mut Vec<u8>) {
        record.clear();
        append_section(
            record,
            &[self.halo.len(), self.shapes.len(), self.steps.len()].map(|n| n as u32),
        );
        append_section(record, self.halo);
        append_section(record, self.shapes);
        append_section(record, self.rows);
        append_section(record, self.steps);
    }

    pub fn parse(mut record: &'a [u8]) -> Option<Self> {
        let record = &mut record;
        let &[halo, slices, steps] = take_section(record, 3)? else { return None };
        Some(Self {
            halo: take_section(record, halo)?,
            shapes: take_section(record, slices)?,
            rows: take_section(record, slices)?,
            steps: take_section(record, steps)?,
        })
    }

    /// Whether the slices' steps add up and the halo is ascending and below `exports`.
    pub(super) fn is_consistent(&self, exports: usize) -> bool {
        let ascending =
            self.halo.iter().zip(self.halo.iter().skip(1)).fold(true, |all, (a, b)| all & (a < b));
        let steps: usize = self.shapes.iter().map(|shape| (shape & !WIDE) as usize).sum();
        let in_range = self.halo.len() < WINDOW
            && self.halo.last().is_none_or(|&last| (last as usize) < exports);
        ascending && in_range && steps == self.steps.len()
    }

    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    #[inline(always)]
    pub fn slices(self) -> impl Iterator<Item = Slice<'a>> {
        let mut rest = self.steps;
        self.shapes.iter().zip(self.rows).map(move |(shape, rows)| {
            let (steps, later) = rest.split_at((shape & !WIDE) as usize);
            rest = later;
            Slice { is_wide: shape & WIDE != 0, rows, steps }
        })
    }

    /// Every link as its row and column.
    pub fn links(self) -> impl Iterator<Item = (u16, u16)> {
        let lanes = self.slices().flat_map(|Slice { is_wide, rows, steps }| {
            let row = move |index: usize| rows[if is_wide { 0 } else { index % LANES }];
            steps
                .as_flattened()
                .iter()
                .enumerate()
                .map(move |(index, &column)| (row(index), column))
        });
        lanes.filter(|&(_, column)| column != PADDING)
    }
}
