//! Arranging links as a [`Tile`].

use super::tile::{LANES, Lanes, PADDING, Tile, WIDE, WIDE_ROUND};

/// Rows with at least this many links get a slice to themselves.
const WIDE_FROM: usize = 64;

/// Rows are sorted by length within groups of this many, so that those in one slice need little
/// padding while a sweep still moves through the block roughly in order.
const GROUP: usize = 1024;

/// Buffers that are used again for each tile.
#[derive(Default)]
pub struct TileBuilder {
    /// Row `r` has `columns[starts[r]..starts[r + 1]]`.
    starts: Vec<u32>,
    columns: Vec<u16>,
    shapes: Vec<u32>,
    rows: Vec<Lanes>,
    steps: Vec<Lanes>,
}

impl TileBuilder {
    /// Takes the links, as `[row, column]`, into rows below `row_count`.
    pub fn load(&mut self, links: &[[u16; 2]], row_count: usize) {
        let Self { starts, columns, .. } = self;
        starts.clear();
        starts.resize(row_count + 2, 0);
        links.iter().for_each(|&[row, _]| starts[usize::from(row) + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        columns.resize(links.len(), 0);
        for &[row, column] in links {
            let next = &mut starts[usize::from(row) + 1];
            columns[*next as usize] = column;
            *next += 1;
        }
        starts.pop();
    }

    pub fn row_len(&self, row: usize) -> usize {
        (self.starts[row + 1] - self.starts[row]) as usize
    }

    /// Writes a tile of the loaded rows that `include`, given a row and its length, picks. Returns
    /// the most additions that one link's value goes through when its row is summed.
    pub fn encode(
        &mut self,
        halo: &[u32],
        include: impl Fn(usize, usize) -> bool,
        record: &mut Vec<u8>,
    ) -> u32 {
        self.shapes.clear();
        self.rows.clear();
        self.steps.clear();
        let (row_count, mut depth) = (self.starts.len() - 1, 0);
        let (mut group, mut waiting) = (Vec::with_capacity(GROUP), Vec::with_capacity(LANES));
        for first in (0..row_count).step_by(GROUP) {
            group.clear();
            let lengths = (first..row_count.min(first + GROUP)).map(|row| (row, self.row_len(row)));
            group.extend(
                lengths
                    .filter(|&(row, len)| include(row, len))
                    .map(|(row, len)| (len as u64) << 16 | row as u64),
            );
            group.sort_unstable();
            // Every other group runs from long to short, so a slice that spans two pads little.
            if first / GROUP % 2 == 1 {
                group.reverse();
            }
            for &key in &group {
                let (row, len) = (key as u16, (key >> 16) as usize);
                if len >= WIDE_FROM {
                    self.push_wide(row);
                    let steps = len.div_ceil(LANES);
                    depth = depth.max(steps.min(WIDE_ROUND) + steps.div_ceil(WIDE_ROUND) + 3);
                    continue;
                }
                depth = depth.max(len);
                waiting.push(row);
                if waiting.len() == LANES {
                    self.push_narrow(&mut waiting);
                }
            }
        }
        if !waiting.is_empty() {
            self.push_narrow(&mut waiting);
        }
        Tile { halo, shapes: &self.shapes, rows: &self.rows, steps: &self.steps }.encode(record);
        depth as u32
    }

    fn push_wide(&mut self, row: u16) {
        let (first, len) = (self.steps.len(), self.row_len(row.into()));
        self.steps.resize(first + len.div_ceil(LANES), [PADDING; LANES]);
        let columns = &self.columns[self.starts[usize::from(row)] as usize..][..len];
        self.steps[first..].as_flattened_mut()[..len].copy_from_slice(columns);
        self.push_slice(WIDE | len.div_ceil(LANES) as u32, &[row]);
    }

    fn push_narrow(&mut self, rows: &mut Vec<u16>) {
        let (first, width) =
            (self.steps.len(), rows.iter().map(|&row| self.row_len(row.into())).max().unwrap_or(0));
        self.steps.resize(first + width, [PADDING; LANES]);
        for (lane, &row) in rows.iter().enumerate() {
            let columns =
                &self.columns[self.starts[usize::from(row)] as usize..][..self.row_len(row.into())];
            self.steps[first..]
                .iter_mut()
                .zip(columns)
                .for_each(|(step, &column)| step[lane] = column);
        }
        self.push_slice(width as u32, rows);
        rows.clear();
    }

    fn push_slice(&mut self, shape: u32, rows: &[u16]) {
        self.shapes.push(shape);
        self.rows.push(std::array::from_fn(|lane| rows.get(lane).copied().unwrap_or(PADDING)));
    }
}
